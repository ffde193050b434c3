// The mean of the largest entries is not positive.
#include <fmt/format.h>

#include <array>

#include "kinds/root.h"
#include "kinds/sets/coupled_set.h"

namespace sesqm {
namespace {

/// Finds the entry of a given rank in a vector that is spread over ranks, from histograms of ever
/// fewer candidates.
class Selection {
 public:
  /// `place` counts from 1, the largest. The entries must be finite.
  double find(std::span<const double> entries, double place, const Spread& spread) {
    while (true) {
      std::array edges = {-kInfinity, -kInfinity};
      if (const auto own = Vector::Map(entries.data(), std::ssize(entries)); own.size() > 0) {
        edges = {own.maxCoeff(), -own.minCoeff()};
      }
      spread.max(edges);
      const double top = edges[0];
      const double density = (kBins - 1) / (top + edges[1]);
      if (!(density < kInfinity && density > 0)) return top;
      const auto bin_of = [&](double entry) { return static_cast<int>((top - entry) * density); };
      std::array<double, kBins> counts{};
      for (const double entry : entries) counts[bin_of(entry)] += 1;
      spread.sum(counts);
      int bin = 0;
      while (bin + 1 < kBins && counts[bin] < place) place -= counts[bin++];
      next_.clear();
      for (const double entry : entries) {
        if (bin_of(entry) == bin) next_.push_back(entry);
      }
      candidates_.swap(next_);
      entries = candidates_;
    }
  }

 private:
  static constexpr int kBins = 256;

  std::vector<double> candidates_;
  std::vector<double> next_;
};

/// h = the mean of the largest k entries. A residual is z - a, clipped to [0, b - a], for two
/// thresholds: it adds up to k (b - a), and a + sum of max(z - b, 0) / k is the level.
class TailMean final : public CoupledSet {
 public:
  using CoupledSet::CoupledSet;

  double analyse(const Vector& z) override {
    std::array sums = {z.sum(), static_cast<double>(z.size())};
    spread().sum(sums);
    given_ = std::isfinite(sums[0]) ? sums[1] : 0;
    if (given_ < tail_) return h_ = kNaN;
    low_ = quantile_ = selection_.find(as_span(z), std::ceil(tail_), spread());
    return h_ = quantile_ + spread().sum_of((z.array() - quantile_).max(0.0).sum()) / tail_;
  }

  Excess excess(const Vector& z, double level) override {
    Excess total;
    if (h_ == level) total.add_above(level, h_, tail_);
    if (!(h_ > level)) return total;
    find_thresholds(z, level);
    const double slope = between_ > 0 ? square(tail_) / face_squares() : above_;
    return {tail_ * (high_ - low_) + slope * level, slope};
  }

  double residual(const Vector& z, double level, Vector& gradient) override {
    is_capped_ = false;
    if (!(h_ > level)) {
      gradient.setConstant(z.size(), std::isnan(h_) ? kNaN : 0);
      return std::isnan(h_) ? kNaN : 0;
    }
    find_thresholds(z, level);
    is_capped_ = tail_ * (high_ - low_) > cap();
    if (is_capped_) find_capped_thresholds(z);
    gradient = (z.array().min(high_) - low_).max(0.0);
    const double squares = spread().sum_of(gradient.squaredNorm());
    if (!is_capped_) return squares;
    const double left = low_ + spread().sum_of((z.array() - high_).max(0.0).sum()) / tail_;
    return squares + 2 * cap() * left;
  }

  // The projection onto the face of the polar cone on which the residual lies. It centres the rows
  // between the thresholds, and adds one direction.
  std::optional<DiagonalPlusLowRank> derivative(const Vector& z, double most) const override {
    if (!(h_ > 0)) return DiagonalPlusLowRank{Vector::Zero(z.size()), {}};
    DiagonalPlusLowRank matrix{
        sample_of((z.array() > low_ && z.array() < high_).cast<double>(), most), {}};
    if (between_ > 0) matrix.outers.emplace_back(-1 / between_, matrix.diagonal);
    if (!is_capped_) {
      matrix.outers.emplace_back(1 / face_squares(),
                                 (z.array() >= high_).select(1, share() * matrix.diagonal));
    }
    return matrix;
  }

  double wrong_sign(const Vector& /*c*/, const Vector& y) override {
    std::array edges = {0.0, 0.0};
    if (y.size() > 0) edges = {-y.minCoeff(), y.maxCoeff()};
    spread().max(edges);
    return worse(edges[0], edges[1] - spread().sum_of(y.sum()) / tail_);
  }

