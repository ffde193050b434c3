#pragma once

#include "data/compressed_rows.h"

namespace sesqm {

/// Products with listed rows of a CSR matrix, by the loops that suit the lengths of its rows.
template <class Column>
class SparseProducts {
 public:
  /// The data must outlive it.
  explicit SparseProducts(const CompressedRows<Column>& data) : data_(data) {}

  /// sum[k] += rows[k] . v. Returns the number of entries read.
  Index add_products(Rows rows, const double* v, double* sum);
  /// sum += y[k] * rows[k].
  void add_pullback(Rows rows, const double* y, double* sum);

 private:
  const CompressedRows<Column>& data_;
};

}  // namespace sesqm
