// Sparse matrices as the readers collect them: one entry at a time, in any order.
#pragma once

#include <vector>

#include "sesqm/problem.h"

namespace sesqm {

struct SparseEntry {
  Index row = 0;
  Index column = 0;
  double value = 0;
};

/// Adds up repeats and drops zeros. Memory goes by the entries, however many rows there are.
Matrix to_csr(Index rows, Index columns, std::vector<SparseEntry> entries);

/// Where entry (i, j) of a symmetric matrix lies in its lower triangle, row by row.
Index place_in_triangle(Index i, Index j);

/// From this side on, a matrix inequality of a foreign file is stated by its entries if it is
/// sparse.
inline constexpr Index kLeastSparseSide = 2000;
/// Whether it is, given the sorted coefficients of its triangle.
bool is_large_and_sparse(Index side, std::span<const SparseEntry> coefficients);
/// Makes `set` that statement, and numbers the coefficients' rows for it. Returns the rows.
Index list_entries(Index side, std::span<SparseEntry> coefficients, Set& set);

/// An array of one dimension.
Array to_array(std::vector<double> values);

}  // namespace sesqm
