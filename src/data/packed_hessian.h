#pragma once

#include <span>

#include "data/hessian_sum.h"
#include "data/kernels/triangle.h"
#include "sesqm/result.h"

namespace sesqm {

/// Adds up the Hessian H of a packed form from its lines, whose heads and tails PackedForms
/// defines. It is held as the packed coefficients of the quadratic d'H d / 2.
class PackedHessian {
 public:
  /// Lines whose heads differ only in their last index: a stored bundle from each of some streams.
  struct Lines {
    std::span<const int> outer_head;
    RowRange last_indices;
    int weave = 1;
    StreamStarts bundles{};

    Index bundle_count() const { return (last_indices.size() + weave - 1) / weave; }
    /// The last index of a bundle's first line.
    Index first_of(Index bundle) const { return last_indices.begin + bundle * weave; }
  };

  PackedHessian(int order, const Vector& x);

  void add(const Lines& lines);
  /// Packed.
  Vector quadratic() const { return quadratic_.head(column_start(variables_, variables_)); }
  void add_to(HessianSum& sum) const;

 private:
  void add_lines_of_variables(const Lines& lines);
  /// Both leave each line's gradient in slope().
  void add_woven_quadratics(const Lines& lines);
  void add_plain_quadratic(const Lines& lines, Index line);
  void add_through_head(std::span<const int> outer_head, Index last, const double* slope);

  const double* x() const { return &padded_x_[kAlignedEntries]; }
  double* slope(Index line) { return &slopes_(kAlignedEntries, line); }
  /// Of the coefficient of d_j d_k, for j <= k.
  Index place(Index j, Index k) const { return column_start(j, variables_) + k - j; }

  int order_;
  Index variables_;
  Vector padded_x_;
  Vector quadratic_;
  Eigen::MatrixXd slopes_;
  Eigen::MatrixXd dots_;
};

}  // namespace sesqm
