// Short sparse rows of uneven lengths. A loop along each row would end where the processor cannot
// foresee, which costs more than the row. So the entries of many rows go through one loop.
#pragma once

#include <vector>

#include "data/compressed_rows.h"

namespace sesqm {

template <class Column>
struct RaggedRows {
  const CompressedRows<Column>* data = nullptr;
  // Scratch for the entries of some rows, one after another.
  std::vector<double> values{};
  std::vector<Column> columns{};
};

/// sum[k] += rows[k] . v, with the same bits whatever else is listed. Returns the entries read.
Index add_ragged_products(RaggedRows<std::uint16_t>& matrix, Rows rows, const double* v,
                          double* sum);
Index add_ragged_products(RaggedRows<std::int32_t>& matrix, Rows rows, const double* v,
                          double* sum);

/// sum += y[k] * rows[k].
void add_ragged_pullback(RaggedRows<std::uint16_t>& matrix, Rows rows, const double* y,
                         double* sum);
void add_ragged_pullback(RaggedRows<std::int32_t>& matrix, Rows rows, const double* y, double* sum);

}  // namespace sesqm
