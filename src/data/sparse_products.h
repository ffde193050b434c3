// Products with listed rows of a CSR matrix, by the loops that suit the lengths of its rows.
#pragma once

#include "data/compressed_rows.h"

namespace sesqm {

/// sum[k] += rows[k] . v. Returns the number of entries read.
Index add_sparse_products(AnyCompressedRows matrix, Rows rows, const double* v, double* sum);

/// sum += y[k] * rows[k].
void add_sparse_pullback(AnyCompressedRows matrix, Rows rows, const double* y, double* sum);

}  // namespace sesqm
