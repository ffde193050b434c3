#pragma once

#include "sesqm/problem.h"

namespace sesqm {

/// Estimated memory, in bytes.
struct Footprint {
  double data = 0;          ///< the whole problem, as it is held in memory
  double largest_rank = 0;  ///< the fullest rank's data and working state
};

/// Local; reads no large array whole.
Footprint estimate_footprint(const Problem& problem, int ranks);

}  // namespace sesqm
