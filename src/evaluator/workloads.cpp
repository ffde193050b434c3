#include "evaluator/workloads.h"

#include <algorithm>

#include "model/sets/coupled_set.h"
#include "model/validate.h"

namespace sesqm {
namespace {

/// A bad `indptr` is refused when it loads; here it only must not upset the plan.
double matrix_bytes_before(const Matrix& matrix, Index row) {
  const auto rows = static_cast<double>(row);
  if (!matrix) return 0;
  if (!matrix.is_sparse()) return 8 * rows * static_cast<double>(matrix.columns);
  double entries = 0;
  matrix.indptr.read(row, {&entries, 1});
  entries = entries >= 0 ? std::min(entries, static_cast<double>(matrix.data.size())) : 0;
  return 8 * rows + entries * (matrix.columns <= Index{1} << 16 ? 10 : 12);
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

Workload::Tie tie_of(const Set& set) {
  if (interval_of(set)) return Workload::Tie::none;
  return can_spread(set) ? Workload::Tie::by_scalars : Workload::Tie::tight;
}

Workload matrix_workload(const Matrix& matrix) {
  Workload workload;
  workload.rows = matrix.rows;
  workload.bytes_before = [&matrix](Index row) { return matrix_bytes_before(matrix, row); };
  return workload;
}

Workload block_workload(const Block& block, Index variables) {
  Workload workload;
  workload.rows = block.constant.size();
  workload.tie = tie_of(block.set);
  const auto rows = static_cast<double>(workload.rows);
  if (block.set.kind == "semidefinite") workload.set_work = 10 * std::pow(2 * rows, 1.5);
  double row_bytes = 0;
  for (const Index entries : form_row_entries(block, variables)) row_bytes += 8.0 * entries;
  const Monomials& monomials = block.monomials;
  const double monomial_bytes =
      8.0 * monomials.coefficient.size() + 4.0 * monomials.variables.size();
  workload.cuttable_row_bytes = row_bytes + monomial_bytes / std::max(rows, 1.0);
  row_bytes += 8.0 * (1 + variables * (block.dense.count(1) + block.packed.count(1)));
  workload.bytes_before = [=, &block, sample = sample_monomial_rows(monomials.row)](Index row) {
    const auto earlier = std::ranges::lower_bound(sample, row) - sample.begin();
    return row_bytes * row + matrix_bytes_before(block.linear, row) +
           monomial_bytes * earlier / std::max<double>(sample.size(), 1);
  };
  return workload;
}

}  // namespace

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

std::vector<Workload> workloads_of(const Problem& problem,
                                   const std::vector<std::vector<Index>>& oracle_rows) {
  std::vector<Workload> workloads = {matrix_workload(problem.objective.quadratic),
                                     matrix_workload(problem.objective.least_squares.matrix)};
  auto next_oracle = oracle_rows.begin();
  for (const Block& block : problem.constraints) {
    Workload& workload = workloads.emplace_back(block_workload(block, problem.variables));
    if (!block.oracle) continue;
    workload.fixed_rows =
        next_oracle != oracle_rows.end() ? *next_oracle++ : std::vector{block.oracle->local_rows};
    for (const Index rows : workload.fixed_rows) workload.rows += rows;
  }
  return workloads;
}

}  // namespace sesqm
