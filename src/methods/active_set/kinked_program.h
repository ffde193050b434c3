#pragma once

#include <vector>

#include "sesqm/array.h"

namespace sesqm {

/// Minimises a convex quadratic plus the sum of weights_j |z_j| over a box, by the primal
/// active-set method. The Cholesky factor on the free variables is updated as they come and go, and
/// is kept from one solve to the next.
class KinkedProgram {
 public:
  struct Kinks {
    Vector weights;
    Vector lower;
    Vector upper;
  };

  /// Takes the whole of the Hessian.
  void reset(Eigen::MatrixXd hessian);
  /// For a z that has been moved on or off its bounds since the last solve.
  void forget_factor() { is_factored_ = false; }

  /// Moves z, which must be in the box, to the minimum, and the quadratic's gradient with it. False
  /// if rounding keeps it from getting there.
  bool solve(const Kinks& kinks, Vector& z, Vector& gradient);

 private:
  /// Between which two of its kink and its bounds a free variable lies.
  struct Free {
    Index variable;
    double sign;
  };

  bool factor_anew(const Kinks& kinks, const Vector& z);
  /// Frees the held variables that would gain most. False if none would.
  bool release(const Kinks& kinks, const Vector& z, const Vector& gradient);
  /// Takes Newton's step on the free variables, or holds the one that stops it and returns false.
  bool advance(const Kinks& kinks, Vector& z, Vector& gradient);
  void append(Free added);
  void remove(Index place);

  Eigen::MatrixXd hessian_;
  Eigen::MatrixXd factor_;  ///< upper, in its corner
  std::vector<Free> free_;
  bool is_factored_ = false;
};

}  // namespace sesqm
