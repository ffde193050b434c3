#pragma once

#include "data/kernels/lines.h"

namespace sesqm {

/// Where a line is stored.
struct LineTarget {
  double* start = nullptr;
  int weave = 1;
  /// Whether to write past the caches, which is faster if the data will not stay there. The line
  /// must then fill whole cache lines. One plain store would wait for memory, so those that a copy
  /// covers in part are filled up with zeros.
  bool streams = false;
};

/// Copies to the places of a line from `begin` to `end`, and returns the sum of the squares.
double copy_into_line(const double* from, std::ptrdiff_t begin, std::ptrdiff_t end,
                      const LineTarget& line);
/// Sets those places to zero. If the line streams, shared cache lines are left to the copy.
void clear_in_line(std::ptrdiff_t begin, std::ptrdiff_t end, const LineTarget& line);

}  // namespace sesqm
