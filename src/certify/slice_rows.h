// Some rows of one slice, as the judge and the proofs see them: by the sizes of their terms.
#pragma once

#include <functional>

#include "evaluate/local_problem.h"

namespace sesqm {

/// A fixed number of either sign and of size 0.5 to 1.5 for each entry, so that terms that are
/// multiplied by them do not cancel.
Vector probe_factors(Index size, int round);

/// Of the terms a_j v_j of one row's gradient a.
struct TermSizes {
  double sum = 0;  ///< of their magnitudes
  double largest = 0;
  double product = 0;  ///< a'v

  void add(double term) {
    sum += std::abs(term);
    largest = std::max(largest, std::abs(term));
    product += term;
  }
};

/// For each column, the sum of |a_ij| times one weight of row i, and the largest |a_ij| times
/// another.
struct ColumnSizes {
  struct Weights {
    double in_sum = 0;
    double in_largest = 0;
  };

  Vector sum;
  Vector largest;

  void clear(Index variables);
  void add(int column, double entry, Weights weights) {
    if (weights.in_sum != 0) sum[column] += weights.in_sum * std::abs(entry);
    largest[column] = std::max(largest[column], weights.in_largest * std::abs(entry));
  }
  /// Collective.
  void join(const Team& team);
};

/// Vectors have one entry for each listed row. A piece is a row that stands alone, or one cone or
/// ball, and all rows of those are listed. Members are collective where the slice's are.
class SliceRows {
 public:
  using Weigh = std::function<ColumnSizes::Weights(Index place, const TermSizes& sizes)>;

  /// Lists these ascending rows, if they stand alone.
  SliceRows(BlockSlice& slice, std::vector<Row> rows);
  /// Lists all rows.
  explicit SliceRows(BlockSlice& slice);

  BlockSlice& slice() const { return *slice_; }
  Rows rows() const { return rows_; }
  Index size() const { return std::ssize(rows_); }
  bool by_rows() const { return slice_->set().by_rows(); }

  Vector gather(const ListedMultipliers& listed) const;
  ListedMultipliers scatter(const Vector& values) const;
  /// Gives each row the sum over its piece.
  Vector piece_sums(Vector values) const;
  Vector piece_norms(const Vector& values) const {
    return piece_sums(values.cwiseAbs2()).cwiseSqrt();
  }
  /// The size of a row's constant, less the bound that `push` points to; or with its radius. A row
  /// of the user's has only the bound.
  double constant(Index place, double push) const;
  double bound(Index place, double push) const;
  /// Infinite where the row must hold.
  Vector prices() const;
  /// The total over the rows for which this rank speaks.
  double own_sum(const Vector& values) const { return slice_->owns_rows() ? values.sum() : 0; }

  /// Reads each gradient once: its terms with v give the weights that it has in the columns.
  void read(const Vector& v, const Weigh& weigh, ColumnSizes& columns);
  /// J v.
  Vector derivative(const Vector& v) const;
  void add_pullback(const Vector& y, Vector& sum) const;
  /// The Hessian of y'c, times v.
  void add_curvature(const Vector& y, const Vector& v, Vector& sum) const;

  /// The nearest multipliers that push the right way. The slice must have been certified.
  Vector right_signed(const Vector& y, Index variables) const;
  /// Each piece's violation against its terms, given c less its projection. For a cone that is
  /// the inequality that separates c from it. `spill` is the part of a piece's size that counts in
  /// each of its rows, since a projection mixes their rounding errors.
  Vector relative_excess(const Vector& excess, const Vector& terms, double spill) const;

 private:
  const SparseRow& gradient_at(Index place, SparseRow& scratch);
  void estimate(const Vector& v, const Weigh& weigh, ColumnSizes& columns) const;

  BlockSlice* slice_;
  std::vector<Row> rows_;
  /// The gradients of the user's rows, since each costs a call.
  std::vector<std::vector<std::pair<int, double>>> gradients_;
};

/// The multipliers that this centre and weight give at the values that the slice has. Its own
/// centre and multipliers stay, but add_product() then differentiates this projection.
ListedMultipliers multipliers_about(BlockSlice& slice, const ListedMultipliers& centre,
                                    double weight, Index variables);

/// Gives slices other row scales for a time.
class BorrowedScales {
 public:
  /// For a slice of which all rows are listed.
  void set(BlockSlice& slice, Vector scales);
  void give_back();

 private:
  std::vector<std::pair<BlockSlice*, Vector>> saved_;
};

}  // namespace sesqm
