#pragma once

#include <array>
#include <vector>

#include "data/sparse_row.h"

namespace sesqm {

/// What assembling a Hessian would take.
struct HessianCost {
  double entries = 0;  ///< additions to its lower triangle
  double work = 0;     ///< beyond those, in bytes streamed or their equal in time
};

/// Adds up the lower triangle of a symmetric matrix, densely or as a list of entries.
class HessianSum {
 public:
  /// A rough one only guides a step, so a sample of its terms may stand for all.
  HessianSum(Index variables, bool dense, bool may_be_rough = false);

  /// Adds to entry (i, j), and so to its mirror image.
  void add(Index i, Index j, double value) {
    if (i < j) std::swap(i, j);
    if (is_dense()) {
      dense_(i, j) += value;
    } else if (value != 0) {
      entries_.insert(entries_.end(), {static_cast<double>(i), static_cast<double>(j), value});
    }
  }
  /// Adds weight * row' row.
  void add_outer(const SparseRow& row, double weight);
  /// The same for a whole row, to a dense sum.
  void add_outer(std::span<const double> row, double weight);
  /// Adds the symmetric part of the matrix whose products with the unit vectors `multiply` adds to
  /// its second argument.
  void add_by_columns(const std::function<void(const Vector&, Vector&)>& multiply);

  Index variables() const { return variables_; }
  bool may_be_rough() const { return may_be_rough_; }
  bool is_dense() const { return dense_.size() > 0; }
  Eigen::MatrixXd& dense();
  /// Row, column and value of each entry in turn; entries may repeat.
  const std::vector<double>& entries() const { return entries_; }

 private:
  /// Long rows of one sign, which wait for one BLAS update.
  struct Outers {
    Eigen::MatrixXd columns;
    Index count = 0;
  };

  Eigen::MatrixXd::ColXpr next_outer(bool negative);
  void flush_outers(bool negative);

  Index variables_;
  bool may_be_rough_;
  Eigen::MatrixXd dense_;
  std::vector<double> entries_;
  std::array<Outers, 2> outers_;
};

}  // namespace sesqm
