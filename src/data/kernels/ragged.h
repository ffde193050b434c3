// Short sparse rows of uneven lengths. A loop along each row would end where the processor cannot
// foresee, which costs more than the row. So each is read to the usual length at least, and what
// lies beyond its end is masked. Rows that adjoin are gathered and scattered in one flat loop, and
// only their sums and weights go row by row.
#pragma once

#include "data/compressed_rows.h"

namespace sesqm {

/// sum[k] += rows[k] . v, with the same bits whatever else is listed. Returns the entries read.
Index add_ragged_products(AnyCompressedRows data, Rows rows, const double* v, double* sum);

/// sum += y[k] * rows[k].
void add_ragged_pullback(AnyCompressedRows data, Rows rows, const double* y, double* sum);

}  // namespace sesqm
