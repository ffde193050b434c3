// With many variables each pass over a vector is bound by memory. Several passes over one chunk
// after another cost little more than one.
#pragma once

#include <algorithm>

#include "sesqm/array.h"

namespace sesqm {

/// Consecutive entries.
struct Chunk {
  /// The chunks of a dozen vectors stay in the core's cache. Shorter ones end before the
  /// processor has learnt to fetch ahead.
  static constexpr Index kSize = 4096;

  template <class Whole>
  auto of(Whole& vector) const {
    return vector.segment(first, size);
  }

  Index first = 0;
  Index size = 0;
};

template <class Visit>
void each_chunk(Index entries, Visit visit) {
  for (Index first = 0; first < entries; first += Chunk::kSize) {
    visit(Chunk{first, std::min(Chunk::kSize, entries - first)});
  }
}

}  // namespace sesqm
