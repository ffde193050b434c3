#include "evaluate/screen.h"

#include <algorithm>
#include <bit>
#include <numeric>

namespace sesqm {
namespace {

constexpr float kMustRead = -1;
constexpr float kLatest = 1e30;
constexpr Index kStretch = 32;
/// A loop that masks these is vectorised, and one that shifts or branches is not.
constexpr auto kBits = [] {
  std::array<std::uint32_t, kStretch> bits{};
  for (Index k = 0; k < kStretch; ++k) bits[k] = 1U << k;
  return bits;
}();

}  // namespace

Screen::Screen(const BlockFunction& function, const SetPart& set, bool enabled)
    : set_(set),
      kind_(enabled && can_screen(function, set) ? function.traits().screening : Screening::never),
      affine_(function.traits().affine),
      rows_(function.rows()) {
  if (kind_ == Screening::never) return;
  clear_with_room(expiry_, rows_ + kStretch);
  expiry_.resize(rows_, kMustRead);
  expiry_.resize(rows_ + kStretch, HUGE_VALF);
  earliest_.resize(rows_ / kStretch + 1, kMustRead);
}

void Screen::forget() {
  std::fill_n(expiry_.begin(), kind_ == Screening::never ? 0 : rows_, kMustRead);
  std::ranges::fill(earliest_, kMustRead);
  odometer_ = 0;
  following_ = false;
}

void Screen::select(const Vector& x, double level, BlockFunction& function,
                    std::vector<Row>& live) {
  clear_with_room(live, rows_);
  if (const Tangents* const tangents = function.tangents())
    return live.assign(tangents->rows().begin(), tangents->rows().end());
  if (kind_ == Screening::never) {
    live.resize(rows_);
    std::iota(live.begin(), live.end(), 0);
    return;
  }
  follow(x, level);
  list_expired(live);
  if (kind_ == Screening::by_expansion) drop_enclosed(function, live);
}

// Late in a solve most stretches hold no expired row. One that does stays due, so its rows'
// expiries may be rewritten freely until it is found to hold none.
void Screen::list_expired(std::vector<Row>& live) {
  const float now = std::min(std::nextafter(static_cast<float>(odometer_), HUGE_VALF), kLatest);
  for (Index first = 0; first < rows_; first += kStretch) {
    float& earliest = earliest_[first / kStretch];
    if (earliest > now) continue;
    const Eigen::Map<const Eigen::Array<float, kStretch, 1>> stretch(&expiry_[first]);
    std::uint32_t expired = 0;
    for (Index k = 0; k < kStretch; ++k) expired |= kBits[k] & (stretch[k] > now ? 0 : ~0U);
    if (expired == 0) earliest = stretch.minCoeff();
    for (; expired != 0; expired &= expired - 1)
      live.push_back(static_cast<Row>(first + std::countr_zero(expired)));
  }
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

void Screen::drop_enclosed(BlockFunction& function, std::vector<Row>& live) {
  clear_with_room(tested_, rows_);
  first_.reserve(rows_);
  second_.reserve(rows_);
  std::ranges::copy_if(live, std::back_inserter(tested_),
                       [&](Row row) { return expiry_[row] >= 0; });
  first_.resize(tested_.size());
  second_.resize(tested_.size());
  function.enclosure(tested_, first_.data(), second_.data());
  set_.measure(tested_, first_.data(), first_.data());
  size_t k = 0;
  size_t kept = 0;
  for (const Row row : live) {
    const bool tested = expiry_[row] >= 0;
    if (!tested || !(first_[k] + second_[k] < level_)) live[kept++] = row;
    k += tested ? 1 : 0;
  }
  live.resize(kept);
}

void Screen::record(Rows rows, const double* h, BlockFunction& function) {
  if (kind_ == Screening::never || function.tangents() != nullptr) return;
  if (kind_ == Screening::by_expansion) {
    for (const Row row : rows) expiry_[row] = *h++ < level_ ? 0 : kMustRead;
    return;
  }
  // A polynomial's slope is bounded only nearby.
  const double range = affine_ ? 1e30 : length_ / 4;
  first_.resize(rows.size());
  function.slopes(rows, length_ + range, first_.data());
  // A row without slack has expired already. One whose figures are NaN is caught below.
  Eigen::Map<Eigen::ArrayXd> distance(first_.data(), std::ssize(rows));
  distance = (level_ - Eigen::ArrayXd::Map(h, distance.size())) / distance;
  const double start = odometer_ - 1e-12 * length_;
  for (Index k = 0; k < distance.size(); ++k) {
    const double expiry = (start + std::min(distance[k], range)) * (1 - 1e-6);
    expiry_[rows[k]] = static_cast<float>(std::min<double>(std::max(-1.0, expiry), kLatest));
  }
}

void Screen::hold(Rows rows) {
  if (kind_ == Screening::never) return;
  for (const Row row : rows) expiry_[row] = kMustRead;
}

}  // namespace sesqm
