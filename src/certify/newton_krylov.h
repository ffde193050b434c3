#pragma once

#include "certify/augmented_lagrangian.h"
#include "linalg/cholesky.h"

namespace sesqm {

/// Newton's steps on the judge's augmented Lagrangian, by conjugate gradients on its products. A
/// factor, where one is affordable, only preconditions them, so its rounding costs steps and hides
/// nothing. Work is in bytes that could be streamed meanwhile.
class NewtonKrylov {
 public:
  struct Step {
    Vector direction;
    double decrease = 0;    ///< of the quadratic model; it grows with every Krylov step
    bool is_exact = false;  ///< whether the model's slopes then vanish, to rounding
    bool is_flat = false;   ///< whether it gains much, and only the damping has ended it
  };

  /// Slopes that are rounding can gain no more than `unit`. It may start with the rough factor of a
  /// point nearby.
  NewtonKrylov(const AugmentedLagrangian& merit, const Overview& overview, double unit,
               std::shared_ptr<Cholesky> rough_factor);

  /// Factors the Hessian at the present point, unless that takes more than a moment and `share`.
  /// Where forming it is most of that, the first factor is rough, and soon replaced if it fails.
  bool factor(double share);
  /// Confines the steps to the small components that have a slope, and factors those. False if
  /// there are none.
  bool confine(double share);
  /// Goes back to all variables, with no factor.
  void release();
  bool is_factored() const { return is_factored_; }
  bool is_rough() const { return is_rough_; }
  std::shared_ptr<Cholesky> rough_factor() const { return is_rough_ ? factor_ : nullptr; }
  Step solve(Index most_steps);

  double step_work() const { return step_work_; }
  double work() const { return work_; }

 private:
  bool factor_components();
  /// Zero outside those, if the steps are confined.
  Vector confined(Vector v) const;
  Vector precondition(Vector v) const;
  Vector multiply(const Vector& v);
  /// The largest slope, over what rounding allows it.
  double imbalance(const Vector& residual) const;
  /// Iterative refinement, for as long as it converges fast.
  void refine(Step& step, Vector& residual);

  const AugmentedLagrangian& merit_;
  double unit_;
  Vector damping_;
  double step_work_;
  double work_ = 0;
  bool is_factored_;
  bool is_rough_;
  std::shared_ptr<Cholesky> factor_;
  double solve_work_;
  Vector diagonal_;
  std::vector<Component> components_;
  std::vector<Cholesky> factors_;  ///< of those
};

}  // namespace sesqm
