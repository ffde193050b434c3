// One row of a set that treats each row alone.
#pragma once

#include <algorithm>

#include "kinds/sets/excess.h"
#include "support/numbers.h"

namespace sesqm {

/// lower <= c_i <= upper, which h treats as two rows.
struct Interval {
  double lower = -kInfinity;
  double upper = 0;
  /// The least value of h as a function of c; none for `zero`, whose two rows are independent.
  double lowest_level = -kInfinity;

  bool is_ball() const { return lowest_level > -kInfinity; }
  double h(double c) const { return std::max(c - upper, lower - c); }
  double project(double c) const { return std::clamp(c, lower, upper); }

  void add_excess(double c, double level, Excess& excess) const {
    excess.add_above(level, c - upper);
    if (lower > -kInfinity) excess.add_above(level, lower - c);
  }

  /// The gradient of half the squared distance to {h <= level}. Adds that square to `squares`.
  double residual(double c, double level, double& squares) const {
    const double above = std::max(c - upper - level, 0.0);
    const double below = std::max(lower - c - level, 0.0);
    squares += above * above + below * below;
    return above - below;
  }

  /// y c less the support function at y, where that is finite.
  double pairing(double c, double y) const {
    const double side = y > 0 ? upper : lower;
    return y * (c - (std::isfinite(side) ? side : 0.0));
  }
  /// How far y lies outside the polar cone.
  double wrong_sign(double y) const {
    return std::isfinite(y > 0 ? upper : lower) ? 0 : std::abs(y);
  }
};

}  // namespace sesqm
