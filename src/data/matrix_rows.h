#pragma once

#include "data/term.h"
#include "linalg/dense.h"

namespace sesqm {

/// The rows of a matrix that one rank holds: a block's linear term, or the samples of a loss, which
/// may list them in any order. The defaults suit sparse rows.
class MatrixRows : public Term {
 public:
  /// An operator's costs a product. Valid until the next call.
  virtual StoredRow line(Row row) { return stored_row(row).value(); }
  /// Writes the products of the rows `dotted` with v into z, and adds the rows `added`, times their
  /// weights, to `sum`. In a sweep, those were dotted last and are still in the cache.
  virtual void advance(Rows dotted, const Vector* v, double* z, Rows added, const double* weights,
                       Vector* sum);
  /// The same two for several vectors, which are the rows of `v` and of `sum`, and for rows that
  /// adjoin. `z` and `weights` have a column for each of those.
  virtual void multiply_many(Rows rows, const DenseIn& v, DenseOut z);
  virtual void add_many(Rows rows, const DenseIn& weights, DenseOut sum);
  /// Adds the weighted squares of the entries of each column. An operator's are estimates.
  virtual void add_squares(Rows rows, const double* weights, Vector& sum);
  /// Of the outer products of its `count` rows.
  virtual HessianCost outer_cost(Index count) const;
};

}  // namespace sesqm
