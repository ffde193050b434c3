#pragma once

#include <span>

#include "data/hessian_sum.h"
#include "data/kernels/lines.h"
#include "sesqm/result.h"

namespace sesqm {

/// Adds up the Hessian H of a packed form from its lines, whose heads and tails PackedForms
/// defines. It is held as the coefficients of the quadratic d'H d / 2.
class PackedHessian {
 public:
  /// Lines whose heads differ only in their last index, as they are stored.
  struct Bundle {
    std::span<const int> outer_head;
    RowRange last_indices;
    int weave;
    Index padding;  ///< before the first line's first tail
    const double* entries;
  };

  PackedHessian(int order, const Vector& x);

  void add(const Bundle& bundle);
  /// Packed.
  Vector quadratic() const;
  void add_to(HessianSum& sum) const;

 private:
  void add_lines_of_variables(const Bundle& bundle);
  /// Both leave each line's gradient in slope().
  void add_woven_quadratics(const Bundle& bundle);
  void add_plain_quadratic(const Bundle& bundle);
  void add_through_head(std::span<const int> outer_head, Index last, const double* slope);

  const double* x() const { return padded_x_.data(); }
  double* slope(Index line) { return &slopes_(0, line); }
  /// Of the coefficient of d_j d_k, for j <= k.
  Index place(Index j, Index k) const { return offsets_[j] + k; }

  int order_;
  Index variables_;
  Vector padded_x_;
  std::vector<Index> offsets_;  ///< in whole cache lines
  Vector quadratic_;
  Eigen::MatrixXd slopes_;
  Vector dots_;
};

}  // namespace sesqm
