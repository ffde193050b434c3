// Dense homogeneous polynomials, one for each row: what factors and tensors have in common.
#pragma once

#include "data/kernels/lines.h"
#include "data/loaders.h"
#include "support/buffer.h"

namespace sesqm {

inline constexpr Row kNoRow = -1;

/// A point, with what its rows' evaluations share. Each vector is padded with zeros to a cache
/// line.
struct FormPoint {
  Vector products;  ///< of pairs of variables
  Vector adjoint;   ///< scratch of the same length
  /// x, and further on room for a gradient.
  Vector storage;
  Index gradient_offset = 0;
  /// A row whose reading the one before it has begun, and what that found.
  Row begun = kNoRow;
  LineNumbers first_dots{};

  const double* x() const { return storage.data(); }
  double* gradient() { return storage.data() + gradient_offset; }
};

/// Lends a row's next so many coefficients, in the order of a file, until it is called again.
using Coefficients = std::function<const double*(Index count)>;

class Forms {
 public:
  virtual ~Forms() = default;

  void prepare(const Vector& x, FormPoint& point) const;
  /// Returns the value, and in the same pass over the row forms the gradient, if there is room for
  /// that in whole cache lines. It is faster if told which row is `next` at the same point.
  double evaluate(Row row, FormPoint& point, double* gradient, Row next = kNoRow) const;
  /// Adds the Hessian at x of y'c in one reading of the rows. False if the layout has no such way.
  virtual bool add_hessian(Rows /*rows*/, const double* /*y*/, const Vector& /*x*/,
                           HessianSum& /*sum*/) const {
    return false;
  }
  /// What that takes for a row, in bytes that could be streamed meanwhile: by default, two
  /// readings.
  virtual double hessian_work() const { return 16 * static_cast<double>(row_entries_); }
  /// The packed coefficients of d'H d / 2, for a row's Hessian H at x. Only above order 2.
  virtual Vector quadratic_part(Row /*row*/, const Vector& /*x*/) const { return {}; }
  /// Stores a row in the layout that streams fastest.
  void fill(Index row, const Coefficients& next);
  void fill(Index row, std::span<const double> coefficients);
  /// A bound on the row's symmetric multilinear form over unit vectors; not finite if a
  /// coefficient is not.
  double norm(Row row) const { return norms_[row]; }

  int order() const { return order_; }
  Index variables() const { return variables_; }
  Index rows() const { return rows_; }
  Index row_entries() const { return row_entries_; }

 protected:
  /// A row has `row_entries` coefficients, and takes `row_stride` with its padding.
  Forms(int order, Index variables, Index rows, Index row_entries, Index row_stride)
      : order_(order),
        variables_(variables),
        rows_(rows),
        row_entries_(row_entries),
        entries_(rows * row_stride),
        norms_(rows) {}

  /// Returns the sum of the squares of the coefficients.
  virtual double store(Row row, const Coefficients& next) = 0;
  /// norm(), from that sum.
  virtual double norm_from(double squares) const = 0;
  virtual void prepare_products(FormPoint& /*point*/) const {}
  /// evaluate(), for a gradient that starts as zero.
  virtual double accumulate(Row row, FormPoint& point, double* gradient, Row next) const = 0;

  /// Reads a line into its place among `weave` lines, with `before` zeros in front and zeros
  /// behind. Returns the sum of its squares.
  double store_line(const Coefficients& next, Index before, Index length, Index padded, int weave,
                    double* out) const;
  double* entries() { return entries_.data(); }
  const double* entries() const { return entries_.data(); }

 private:
  int order_;
  Index variables_;
  Index rows_;
  Index row_entries_;
  Buffer<double> entries_;
  Buffer<double> norms_;
};

/// Whether a row is so much longer than x that keeping its gradient, and the point of it, is cheap.
inline bool keeps_gradients(Index row_entries, Index variables) {
  return row_entries >= 8 * variables;
}

/// Fills each row of `part` from the entries of its row in `array` that start at `offset`.
void read_forms(const Array& array, const std::string& place, const TermPart& part, Index offset,
                Forms& forms);

TermPointer make_form_term(std::shared_ptr<const Forms> forms);

}  // namespace sesqm
