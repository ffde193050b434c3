#pragma once

#include <array>
#include <vector>

#include "linalg/cholesky.h"
#include "methods/steps/curvature.h"

namespace sesqm {

/// Shrinks a dense Newton system to the directions in which the prox lets x move.
///
/// Along the others the stiffness drowns the Hessian, so their own diagonal is a good inverse. One
/// symmetric Gauss-Seidel pass over the two blocks then errs by about Hessian / stiffness.
class FreeDirections {
 public:
  /// Of the Hessian only the lower triangle is given. The upper one is filled in when needed.
  explicit FreeDirections(Eigen::MatrixXd& hessian) : hessian_(hessian) {}

  /// False if too few directions are held for this to pay.
  bool split(const Addend& addend);
  /// The lower triangle of the Hessian plus the addend, along the free directions.
  Eigen::MatrixXd reduce(const Addend& addend);
  /// Applies the approximate inverse, given the factor of what reduce() returned.
  void solve(const Cholesky& factor, Vector& v) const;

 private:
  /// A larger group would lose too small a share of its directions with its normal.
  static constexpr int kLargestGroup = 4;
  static constexpr Index kNoGroup = -1;

  /// A unit vector within one variable or one group.
  struct Direction {
    Index group = kNoGroup;  ///< whose term of rank one acts on it
    int size = 0;
    std::array<int, kLargestGroup> places{};
    std::array<double, kLargestGroup> values{};

    double dot(const double* v) const;
    void add_to(double weight, Vector& v) const;
  };

  /// How hard the Hessian ties a variable to all the others, in the units of a stiffness.
  double coupling(const Addend& addend, int variable);
  bool holds(const Addend& addend, const Direction& direction);
  void split_group(const Addend& addend, Index group);
  double pivot(const Addend& addend, const Direction& direction) const;
  void multiply(const Addend& addend, const Direction& direction, Eigen::Ref<Vector> product) const;

  Eigen::MatrixXd& hessian_;
  Vector couplings_;
  std::vector<Direction> free_;
  std::vector<Direction> held_;
  Vector pivots_;             ///< of the held directions
  Eigen::MatrixXd products_;  ///< of the whole matrix with each free direction
};

}  // namespace sesqm
