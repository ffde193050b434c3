#pragma once

#include <array>
#include <vector>

#include "data/sparse_row.h"
#include "data/stored_row.h"

namespace sesqm {

/// What assembling a Hessian would take.
struct HessianCost {
  double entries = 0;  ///< additions to its lower triangle
  double work = 0;     ///< beyond those, in bytes streamed or their equal in time
  double spared = 0;   ///< bytes that the sweeps, which it would replace, need not read
};

/// How closely a Hessian must be formed.
enum class Precision {
  exact,
  single,   ///< long rows may be multiplied as floats, which is twice as fast
  sampled,  ///< it only guides a step, so a sample of its terms may stand for all
};

/// Adds up the lower triangle of a symmetric matrix, densely or as a list of entries.
class HessianSum {
 public:
  HessianSum(Index variables, bool dense, Precision precision = Precision::exact);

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
  void add_outer(const StoredRow& row, double weight);
  /// The same for a vector expression with every entry.
  template <class Derived>
  void add_outer(const Eigen::MatrixBase<Derived>& row, double weight) {
    next_outer(weight < 0) = std::sqrt(std::abs(weight)) * row;
  }
  /// Adds the symmetric part of the matrix whose products with the unit vectors `multiply` adds to
  /// its second argument.
  void add_by_columns(const std::function<void(const Vector&, Vector&)>& multiply);

  Index variables() const { return variables_; }
  Precision precision() const { return precision_; }
  bool is_dense() const { return is_dense_; }
  /// The two ways to end the sum.
  Eigen::MatrixXd& dense();
  /// Row, column and value of each entry in turn; entries may repeat.
  const std::vector<double>& entries();

 private:
  /// Long rows of one sign, which wait for one BLAS update.
  struct Outers {
    Eigen::MatrixXd columns;
    Index count = 0;
  };

  Eigen::MatrixXd::ColXpr next_outer(bool negative);
  void flush_outers(bool negative);

  Index variables_;
  bool is_dense_;
  Precision precision_;
  Eigen::MatrixXd dense_;   ///< beside a list, only what whole rows add
  Eigen::MatrixXf single_;  ///< what waits to be added to that
  std::vector<double> entries_;
  std::array<Outers, 2> outers_;
};

}  // namespace sesqm
