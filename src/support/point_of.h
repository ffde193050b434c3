#pragma once

#include "sesqm/options.h"
#include "sesqm/result.h"

namespace sesqm {

/// A result with gathered multipliers, as a start or for a check.
inline Point point_of(const Result& result) {
  Point point{.x = result.x, .ray = result.ray};
  for (const Multipliers& y : result.multipliers) point.multipliers[y.block] = y.values;
  for (const auto& [block, factor] : result.factors) point.factors[block] = factor;
  return point;
}

}  // namespace sesqm