  double dual_norm(const Vector& y) const override { return spread().sum_of(y.sum()); }
  double steepness() const override { return 1 / tail_; }
  double summands() const override { return tail_; }
  double work() const override { return 60.0 * static_cast<double>(spread().rows); }
  std::optional<Tail> tail() const override {
    return Tail{given_ < tail_ ? -kInfinity : std::min(low_, quantile_), h_ - quantile_};
  }

 private:
  /// What each row between the thresholds has of the weight that those above leave.
  double share() const { return between_ > 0 ? (tail_ - above_) / between_ : 0; }
  double face_squares() const { return std::max(above_ + between_ * square(share()), kEpsilon); }

  void find_thresholds(const Vector& z, double level) {
    // The upper threshold is at least the quantile, and the lower one rises with it.
    const double least_low = level - (h_ - quantile_);
    near_.resize(z.size() + 1);
    Index count = 0;
    for (const double entry : z) {
      near_[count] = entry;
      count += entry >= least_low ? 1 : 0;
    }
    const auto near = as_span(near_).first(count);
    const auto shortfall = [&](double high) { return try_threshold(near, level, high); };
    const double highest = h_ + 2 * (h_ - level) * static_cast<double>(spread().rows) / tail_;
    const double found = tail_ >= static_cast<double>(spread().rows)
                             ? quantile_
                             : rising_root(shortfall, quantile_, highest, quantile_);
    if (found != high_ || tail_ >= static_cast<double>(spread().rows)) shortfall(found);
  }

  /// At the price, the residual adds up to the cap, so the thresholds are cap / k apart.
  void find_capped_thresholds(const Vector& z) {
    const double width = cap() / tail_;
    near_.resize(z.size() + 1);
    Index count = 0;
    for (const double entry : z) {
      near_[count] = entry;
      count += entry >= quantile_ - width ? 1 : 0;
    }
    const auto near = near_.head(count).array();
    const auto shortfall = [&](double low) -> Tangent {
      low_ = low;
      high_ = low + width;
      std::array sums = {(near.min(high_) - low).max(0.0).sum(),
                         static_cast<double>((near >= high_).count()),
                         static_cast<double>((near > low && near < high_).count())};
      spread().sum(sums);
      above_ = sums[1];
      between_ = sums[2];
      return {cap() - sums[0], between_, cap() + between_ * std::abs(low)};
    };
    shortfall(rising_root(shortfall, quantile_ - width, quantile_, quantile_ - width / 2));
  }

  /// Takes `high` as the upper threshold, and returns by how much the residual's sum falls short.
  Tangent try_threshold(std::span<const double> entries, double level, double high) {
    std::array over = {0.0, 0.0};
    for (const double entry : entries) {
      over[0] += std::max(entry - high, 0.0);
      over[1] += entry >= high ? 1 : 0;
    }
    spread().sum(over);
    const double low = level - over[0] / tail_;
    std::array within = {0.0, 0.0};
    for (const double entry : entries) {
      const double counts = static_cast<int>(entry > low) & static_cast<int>(entry < high);
      within[0] += counts * (entry - low);
      within[1] += counts;
    }
    spread().sum(within);
    high_ = high;
    low_ = low;
    above_ = over[1];
    between_ = within[1];
    const double missing = tail_ - above_;
    return {missing * (high - low) - within[0], (square(missing) + between_ * above_) / tail_,
            (std::abs(missing) + between_) * (std::abs(high) + std::abs(low))};
  }

  /// k. With less than one entry, the mean is the largest.
  double tail_ = std::max((1 - set().level) * static_cast<double>(spread().rows), 1.0);
  Selection selection_;
  double given_ = 0;  ///< entries, if all are finite
  double h_ = 0;
  double quantile_ = 0;  ///< the least entry that counts in the mean
  Vector near_;
  double low_ = 0;      ///< a
  double high_ = 0;     ///< b
  double above_ = 0;    ///< how many entries reach b
  double between_ = 0;  ///< and how many lie between the two
  bool is_capped_ = false;
};

SetTraits cvar_traits(const Set& /*set*/) {
  return {.shape = SetShape::cvar,
          .convex_for = ConvexFor::convex_rows,
          .make = construct<TailMean>,
          .can_spread = true,
          .bytes_per_row = 8};
}

void check_level(const Set& set, Index /*rows*/, const std::string& place) {
  demand(set.level >= 0 && set.level < 1, place + "@level",
         fmt::format("is {}; it must be at least 0 and below 1", set.level));
  demand(set.price.size() <= 1, place + "/price", "must be one number");
}

const SetKind kCvar({"cvar", {"level"}, {"price"}, 2}, {cvar_traits, check_level});

}  // namespace
}  // namespace sesqm
