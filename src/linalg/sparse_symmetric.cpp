#include "linalg/sparse_symmetric.h"

#include "support/deadline.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

constexpr Index kMostEstimateSteps = 1000;

}  // namespace

bool SparseSymmetric::can_factor() {
  constexpr double kMostWork = 3e11;
  constexpr double kMostBytes = 1e9;
  if (can_factor_) return *can_factor_;
  SparsePattern shifted = pattern_;
  for (int i = 0; i < shifted.side; ++i) {
    shifted.rows.push_back(i);
    shifted.columns.push_back(i);
  }
  factor_ = make_sparse_factor(std::move(shifted), {.keep = true, .is_reused = false}, Team());
  can_factor_ = factor_->work() <= kMostWork && factor_->bytes() <= kMostBytes;
  if (!*can_factor_) factor_.reset();
  return *can_factor_;
}

bool SparseSymmetric::is_definite(const Vector& values, double shift) {
  if (!can_factor()) return estimated_shift(values) <= shift;
  const std::span<double> room = factor_->values();
  std::fill(std::ranges::copy(values, room.begin()).out, room.end(), shift);
  return factor_->factor() == 0;
}

double SparseSymmetric::test_work() {
  constexpr double kWorkPerEntry = 50;
  if (can_factor()) return factor_->work();
  return kWorkPerEntry * kMostEstimateSteps * static_cast<double>(pattern_.rows.size());
}

double SparseSymmetric::least_shift(const Vector& values) {
  constexpr double kRounding = 1e-14;
  constexpr double kNearEnough = 1.1;
  if (!all_finite(values)) return kNaN;
  if (!can_factor()) return estimated_shift(values);
  double high = spectral_bound(values);
  double low = kRounding * high;
  if (high == 0 || is_definite(values, low)) return 0;
  while (high > kNearEnough * low) {
    const double middle = std::sqrt(low * high);
    (is_definite(values, middle) ? high : low) = middle;
  }
  return high;
}

RitzPairs SparseSymmetric::lowest_pairs(const Vector& values, const LanczosEffort& effort) const {
  const auto multiply = [&](const Vector& v, Vector& product) {
    check_deadline();
    product.setZero();
    for (Index e = 0; e < values.size(); ++e) {
      const int i = pattern_.rows[e];
      const int j = pattern_.columns[e];
      product[i] += values[e] * v[j];
      if (i != j) product[j] += values[e] * v[i];
    }
  };
  return lowest_ritz_pairs(multiply, pattern_.side, effort);
}

double SparseSymmetric::spectral_bound(const Vector& values) const {
  Vector sums = Vector::Zero(pattern_.side);
  for (Index e = 0; e < values.size(); ++e) {
    sums[pattern_.rows[e]] += std::abs(values[e]);
    if (pattern_.rows[e] != pattern_.columns[e]) sums[pattern_.columns[e]] += std::abs(values[e]);
  }
  return largest_magnitude(sums);
}

double SparseSymmetric::estimated_shift(const Vector& values) const {
  constexpr double kSettled = 1e-10;
  const LanczosEffort effort{.most_steps = kMostEstimateSteps,
                             .absolute = kSettled * spectral_bound(values)};
  return worse(0, -lowest_pairs(values, effort).values[0]);
}

}  // namespace sesqm
