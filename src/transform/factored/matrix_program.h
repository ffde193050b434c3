#pragma once

#include "evaluate/local_problem.h"
#include "linalg/symmetric_factor.h"

namespace sesqm {

/// A semidefinite program as one sparse inequality: the least cost'x with S = constant + linear x
/// semidefinite. Each side of a row or of a bound is one more entry on its diagonal. With a
/// multiplier X, the dual is the least <constant, X> such that <column j of linear, X> = cost_j.
class MatrixProgram {
 public:
  /// Collective, and the same on every rank.
  explicit MatrixProgram(LocalProblem& local);

  /// The multipliers of a block's rows for X = V V', where `rows` has V's rows as its columns.
  Vector multipliers(const Block& block, size_t number, const Eigen::MatrixXd& rows) const;
  /// The first index of a block's matrix.
  Index first_index(size_t block) const { return first_indices_[block]; }

  SparsePattern pattern;  ///< the lower triangle, which begins with the whole diagonal
  Vector constant;        ///< by entry
  Eigen::SparseMatrix<double> linear;
  Vector cost;

  /// A variable that stands only on the diagonal fixes a weighted sum of X's there. By index: the
  /// variable that does so, or -1.
  std::vector<int> owners;

 private:
  /// Of an interval's row: S has sign * (c - bound).
  struct RowSide {
    size_t block;
    Index row;
    double sign;
    Index index;
  };
  class Builder;

  void find_owners();

  std::vector<Index> first_indices_;
  std::vector<RowSide> row_sides_;
};

}  // namespace sesqm
