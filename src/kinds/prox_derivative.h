#pragma once

#include "kinds/groups.h"

namespace sesqm {

/// The Jacobian of a prox: diag + sum over groups of w_g u_g u_g' + w v v', with unit u_g and v.
/// It is symmetric, with eigenvalues in [0, 1].
struct ProxDerivative {
  const Groups* groups = nullptr;
  Vector diagonal;
  Vector group_weight;     ///< w_g
  Vector group_direction;  ///< the u_g, side by side; meaningless where w_g is 0
  double weight = 0;       ///< w
  Vector direction;        ///< v; meaningless if w is 0
  /// If set, it stands for the first two parts, and `diagonal` is only their usual size.
  std::function<Vector(const Vector& v)> implicit;

  /// `partition` is null if no prox acts on groups.
  void set_identity(const Groups* partition, Index variables);
  /// (I - D) / step is the curvature of the Moreau envelope, which is a little flatter than the
  /// function. This makes it the function's own, to second order in the step.
  void sharpen();
  void multiply(const Vector& v, Vector& product) const;
  /// u_g' v.
  double along_group(Index group, const double* v) const {
    double sum = 0;
    for (const int j : groups->members(group)) sum += group_direction[j] * v[j];
    return sum;
  }
};

}  // namespace sesqm
