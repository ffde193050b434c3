#pragma once

#include <algorithm>

#include "support/numbers.h"

namespace sesqm {

/// A function at a point. `size` is that of the terms that were added up in the value.
struct Tangent {
  double value;
  double slope;
  double size;
};

/// The root of a function that is negative below it and positive above, by Newton's method from
/// `at`, kept within [low, high].
template <class Function>
double rising_root(Function function, double low, double high, double at) {
  constexpr int kMostRounds = 200;
  double last_step = kInfinity;
  double earlier_step = kInfinity;
  for (int round = 0; round < kMostRounds; ++round) {
    const auto [value, slope, size] = function(at);
    if (value == 0 || std::isnan(value) || std::abs(value) < 2 * kEpsilon * size) break;
    (value < 0 ? low : high) = at;
    double next = at - value / slope;
    const double resolution = 2 * kEpsilon * std::abs(at);
    if (high - low <= resolution || (slope < kInfinity && std::abs(next - at) <= resolution)) break;
    if (!(next > low && next < high) || std::abs(next - at) > earlier_step / 2) {
      // A bracket of many orders of magnitude is halved in their number.
      const bool wide = high - low > 16 * (1 + std::min(std::abs(low), std::abs(high)));
      next = wide ? std::sinh((std::asinh(low) + std::asinh(high)) / 2) : (low + high) / 2;
    }
    earlier_step = last_step;
    last_step = std::abs(next - at);
    at = next;
  }
  return at;
}

}  // namespace sesqm
