// The fastest ways to read memory and do nothing with it: the yardstick of every kernel.
#pragma once

#include <cstddef>

namespace sesqm::bench {

struct StreamStyle {
  int streams = 1;           ///< 1, 2, 4 or 8 stretches of the array, read side by side
  std::ptrdiff_t ahead = 0;  ///< entries by which a software prefetch leads; 0 for none
};

/// Every style reads whole blocks of this many entries.
inline constexpr std::ptrdiff_t kStreamBlock = 256;

/// The sum of `count` entries, a multiple of kStreamBlock, with the processor's widest vectors.
double stream_sum(const double* entries, std::ptrdiff_t count, StreamStyle style);

}  // namespace sesqm::bench
