#include "certify/slice_rows.h"

#include <algorithm>
#include <numeric>

namespace sesqm {
namespace {

/// With so light a penalty, the multipliers are the projection of the centre on the polar cone.
constexpr double kNoWeight = 1e-60;
/// More rows of the user's than this are sampled, since each gradient costs a call.
constexpr Index kMostSingleGradients = 256;
constexpr int kSizeSamples = 8;

std::vector<Row> every_row(BlockSlice& slice) {
  std::vector<Row> rows(slice.function().rows());
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

TermSizes term_sizes(const SparseRow& gradient, const Vector& v) {
  TermSizes sizes;
  for (const int j : gradient.columns()) sizes.add(gradient[j] * v[j]);
  return sizes;
}

void add_to_columns(const SparseRow& gradient, ColumnSizes::Weights weights, ColumnSizes& columns) {
  if (weights.in_sum == 0 && weights.in_largest == 0) return;
  for (const int j : gradient.columns()) columns.add(j, gradient[j], weights);
}

TermSizes term_sizes(const StoredRow& row, const Vector& v) {
  const auto terms = row.run_values() * row.beside_run(v);
  TermSizes sizes;
  if (!row.run.empty()) sizes = {terms.abs().sum(), terms.abs().maxCoeff(), terms.sum()};
  row.each_other([&](int j, double entry) { sizes.add(entry * v[j]); });
  return sizes;
}

void add_to_columns(const StoredRow& row, ColumnSizes::Weights weights, ColumnSizes& columns) {
  const auto entries = row.run_values().abs();
  if (weights.in_sum != 0) row.beside_run(columns.sum) += weights.in_sum * entries;
  auto largest = row.beside_run(columns.largest);
  if (weights.in_largest != 0) largest = largest.max(weights.in_largest * entries);
  row.each_other([&](int j, double entry) { columns.add(j, entry, weights); });
}

}  // namespace

Vector probe_factors(Index size, int round) {
  // Knuth's linear congruential generator, whose high bits are the same on every platform.
  std::uint64_t state = 0x9e3779b97f4a7c15 * static_cast<std::uint64_t>(round + 1);
  Vector factors(size);
  for (double& factor : factors) {
    state = state * 6364136223846793005 + 1442695040888963407;
    const double draw = static_cast<double>(state >> 11) * 0x1p-52 - 1;
    factor = draw + std::copysign(0.5, draw);
  }
  return factors;
}

void ColumnSizes::clear(Index variables) {
  sum.setZero(variables);
  largest.setZero(variables);
}

void ColumnSizes::join(const Team& team) {
  team.sum(as_span(sum));
  team.max(as_span(largest));
}

SliceRows::SliceRows(BlockSlice& slice, std::vector<Row> rows)
    : slice_(&slice), rows_(by_rows() ? std::move(rows) : every_row(slice)) {}

SliceRows::SliceRows(BlockSlice& slice) : slice_(&slice), rows_(every_row(slice)) {}

Vector SliceRows::gather(const ListedMultipliers& listed) const {
  Vector values = Vector::Zero(size());
  if (size() == slice_->function().rows()) {
    listed.expand(values);
    return values;
  }
  auto place = rows_.begin();
  for (size_t k = 0; k < listed.rows.size(); ++k) {
    place = std::lower_bound(place, rows_.end(), listed.rows[k]);
    if (place != rows_.end() && *place == listed.rows[k]) {
      values[place - rows_.begin()] = listed.values[k];
    }
  }
  return values;
}

ListedMultipliers SliceRows::scatter(const Vector& values) const {
  ListedMultipliers listed;
  for (Index k = 0; k < size(); ++k) {
    if (values[k] != 0) listed.append(rows_[k], values[k]);
  }
  return listed;
}

Vector SliceRows::piece_sums(Vector values) const {
  if (by_rows()) return values;
  const std::vector<Index>& starts = slice_->set().piece_starts;
  if (starts.empty()) return Vector::Constant(size(), slice_->spread().sum_of(values.sum()));
  for (size_t piece = 1; piece < starts.size(); ++piece) {
    auto entries = values.segment(starts[piece - 1], starts[piece] - starts[piece - 1]);
    entries.setConstant(entries.sum());
  }
  return values;
}

double SliceRows::bound(Index place, double push) const {
  if (!by_rows()) return 0;
  const Interval interval = slice_->set().interval(rows_[place]);
  const bool upper = push == 0 ? std::abs(interval.upper) < std::abs(interval.lower) : push > 0;
  const double bound = upper ? interval.upper : interval.lower;
  return std::isfinite(bound) ? bound : 0;
}

double SliceRows::constant(Index place, double push) const {
  const double own = std::abs(slice_->function().constant(rows_[place]) - bound(place, push));
  if (by_rows()) return own;
  return own + slice_->set().description().radius / std::sqrt(slice_->spread().rows);
}

Vector SliceRows::prices() const {
  const SetPart& set = slice_->set();
  Vector prices = Vector::Constant(size(), kInfinity);
  Index piece = 0;
  for (Index k = 0; set.is_priced() && k < size(); ++k) {
    while (!by_rows() && !set.piece_starts.empty() && set.piece_starts[piece + 1] <= k) ++piece;
    prices[k] = set.price(by_rows() ? rows_[k] : piece);
  }
  return prices;
}

const SparseRow& SliceRows::gradient_at(Index place, SparseRow& scratch) {
  BlockFunction& function = slice_->function();
  if (place < std::ssize(gradients_)) {
    scratch.clear();
    for (const auto& [j, entry] : gradients_[place]) scratch.add(j, entry);
    return scratch;
  }
  function.gradient(rows_[place], scratch);
  if (!function.has_jacobian()) {
    auto& kept = gradients_.emplace_back();
    for (const int j : scratch.columns()) kept.emplace_back(j, scratch[j]);
  }
  return scratch;
}

void SliceRows::read(const Vector& v, const Weigh& weigh, ColumnSizes& columns) {
  BlockFunction& function = slice_->function();
  if (rows_.empty()) return;
  if (!function.has_jacobian() && (!function.is_opaque() || size() > kMostSingleGradients))
    return estimate(v, weigh, columns);
  SparseRow scratch(v.size());
  // Each rank has only a piece of a row that is cut, so its terms are added up first.
  std::vector<TermSizes> joined(function.is_cut() ? size() : 0);
  for (Index k = 0; k < std::ssize(joined); ++k) joined[k] = term_sizes(gradient_at(k, scratch), v);
  static_assert(sizeof(TermSizes) == 3 * sizeof(double));
  if (!joined.empty()) function.join({&joined.front().sum, 3 * joined.size()});
  for (Index k = 0; k < size(); ++k) {
    if (const std::optional<StoredRow> row = function.stored_row(rows_[k])) {
      add_to_columns(*row, weigh(k, term_sizes(*row, v)), columns);
      continue;
    }
    const SparseRow& gradient = gradient_at(k, scratch);
    add_to_columns(gradient, weigh(k, joined.empty() ? term_sizes(gradient, v) : joined[k]),
                   columns);
  }
}

// The largest of a few sums with random signs stands in for both the sum and the largest term.
void SliceRows::estimate(const Vector& v, const Weigh& weigh, ColumnSizes& columns) const {
  const BlockFunction& function = slice_->function();
  const int samples = probes_for(function.is_opaque() ? 0 : function.traits().bytes, kSizeSamples);
  const Vector products = derivative(v);
  Vector sizes = products.cwiseAbs();
  for (int sample = 0; sample < samples; ++sample) {
    sizes = sizes.cwiseMax(derivative(v.cwiseProduct(probe_factors(v.size(), sample))).cwiseAbs());
  }
  Vector in_sum(size());
  Vector in_largest(size());
  for (Index k = 0; k < size(); ++k) {
    const ColumnSizes::Weights weights = weigh(k, {sizes[k], sizes[k], products[k]});
    in_sum[k] = weights.in_sum;
    in_largest[k] = weights.in_largest;
  }
  const auto sampled = [&](const Vector& weights) {
    Vector most = Vector::Zero(v.size());
    for (int sample = 0; sample < samples && !weights.isZero(0); ++sample) {
      Vector pullback = Vector::Zero(v.size());
      add_pullback(weights.cwiseProduct(probe_factors(size(), sample)), pullback);
      most = most.cwiseMax(pullback.cwiseAbs());
    }
    return most;
  };
  columns.sum += sampled(in_sum);
  columns.largest = columns.largest.cwiseMax(sampled(in_largest));
}

Vector SliceRows::derivative(const Vector& v) const {
  Vector product(size());
  slice_->function().derivative(rows_, v, product.data());
  return product;
}

void SliceRows::add_pullback(const Vector& y, Vector& sum) const {
  if (slice_->function().traits().is_operator)
    return slice_->function().add_pullback(rows_, y.data(), sum);
  const ListedMultipliers listed = scatter(y);
  slice_->function().add_pullback(listed.rows, listed.values.data(), sum);
}

void SliceRows::add_curvature(const Vector& y, const Vector& v, Vector& sum) const {
  if (slice_->function().traits().affine) return;
  const ListedMultipliers listed = scatter(y);
  slice_->function().add_curvature(listed.rows, listed.values.data(), v, sum);
}

Vector SliceRows::right_signed(const Vector& y, Index variables) const {
  if (!by_rows()) {
    const Vector nearest = gather(multipliers_about(*slice_, scatter(y), kNoWeight, variables));
    const Vector norms = piece_norms(y);
    return (norms.array() > 0 && nearest.array().abs() > kEpsilon * norms.array())
        .select(nearest, 0);
  }
  Vector kept = y;
  for (Index k = 0; k < size(); ++k) {
    const Interval interval = slice_->set().interval(rows_[k]);
    if (std::isinf(y[k] > 0 ? interval.upper : interval.lower)) kept[k] = 0;
  }
  return kept;
}

Vector SliceRows::relative_excess(const Vector& excess, const Vector& terms, double spill) const {
  const auto ratios = [](const auto& squares, const auto& weighed) -> Vector {
    return (squares.array() == 0).select(0, squares.cwiseQuotient(weighed.cwiseMax(squares)));
  };
  if (by_rows()) return ratios(excess.cwiseAbs2(), excess.cwiseAbs().cwiseProduct(terms));
  const Vector sizes = terms + spill * piece_norms(terms);
  const Vector squares = piece_sums(excess.cwiseAbs2());
  return ratios(squares, piece_sums(excess.cwiseAbs().cwiseProduct(sizes)));
}

ListedMultipliers multipliers_about(BlockSlice& slice, const ListedMultipliers& centre,
                                    double weight, Index variables) {
  const ListedMultipliers own_centre = slice.centre();
  const ListedMultipliers own = slice.multipliers();
  slice.centre() = centre;
  Evaluation unused;
  unused.pullback.setZero(variables);
  slice.reweigh(weight, unused);
  ListedMultipliers found = slice.multipliers();
  slice.centre() = own_centre;
  slice.multipliers() = own;
  return found;
}

void BorrowedScales::set(BlockSlice& slice, Vector scales) {
  slice.scales().swap(scales);
  slice.state_changed();
  const auto is_saved = [&](const auto& saved) { return saved.first == &slice; };
  if (std::ranges::none_of(saved_, is_saved)) saved_.emplace_back(&slice, std::move(scales));
}

void BorrowedScales::give_back() {
  for (auto& [slice, scales] : saved_) {
    slice->scales().swap(scales);
    slice->state_changed();
  }
  saved_.clear();
}

}  // namespace sesqm
