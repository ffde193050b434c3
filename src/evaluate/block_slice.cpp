#include "evaluate/block_slice.h"

#include <algorithm>
#include <numeric>
#include <random>

namespace sesqm {

Vector ListedMultipliers::dense(Index size) const {
  Vector all(size);
  expand(all);
  return all;
}

void ListedMultipliers::expand(Vector& dense) const {
  dense.setZero();
  for (size_t k = 0; k < rows.size(); ++k) dense[rows[k]] = values[k];
}

void ListedMultipliers::assign(const Vector& dense) {
  rows.clear();
  values.clear();
  for (Row row = 0; row < dense.size(); ++row) {
    if (dense[row] != 0) append(row, dense[row]);
  }
}

void ListedMultipliers::clear(Index most) {
  clear_with_room(rows, most);
  clear_with_room(values, most);
}

std::unique_ptr<BlockSlice> make_slice(const HeldBlock& held, bool screening) {
  if (held.set.by_rows()) return make_interval_slice(held, screening);
  return held.set.piece_starts.empty() ? make_coupled_slice(held, screening)
                                       : make_piece_slice(held);
}

BlockSlice::BlockSlice(const HeldBlock& held)
    : held_(held), function_(held.function), spread_(held.spread), scales_(function_.rows()) {
  prefer_huge_pages(scales_.data(), scales_.size() * sizeof(double));
  scales_.setOnes();
  centre_.clear(function_.rows());
}

Index BlockSlice::rows_in_a_tile() const {
  if (function_.is_cut() || function_.is_opaque()) return function_.rows();
  return rows_in_cache(function_.rows(), function_.traits());
}

void BlockSlice::list_if_among_worst(Row row, double amount, size_t count,
                                     std::vector<Violation>& found) const {
  if (!(amount > (found.size() < count ? 0 : found.back().amount))) return;
  auto range = function_.held().begin();
  Index passed = 0;
  while (row >= passed + range->size()) passed += range++->size();
  found.insert(std::ranges::upper_bound(found, amount, std::greater<>(), &Violation::amount),
               {"", range->begin + row - passed, amount});
  found.resize(std::min(found.size(), count));
}

void BlockSlice::add_hessian(double weight, SparseRow& scratch, HessianSum& sum) {
  if (weight != 0 && hessian_spans()) {
    sum.add_by_columns([&](const Vector& v, Vector& column) { add_product(weight, v, column); });
    return;
  }
  if (weight != 0) add_outer_products(weight, scratch, sum);
  function_.add_hessian(multipliers_.rows, multipliers_.values.data(), sum);
}

void BlockSlice::add_hessian_cost(Index variables, HessianCost& cost) const {
  if (hessian_spans()) {
    cost.entries += square(static_cast<double>(variables));
    cost.work += static_cast<double>(variables) * (function_.traits().bytes + set_work());
    return;
  }
  add_outer_cost(variables, cost);
  function_.add_hessian_cost(multipliers_.rows, cost);
}

void BlockSlice::measure_rows(ScalingPass& pass, const std::function<void()>& pool) {
  constexpr Index kMostSinglePullbacks = 256;
  if (!function_.has_jacobian() && (!function_.is_opaque() || spread_.rows > kMostSinglePullbacks))
    return estimate_rows(pass, pool);
  const SparseRow& gradient = pass.gradient;
  const auto add_columns = [&](double squared_scale) {
    for (const int j : gradient.columns())
      pass.column_squares[j] += squared_scale * square(gradient[j]);
  };
  // The pieces of a few cut rows are joined first. Those of many count as if they were orthogonal.
  const bool joined = function_.is_cut() && spread_.rows <= kMostSinglePullbacks;
  const auto find_gradient = [&](Row row) {
    if (!joined) return function_.gradient(row, pass.gradient);
    function_.whole_gradient(row, pass.gradient);
    if (!leads()) pass.gradient.clear();
  };
  // A row that is scaled by its own norm alone needs only one reading.
  const bool at_once = !pool && !function_.is_cut();
  if (at_once && function_.measure_directly(pass.variable_scales, scales_, pass.column_squares)) {
    return finish_scales(pool);
  }
  if (at_once && function_.traits().screening == Screening::by_expansion)
    return measure_long_rows(pass);
  if (function_.rows() > 0 && function_.stored_row(0)) return measure_stored_rows(pass, pool);
  for (Row row = 0; row < function_.rows(); ++row) {
    find_gradient(row);
    double squares = 0;
    for (const int j : gradient.columns()) squares += square(gradient[j] * pass.variable_scales[j]);
    scales_[row] = squares;
    if (at_once && squares > 0) add_columns(1 / squares);
  }
  finish_scales(pool);
  for (Row row = 0; !at_once && row < function_.rows(); ++row) {
    find_gradient(row);
    add_columns(square(scales_[row]));
  }
}

void BlockSlice::measure_stored_rows(ScalingPass& pass, const std::function<void()>& pool) {
  const auto add_columns = [&](const StoredRow& row, double weight) {
    row.beside_run(pass.column_squares) += weight * row.run_values().square();
    row.each_other([&](int j, double entry) { pass.column_squares[j] += weight * square(entry); });
  };
  for (Row k = 0; k < function_.rows(); ++k) {
    const StoredRow row = function_.stored_row(k).value();
    double squares = (row.run_values() * row.beside_run(pass.variable_scales)).square().sum();
    row.each_other(
        [&](int j, double entry) { squares += square(entry * pass.variable_scales[j]); });
    scales_[k] = squares;
    if (!pool && squares > 0) add_columns(row, 1 / squares);
  }
  finish_scales(pool);
  for (Row k = 0; pool && k < function_.rows(); ++k)
    add_columns(function_.stored_row(k).value(), square(scales_[k]));
}

// Their gradients are dense, so a list of entries would only be in the way.
void BlockSlice::measure_long_rows(ScalingPass& pass) {
  Vector gradient;
  for (Row row = 0; row < function_.rows(); ++row) {
    function_.dense_gradient(row, gradient);
    scales_[row] = gradient.cwiseProduct(pass.variable_scales).squaredNorm();
    if (scales_[row] > 0) pass.column_squares += (1 / scales_[row]) * gradient.cwiseAbs2();
  }
  finish_scales(nullptr);
}

void BlockSlice::finish_scales(const std::function<void()>& pool) {
  function_.join(as_span(scales_));
  if (pool) pool();
  for (double& scale : scales_) scale = scale > 0 && scale < kInfinity ? 1 / std::sqrt(scale) : 1;
}

// The mean square of a row's product with normal vectors is its squared norm.
void BlockSlice::estimate_rows(ScalingPass& pass, const std::function<void()>& pool) {
  const int samples = probes_for(function_.is_opaque() ? 0 : function_.traits().bytes, 16);
  std::mt19937_64 bits;
  std::normal_distribution<double> normal;
  const auto draw = [&](double scale) { return scale * normal(bits); };
  std::vector<Row> rows(function_.rows());
  std::iota(rows.begin(), rows.end(), 0);
  Vector product(function_.rows());
  scales_.setZero();
  for (int sample = 0; sample < samples; ++sample) {
    function_.derivative(rows, pass.variable_scales.unaryExpr(draw), product.data());
    if (owns_rows()) scales_ += product.cwiseAbs2() / samples;
  }
  finish_scales(pool);
  for (int sample = 0; sample < samples; ++sample) {
    product = scales_.unaryExpr(draw);
    Vector pullback = Vector::Zero(pass.column_squares.size());
    function_.add_pullback(rows, product.data(), pullback);
    pass.column_squares += pullback.cwiseAbs2() / samples;
  }
}

}  // namespace sesqm
