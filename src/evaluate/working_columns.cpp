#include "evaluate/working_columns.h"

namespace sesqm {

void WorkingColumns::find_hessian(const Vector& x, const Vector& chosen) {
  const Index variables = local_.overview().variables;
  const std::vector<int> columns(chosen.begin(), chosen.end());
  std::vector<int> places(variables, -1);
  for (int k = 0; k < std::ssize(columns); ++k) places[columns[k]] = k;
  HessianSum sum(std::ssize(columns), true);
  std::vector<int> kept;
  std::vector<double> entries;
  local_.objective().each_fitted_line(x, [&](const StoredRow& line, double curvature) {
    if (!(curvature > 0)) return;
    if (std::ssize(line.run) == variables)
      return sum.add_outer(line.run_values().matrix()(std::span(columns)), curvature);
    kept.clear();
    entries.clear();
    line.each([&](int j, double entry) {
      if (places[j] < 0) return;
      kept.push_back(places[j]);
      entries.push_back(entry);
    });
    sum.add_outer({.other_columns = kept, .other_values = entries.data()}, curvature);
  });
  hessian = std::move(sum.dense());
  local_.team().sum_to({hessian.data(), static_cast<size_t>(hessian.size())}, 0);
}

void WorkingColumns::each_held_row(const std::function<void(BlockSlice&, Row, Index)>& visit) {
  const auto& slices = local_.slices();
  for (size_t s = 0; s < slices.size(); ++s) {
    const Index first = local_.first_row_of_block(local_.block_of(s));
    Row own = 0;
    for (const RowRange& range : slices[s]->function().held()) {
      for (Index row = range.begin; row < range.end; ++row) visit(*slices[s], own++, first + row);
    }
  }
}

void WorkingColumns::gather_rows() {
  const Overview& overview = local_.overview();
  Eigen::MatrixXd table = Eigen::MatrixXd::Zero(overview.rows, overview.variables + 2);
  SparseRow gradient(overview.variables);
  each_held_row([&](BlockSlice& slice, Row own, Index row) {
    slice.function().gradient(own, gradient);
    for (const int j : gradient.columns()) table(row, j) = gradient[j];
    if (!slice.owns_rows()) return;
    const Interval interval = slice.set().interval(own);
    const double constant = slice.function().constant(own);
    table.row(row).tail(2) << interval.lower - constant, interval.upper - constant;
  });
  local_.team().sum({table.data(), static_cast<size_t>(table.size())});
  rows = {table.leftCols(overview.variables), table.col(overview.variables), table.rightCols(1)};
}

void WorkingColumns::publish(const Vector& y) {
  for (const auto& slice : local_.slices()) slice->multipliers().clear(0);
  each_held_row([&](BlockSlice& slice, Row own, Index row) {
    if (y[row] != 0) slice.multipliers().append(own, y[row]);
  });
}

}  // namespace sesqm
