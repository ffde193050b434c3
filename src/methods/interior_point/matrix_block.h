#pragma once

#include <vector>

#include "linalg/row_matrix.h"

namespace sesqm::interior {

/// The symmetric matrices A_j by which the variables enter a semidefinite cone, and their products
/// trace(A_i P A_j Q). Each is formed densely or entry by entry, whichever is less work, as in SDPA
/// (Fujisawa, Kojima and Nakata).
class MatrixBlock {
 public:
  MatrixBlock() = default;
  /// The rows from `first_row` on are a lower triangle of this side.
  MatrixBlock(const RowMatrix& jacobian, Index first_row, int side);

  const std::vector<int>& variables() const { return variables_; }
  /// In bytes that could be streamed meanwhile.
  double work() const { return work_; }
  /// The lower triangle, for symmetric P and Q.
  const Eigen::MatrixXd& form(const Eigen::MatrixXd& p, const Eigen::MatrixXd& q);

 private:
  /// A_j is the sum over its entries of value (e_row e_column' + e_column e_row').
  struct Entry {
    int row;
    int column;
    double value;
  };

  /// Leaves P A_j Q = left_ right_', through the few rows that A_j touches.
  void factor_product(Index j, const Eigen::MatrixXd& p, const Eigen::MatrixXd& q);
  template <class Element>
  void pair_with_later(Index j, Element element);
  double dense_work(Index touched) const;
  double sparse_work(Index j, Index touched) const;

  int side_ = 0;
  std::vector<int> variables_;  ///< those with most entries first
  std::vector<Index> starts_{0};
  std::vector<Entry> entries_;
  double work_ = 0;

  Eigen::MatrixXd block_;
  Eigen::MatrixXd left_;
  Eigen::MatrixXd right_;
  Index touched_ = 0;
  std::vector<int> place_;
};

}  // namespace sesqm::interior
