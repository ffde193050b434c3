// Functions of the user's own. Each may return NaN at a point where it is undefined, which shortens
// the step, or throw, which ends the solve with an Error on every rank.
#pragma once

#include <functional>

#include "sesqm/array.h"

namespace sesqm {

using VectorIn = Eigen::Ref<const Vector>;
using VectorOut = Eigen::Ref<Vector>;

/// Returns the value at x and writes the gradient (for P2, a subgradient), which starts as zero.
using ValueAndGradient = std::function<double(const VectorIn& x, VectorOut gradient)>;

/// Adds a value to an entry of a sparse matrix. Repeats add up.
using AddEntry = std::function<void(Index row, Index column, double value)>;

/// Lists the lower triangle of the Hessian at x.
using HessianOracle = std::function<void(const VectorIn& x, const AddEntry& add)>;

/// A convex P1. Called on rank 0.
struct ProxOracle {
  std::function<double(const VectorIn& x)> value{};
  /// Writes the minimiser over the problem's domain of step * P1(x) + |x - z|^2 / 2.
  std::function<void(const VectorIn& z, double step, VectorOut x)> prox{};
};

/// The rows of a block that this rank computes. The block's rows are those of rank 0, then those of
/// rank 1, and so on; a rank with no rows is never called.
struct ConstraintOracle {
  Index local_rows = 0;
  std::function<void(const VectorIn& x, VectorOut c)> values{};
  /// Writes the transposed Jacobian at x times y into `product`, which starts as zero.
  std::function<void(const VectorIn& x, const VectorIn& y, VectorOut product)> pullback{};
  /// Optional: lists the Jacobian at x, with this rank's rows counted from 0.
  std::function<void(const VectorIn& x, const AddEntry& add)> jacobian{};
  /// Optional: lists the lower triangle of the Hessian of y'c at x.
  std::function<void(const VectorIn& x, const VectorIn& y, const AddEntry& add)> hessian{};
  /// Your word that each row is convex if it has an upper bound, concave if it has a lower one, and
  /// affine in a cone or ball. The verdict then rests on it.
  bool convex = false;

  static constexpr auto released_fields() {
    using C = ConstraintOracle;
    return std::tuple{&C::local_rows, &C::values, &C::pullback, &C::jacobian, &C::hessian};
  }
};

/// Writes the point of a closed convex set that is nearest to z. It sees the block's whole vector.
using Projection = std::function<void(const VectorIn& z, VectorOut nearest)>;

}  // namespace sesqm
