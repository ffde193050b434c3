#pragma once

#include "evaluate/local_problem.h"
#include "linalg/row_matrix.h"
#include "transform/conic/free_variables.h"
#include "transform/conic/selection.h"

namespace sesqm::conic {

/// A Hessian that is the sum of the ranks' parts.
struct SplitHessian {
  Vector diagonal;        ///< whole on every rank, beside what `dense` has
  RowMatrix below;        ///< this rank's entries below the diagonal
  Eigen::MatrixXd dense;  ///< in place of those, this rank's lower triangle over all of x
};

/// The rows of one block that this rank speaks for.
struct OwnedRows {
  BlockSlice* slice = nullptr;
  Index first = 0;  ///< among all that it speaks for
  Index count = 0;
  Index block_rows = 0;
  bool spans = false;  ///< whether other ranks speak for other rows of the block
  size_t number = 0;   ///< of the block, among the problem's

  /// Collective, for a `cvar` block with the values c: a level that more than its tail lies above.
  double level_below_tail(const Vector& c) const;
};

/// f and this rank's rows of c, with their derivatives as matrices. All calls are collective.
class SmoothFunctions {
 public:
  explicit SmoothFunctions(LocalProblem& local);

  const std::vector<OwnedRows>& blocks() const { return blocks_; }
  Index rows() const { return rows_; }
  /// For each of those, its place among the rows of all blocks. Local.
  std::vector<Index> row_numbers() const;
  /// Of a row that has bounds of its own.
  Interval interval_of(Index row) const;

  /// Returns f.
  double evaluate(const Vector& x, Vector& gradient, Vector& c);
  /// J'y at the last point.
  Vector pullback(const Vector& y);
  /// This rank's part of it, where y is zero on cut blocks. Local.
  Vector own_pullback(const Vector& y);
  /// Calls visit(column, value) for this rank's entries of a block's row. Local.
  template <class Visit>
  void each_entry(const OwnedRows& block, Index row, Visit visit) {
    BlockFunction& function = block.slice->function();
    if (const auto stored = function.stored_row(static_cast<Row>(row))) return stored->each(visit);
    function.gradient(static_cast<Row>(row), gradient_);
    for (const int j : gradient_.columns()) visit(j, gradient_[j]);
  }
  /// This and the next are at that point too, and keep the places of the entries that they are
  /// given.
  void update_jacobian(const Selection& selection, RowMatrix& jacobian);
  /// It is over the variables that `free` lists.
  void update_hessian(const Vector& y, bool dense, const FreeVariables& free,
                      SplitHessian& hessian);
  /// These two need the rows to have been at some point.
  HessianCost hessian_cost();
  /// About, on this rank, without those of cut blocks. Local.
  Index jacobian_entries() const;

  /// Makes y the rows' multipliers.
  void hand_over(const Vector& y);

 private:
  Rows all_rows_of(const OwnedRows& block) const;
  /// A cut block's y is needed on every rank.
  Vector block_multipliers(const OwnedRows& block, const Vector& y) const;
  void append_row(BlockFunction& function, Row row, const Selection& selection,
                  const RowMatrix& earlier, RowMatrix& jacobian);
  void append_cut_rows(const OwnedRows& block, const RowMatrix& earlier, RowMatrix& jacobian);
  void sort_entries(const std::vector<double>& entries, const FreeVariables& free,
                    SplitHessian& hessian);

  LocalProblem& local_;
  std::vector<OwnedRows> blocks_;
  Index rows_ = 0;
  mutable std::vector<Row> counting_;  ///< 0, 1, 2, ..., as far as was needed
  SparseRow gradient_;
  RowAssembler assembler_;
};

}  // namespace sesqm::conic
