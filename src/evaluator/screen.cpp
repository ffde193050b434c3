#include "evaluator/screen.h"

#include <algorithm>
#include <numeric>

namespace sesqm {
namespace {

constexpr float kMustRead = -1;

}  // namespace

Screen::Screen(const RowMap& map, const Interval& interval, bool enabled)
    : interval_(interval),
      kind_(enabled && interval.lower < interval.upper ? map.traits().screening : Screening::never),
      affine_(map.traits().affine),
      rows_(map.rows()),
      expiry_(kind_ == Screening::never ? 0 : rows_, kMustRead) {}

void Screen::forget() {
  std::ranges::fill(expiry_, kMustRead);
  odometer_ = 0;
  following_ = false;
}

void Screen::select(const Vector& x, double level, RowMap& map, std::vector<Row>& live) {
  if (kind_ == Screening::never) {
    live.resize(rows_);
    std::iota(live.begin(), live.end(), 0);
    return;
  }
  follow(x, level);
  live.clear();
  live.reserve(rows_);
  const float now = std::nextafter(static_cast<float>(odometer_), HUGE_VALF);
  // Late in a solve most stretches hold no expired row, and counting them vectorises.
  constexpr Index kStretch = 64;
  std::array<Row, kStretch> found{};
  for (Index first = 0; first < rows_; first += kStretch) {
    const auto stretch = std::span(expiry_).subspan(first, std::min(kStretch, rows_ - first));
    int expired = 0;
    for (const float expiry : stretch) expired += expiry > now ? 0 : 1;
    if (expired == 0) continue;
    for (int k = 0, count = 0; count < expired; ++k) {
      found[count] = static_cast<Row>(first + k);
      count += stretch[k] > now ? 0 : 1;
    }
    live.insert(live.end(), found.begin(), found.begin() + expired);
  }
  if (kind_ == Screening::by_expansion) drop_enclosed(map, live);
}

void Screen::follow(const Vector& x, double level) {
  if (kind_ == Screening::by_expansion) {
    level_ = level;
    return;
  }
  // Expiries hold for any level above theirs; the margin spares a fresh start at each small change.
  if (level < level_ || level > level_ / 8 || !std::isfinite(odometer_)) {
    level_ = 2 * level;
    forget();
  }
  const bool largest = kind_ == Screening::by_largest_move;
  if (following_) odometer_ += largest ? largest_magnitude(x - last_x_) : (x - last_x_).norm();
  length_ = largest ? largest_magnitude(x) : x.norm();
  last_x_ = x;
  following_ = true;
}

void Screen::drop_enclosed(RowMap& map, std::vector<Row>& live) {
  tested_.clear();
  tested_.reserve(rows_);
  first_.reserve(rows_);
  second_.reserve(rows_);
  std::ranges::copy_if(live, std::back_inserter(tested_),
                       [&](Row row) { return expiry_[row] >= 0; });
  first_.resize(tested_.size());
  second_.resize(tested_.size());
  map.enclosure(tested_, first_.data(), second_.data());
  size_t k = 0;
  size_t kept = 0;
  for (const Row row : live) {
    const bool tested = expiry_[row] >= 0;
    if (!tested || !(interval_.h(first_[k]) + second_[k] < level_)) live[kept++] = row;
    k += tested ? 1 : 0;
  }
  live.resize(kept);
}

void Screen::record(Rows rows, const double* values, const Vector& centre, RowMap& map) {
  if (kind_ == Screening::never) return;
  const bool by_odometer = kind_ != Screening::by_expansion;
  // A polynomial's slope is bounded only nearby.
  const double range = affine_ ? 1e30 : length_ / 4;
  first_.resize(rows.size());
  if (by_odometer) map.slopes(rows, length_ + range, first_.data());
  for (size_t k = 0; k < rows.size(); ++k) {
    const double slack = level_ - interval_.h(values[k]);
    float& expiry = expiry_[rows[k]];
    if (!(slack > 0) || centre[rows[k]] != 0) {
      expiry = kMustRead;
    } else if (by_odometer) {
      const double distance = std::min(slack / first_[k], range) - 1e-12 * length_;
      expiry = static_cast<float>(std::clamp((odometer_ + distance) * (1 - 1e-6), -1.0, 1e30));
    } else {
      expiry = 0;
    }
  }
}

}  // namespace sesqm
