#pragma once

#include "parallel/partition.h"
#include "sesqm/problem.h"

namespace sesqm {

/// The objective's two matrices are placed like blocks, and come before them.
inline constexpr size_t kQuadraticPlace = 0;
inline constexpr size_t kLeastSquaresPlace = 1;
inline constexpr size_t kFirstBlockPlace = 2;

/// `oracle_rows` has, for each block with an oracle in turn, every rank's row count. The result
/// refers to `problem`.
std::vector<BlockSize> block_sizes_of(const Problem& problem,
                                      const std::vector<std::vector<Index>>& oracle_rows);

/// What all ranks together hold of the objective's losses and polynomial terms.
double bytes_beside_matrices(const Objective& objective);

/// The entries in one row of each of a block's factors and tensors, once packed.
std::vector<Index> form_row_entries(const Block& block, Index variables);
/// Of a block's tensors that Term::expand() replaces.
double expanding_bytes_of(const Block& block, Index variables);

}  // namespace sesqm
