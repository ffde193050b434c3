#pragma once

#include <memory>

#include "sesqm/array.h"

namespace sesqm::conic {

class SoftRows;

/// The part of a problem that a program holds. The other rows are thought to be slack, and the
/// other variables to be zero. Entries are 1 or 0, and the vectors are empty for the whole.
struct Selection {
  Vector rows;  ///< those that this rank speaks for
  Vector variables;

  /// The rest is for a selection of soft rows, which may be left out where they are violated too.
  std::shared_ptr<const SoftRows> soft{};
  /// By soft row: 1 if it is left out as too high, -1 as too low, and else 0.
  Vector sides{};
  /// In round 0 the rows are a sample, and stand for the others.
  Index round = 0;

  bool is_whole() const { return variables.size() == 0; }
  bool is_sample() const { return soft && round == 0; }
  bool has_row(Index row) const { return is_whole() || rows[row] != 0; }
  bool has_variable(Index j) const { return is_whole() || variables[j] != 0; }
};

}  // namespace sesqm::conic
