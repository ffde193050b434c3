#pragma once

#include "data/loaders.h"
#include "linalg/dense.h"

namespace sesqm {

/// The lines of a loss's matrix that one rank holds. A list of samples may be in any order.
class SampleMatrix {
 public:
  virtual ~SampleMatrix() = default;

  virtual double bytes() const = 0;
  virtual Index entries(Row sample) const = 0;
  /// Whether a few lines cost as much as all.
  virtual bool is_at_once() const { return false; }
  /// An operator's costs a product. Valid until the next call.
  virtual StoredRow line(Row sample) = 0;

  /// Writes the products of the lines `dotted` with v into z, and adds the lines `added`, times
  /// their weights, to `sum`. In a sweep, those were dotted last and are still in the cache.
  virtual void advance(Rows dotted, const Vector* v, double* z, Rows added, const double* weights,
                       Vector* sum) = 0;
  /// The same two for several vectors, which are the rows of `v` and of `sum`, and for lines that
  /// adjoin. `z` and `weights` have a column for each line.
  virtual void multiply_many(Rows samples, const DenseIn& v, DenseOut z);
  virtual void add_many(Rows samples, const DenseIn& weights, DenseOut sum);
  /// Adds the weighted squares of the entries of each column.
  virtual void add_squares(Rows samples, const double* weights, Vector& sum) = 0;
  /// Of the outer products of all lines.
  virtual HessianCost outer_cost() const = 0;
};

std::unique_ptr<SampleMatrix> load_samples(const Matrix& matrix, const std::string& place,
                                           const TermPart& samples);

}  // namespace sesqm
