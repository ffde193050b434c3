#pragma once

#include "certify/components.h"
#include "certify/iterate.h"

namespace sesqm {

/// The augmented Lagrangian M of a convex problem about one iterate's multipliers, in which P1 and
/// C have a multiplier too. It is smooth and convex, and whatever its weights are, its least value
/// is a lower bound on the optimum. It has the rows' centre and row scales until close().
class AugmentedLagrangian {
 public:
  /// The rows must be certified at the iterate. `pulls` is the sum of |a_ij y_i|, and `unit` a
  /// change of the objective that just matters.
  AugmentedLagrangian(const Subject& subject, const Iterate& iterate, const Vector& pulls,
                      double unit);
  /// Gives the rows their own multipliers back, and sets the present ones aside.
  void close();
  /// Hands those to the rows.
  static void adopt_multipliers(Evaluator& evaluator);

  void move_to(const Vector& x);
  const Vector& x() const { return x_; }
  /// The point of C that goes with x.
  const Vector& prox_point() const { return prox_point_; }
  double value() const { return at_.objective + at_.penalty + envelope_; }
  /// The objective less M, at the iterate.
  double first_gap() const { return first_gap_; }
  const Vector& gradient() const { return gradient_; }
  /// How large each entry of that can be through rounding alone, of the data or of its sum.
  const Vector& rounding() const { return rounding_; }

  /// By the Hessian. A matrix is applied and then its transpose, which keeps its small singular
  /// values where the two would have lost them in one matrix.
  Vector multiply(const Vector& v) const;
  /// What v'Hv can be through rounding alone, where f is given as such a matrix.
  double rounding_of_curvature(const Vector& v) const;
  /// Roughly.
  Vector diagonal() const { return diagonal_ + prox_diagonal(); }
  /// With only the diagonal of what P1 and C add.
  Hessian assemble(bool dense, Precision precision) const;
  HessianCost cost() const { return subject_.evaluator.hessian_cost(); }
  std::vector<Component> components(Index largest) const {
    return small_components(subject_, largest);
  }

 private:
  void choose_weights(const Iterate& iterate, const Vector& pulls, double unit);
  void add_nonsmooth();
  Vector prox_diagonal() const;

  const Subject& subject_;
  Index products_;  ///< the evaluator's count, which is of the method's steps
  Vector rounding_;
  Vector terms_;   ///< the sum of the magnitudes of each slope's summands
  Vector steps_;   ///< one over the weights of P1 and C
  Vector centre_;  ///< their multiplier
  Vector diagonal_;
  Vector quadratic_diagonal_;
  double first_gap_ = 0;

  Vector x_;
  Evaluation at_;
  Vector prox_point_;
  ProxDerivative derivative_;
  double envelope_ = 0;
  Vector gradient_;
};

}  // namespace sesqm
