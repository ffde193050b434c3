#include "evaluate/block_sizes.h"

#include <algorithm>

#include "data/expanded_forms.h"
#include "data/losses.h"
#include "evaluate/set_part.h"
#include "kinds/operators/operator_kind.h"
#include "kinds/sets/coupled_set.h"
#include "kinds/shapes.h"
#include "kinds/validate.h"

namespace sesqm {
namespace {

double bytes_of(const std::vector<Loss>& losses) {
  double bytes = 0;
  for (const Loss& loss : losses) bytes += loss_bytes(loss);
  return bytes;
}

Index grain_of(const Matrix& matrix) { return matrix.op ? size_of(matrix).grain : 0; }

/// A bad `indptr` is refused when it loads; here it only must not upset the plan.
double matrix_bytes_before(const Matrix& matrix, Index row) {
  const auto rows = static_cast<double>(row);
  if (!matrix) return 0;
  if (matrix.op) return size_of(matrix).work * rows / std::max<double>(matrix.rows, 1);
  if (!matrix.is_sparse()) return bytes_of_an_entry(matrix) * rows * matrix.columns;
  double entries = 0;
  matrix.indptr.read(row, {&entries, 1});
  entries = entries >= 0 ? std::min(entries, static_cast<double>(matrix.data.size())) : 0;
  return 8 * rows + entries * bytes_of_an_entry(matrix);
}

/// The rows of some terms from all over the list, in order.
std::vector<double> sample_monomial_rows(const Array& rows) {
  constexpr Index kStretches = 256;
  constexpr Index kStretchLength = 16;
  std::vector<double> sample;
  for (Index k = 0; k < kStretches && rows.size() > 0; ++k) {
    const RowRange part = even_share(rows.size(), k, kStretches);
    const Index length = std::min(part.size(), kStretchLength);
    sample.resize(sample.size() + length);
    rows.read(part.begin, std::span(sample).last(length));
  }
  std::erase_if(sample, [](double row) { return std::isnan(row); });
  std::ranges::sort(sample);
  return sample;
}

BlockSize::Tie tie_of(const Set& set) {
  if (interval_of(set) || is_in_pieces(set)) return BlockSize::Tie::none;
  return can_spread(set) ? BlockSize::Tie::by_scalars : BlockSize::Tie::tight;
}

BlockSize matrix_size(const Matrix& matrix) {
  BlockSize size;
  size.rows = matrix.rows;
  size.grain = grain_of(matrix);
  size.bytes_before = [&matrix](Index row) { return matrix_bytes_before(matrix, row); };
  return size;
}

BlockSize block_size(const Block& block, Index variables) {
  BlockSize size;
  size.rows = block.constant.size();
  size.tie = tie_of(block.set);
  size.grain = grain_of(block.linear);
  const auto rows = static_cast<double>(size.rows);
  size.set_work = work_of(block.set, size.rows);
  double row_bytes = 0;
  for (const Index entries : form_row_entries(block, variables)) row_bytes += 8.0 * entries;
  size.sample_bytes = bytes_of(block.losses);
  row_bytes += size.sample_bytes / std::max(rows, 1.0);
  const Monomials& monomials = block.monomials;
  const double monomial_bytes =
      8.0 * monomials.coefficient.size() + 4.0 * monomials.variables.size();
  size.cuttable_row_bytes = row_bytes + monomial_bytes / std::max(rows, 1.0);
  row_bytes += 8.0 * (1 + variables * (block.dense.count(1) + block.packed.count(1)));
  size.bytes_before = [=, &block, sample = sample_monomial_rows(monomials.row)](Index row) {
    const auto earlier = std::ranges::lower_bound(sample, row) - sample.begin();
    return row_bytes * row + matrix_bytes_before(block.linear, row) +
           monomial_bytes * earlier / std::max<double>(sample.size(), 1);
  };
  return size;
}

}  // namespace

double bytes_beside_matrices(const Objective& objective) {
  Index numbers = objective.monomials.variables.size();
  for (const auto& [order, array] : objective.packed) numbers += array.size();
  for (const auto& [order, array] : objective.dense)
    numbers += monomial_count(array.shape().back(), order);
  return bytes_of(objective.losses) + 8.0 * static_cast<double>(numbers);
}

std::vector<Index> form_row_entries(const Block& block, Index variables) {
  std::vector<Index> entries;
  if (block.factors) entries.push_back(block.factors.shape()[1] * variables);
  for (const auto* tensors : {&block.dense, &block.packed}) {
    for (const auto& [order, array] : *tensors) {
      if (order > 1) entries.push_back(monomial_count(variables, order));
    }
  }
  return entries;
}

double expanding_bytes_of(const Block& block, Index variables) {
  double bytes = 0;
  for (const auto* tensors : {&block.dense, &block.packed}) {
    for (const auto& [order, array] : *tensors) {
      const Index entries = monomial_count(variables, order);
      if (gains_by_expansion(order, entries, variables))
        bytes += 8.0 * entries * block.constant.size();
    }
  }
  return bytes;
}

std::vector<BlockSize> block_sizes_of(const Problem& problem,
                                      const std::vector<std::vector<Index>>& oracle_rows) {
  std::vector<BlockSize> sizes = {matrix_size(problem.objective.quadratic),
                                  matrix_size(problem.objective.least_squares.matrix)};
  for (BlockSize& size : sizes) size.is_objective = true;
  auto next_oracle = oracle_rows.begin();
  for (const Block& block : problem.constraints) {
    BlockSize& size = sizes.emplace_back(block_size(block, problem.variables));
    if (block.oracle) {
      size.fixed_rows =
          next_oracle != oracle_rows.end() ? *next_oracle++ : std::vector{block.oracle->local_rows};
      for (const Index rows : size.fixed_rows) size.rows += rows;
    }
    size.edges = piece_edges(block.set, size.rows);
  }
  return sizes;
}

}  // namespace sesqm
