// Products with listed rows of a CSR matrix, by the loops that suit the lengths of its rows.
#pragma once

#include "data/compressed_rows.h"

namespace sesqm {

/// sum[k] += rows[k] . v. Returns the number of entries read.
template <class Column>
Index add_sparse_products(const CompressedRows<Column>& data, Rows rows, const double* v,
                          double* sum);

/// sum += y[k] * rows[k].
template <class Column>
void add_sparse_pullback(const CompressedRows<Column>& data, Rows rows, const double* y,
                         double* sum);

}  // namespace sesqm
