// Dense homogeneous polynomials, one for each row: what factors and tensors have in common.
#pragma once

#include "support/buffer.h"
#include "terms/kinds.h"

namespace sesqm {

/// A point, with what its rows' evaluations share.
struct FormPoint {
  Vector x;
  Vector products;  ///< of pairs of variables
  Vector adjoint;   ///< scratch of the same length
};

struct FormRequest {
  FormPoint* point = nullptr;
  double* gradient = nullptr;  ///< zero on entry; null for the value alone
  double value = 0;
};

/// The most points that one reading of a row can serve.
inline constexpr int kMostRequests = 4;

class Forms {
 public:
  virtual ~Forms() = default;

  virtual void prepare(FormPoint& /*point*/) const {}
  /// Forms each request's value and gradient in one pass over the row.
  virtual void evaluate(Row row, std::span<FormRequest> requests) const = 0;
  /// A bound on the row's symmetric multilinear form over unit vectors.
  virtual double norm(Row row) const = 0;

  int order() const { return order_; }
  Index variables() const { return variables_; }
  Index rows() const { return rows_; }
  Index row_entries() const { return row_entries_; }
  std::span<double> row_to_fill(Index row) {
    return entries_.part(row * row_entries_, row_entries_);
  }

 protected:
  Forms(int order, Index variables, Index rows, Index row_entries)
      : order_(order),
        variables_(variables),
        rows_(rows),
        row_entries_(row_entries),
        entries_(rows * row_entries) {}

  const double* row_start(Row row) const { return entries_.data() + row * row_entries_; }
  double sum_of_squares(Row row) const;

 private:
  int order_;
  Index variables_;
  Index rows_;
  Index row_entries_;
  Buffer<double> entries_;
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
