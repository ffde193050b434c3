#include "transform/conic/sifter.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <random>

namespace sesqm::conic {
namespace {

struct SifterConstants {
  /// The band's half width, in standard errors of a row's value. That after a sample is narrow,
  /// since the next round mends its errors cheaply.
  double first_deviations = 2.3;
  double later_deviations = 4;
  /// Of whether a row is violated, until a sample has shown it.
  double usual_variance = 0.07;
  /// The least rows for each unknown.
  double least_rows = 8;
  /// Rows that were misplaced err in one direction, so the band also has so many for each.
  double room_for_misplaced = 3;
  /// Of the last band. A far narrower one would lose the curvature that holds the point back.
  double least_kept = 0.12;
  /// From this round on a selection only grows, by at least this factor, so the rounds end.
  Index first_growing_round = 4;
  double least_growth = 1.4;
};
constexpr SifterConstants kSifter;

/// A value that the given share of the entries do not exceed.
double quantile_of(Vector entries, double share) {
  const Index place = std::min<Index>(std::lround(share * entries.size()), entries.size() - 1);
  if (place < 0) return 0;
  std::ranges::nth_element(entries, entries.begin() + place);
  return entries[place];
}

}  // namespace

Sifter::Sifter(LocalProblem& local, std::shared_ptr<const SoftRows> soft)
    : local_(local),
      functions_(local),
      soft_(std::move(soft)),
      unknowns_(static_cast<double>(soft_->slacks().size()) - soft_->slacks().sum()) {}

// With a band of twice its size, this makes their sum least.
double Sifter::sample_size() const {
  const double balanced = std::cbrt(square(kSifter.first_deviations * soft_->total()) *
                                    kSifter.usual_variance * unknowns_);
  return std::max(balanced, kSifter.least_rows * unknowns_);
}

double Sifter::foresee() const {
  constexpr double kSamplesInAll = 3;
  constexpr double kRounds = 3;
  // The first steps soon find the tail of a `cvar` block, so there a sample must save more.
  constexpr double kMostShareOfTails = 0.3;
  const auto all = static_cast<double>(local_.overview().rows);
  const double share = (kSamplesInAll * sample_size() + kRounds * (all - soft_->total())) / all;
  const bool are_tails = !local_.overview().priced && soft_->slacks().isZero(0);
  return are_tails && share > kMostShareOfTails ? kInfinity : share;
}

Selection Sifter::without_soft_rows() const {
  Selection selection{Vector::Ones(functions_.rows()), 1 - soft_->slacks().array(), soft_,
                      Vector::Zero(std::ssize(soft_->rows()))};
  for (const SoftRows::SoftRow& soft : soft_->rows()) selection.rows[soft.row] = 0;
  return selection;
}

Selection Sifter::sample() const {
  Selection selection = without_soft_rows();
  std::minstd_rand bits;
  std::bernoulli_distribution is_drawn(std::min(sample_size() / soft_->total(), 1.0));
  // An account with no row in the sample would lose its charges.
  std::vector<char> is_seen(soft_->accounts().size(), 0);
  for (const SoftRows::SoftRow& soft : soft_->rows()) {
    if (is_drawn(bits) || std::exchange(is_seen[soft.account], 1) == 0)
      selection.rows[soft.row] = 1;
  }
  return selection;
}

Sifter::Standings Sifter::stand_at(const Vector& x) {
  Vector slopes;
  Vector c;
  functions_.evaluate(x, slopes, c);
  Vector scales(c.size());
  for (size_t b = 0; b < functions_.blocks().size(); ++b) {
    const OwnedRows& block = functions_.blocks()[b];
    for (Index k = 0; k < block.count; ++k)
      scales[block.first + k] = local_.slices()[b]->scales()[k];
    auto own = c.segment(block.first, block.count);
    if (soft_->takes_block(block.number)) own.array() -= block.level_below_tail(own);
  }
  const Index count = std::ssize(soft_->rows());
  Standings standings{Vector(count), Vector(count)};
  for (Index k = 0; k < count; ++k) {
    const SoftRows::SoftRow& soft = soft_->rows()[k];
    const double value = c[soft.row];
    const double distance = std::abs(soft.interval.h(value)) * scales[soft.row];
    standings.sides[k] =
        (value > soft.interval.upper ? 1 : 0) - (value < soft.interval.lower ? 1 : 0);
    standings.distances[k] = std::isnan(distance) ? 0 : distance;
  }
  return standings;
}

bool Sifter::renew(const Vector& x, Selection& selection) {
  const auto [sides, distances] = stand_at(x);
  const std::vector<SoftRows::SoftRow>& rows = soft_->rows();
  const Vector held =
      Vector::NullaryExpr(sides.size(), [&](Index k) { return selection.rows[rows[k].row]; });
  std::array sums = {held.sum(), sides.sum(), sides.squaredNorm(),
                     1.0 * (held.array() == 0 && sides.array() != selection.sides.array()).count()};
  local_.team().sum(sums);
  const auto [size, side_sum, side_squares, misplaced] = sums;
  if (misplaced == 0 && !selection.is_sample()) return false;

  const double total = soft_->total();
  double wanted = kSifter.least_rows * unknowns_;
  if (selection.is_sample()) {
    const double variance = (side_squares * total - square(side_sum)) / size;
    wanted += 2 * kSifter.first_deviations * std::sqrt(unknowns_ * variance);
  } else {
    wanted += 2 * kSifter.later_deviations * std::sqrt(unknowns_ * misplaced) +
              kSifter.room_for_misplaced * misplaced;
    wanted = std::max(wanted, kSifter.least_kept * size);
  }
  Selection next = without_soft_rows();
  next.round = selection.round + 1;
  const bool grows = next.round >= kSifter.first_growing_round;
  if (grows) wanted = std::max(wanted, kSifter.least_growth * size);
  const double farthest = quantile_of(distances, wanted / total);
  for (Index k = 0; k < sides.size(); ++k) {
    const bool is_selected = distances[k] <= farthest || (grows && held[k] != 0);
    next.rows[rows[k].row] = is_selected ? 1 : 0;
    next.sides[k] = is_selected ? 0 : sides[k];
  }
  selection = std::move(next);
  return true;
}

}  // namespace sesqm::conic
