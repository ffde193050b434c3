// The families, and the parts that they share. Each gets settings that are complete and in range.
#pragma once

#include <functional>

#include "generate/generate.h"
#include "generate/random.h"

namespace sesqm::families {

Problem convex(const GeneratorSettings& settings);
Problem nonconvex(const GeneratorSettings& settings);
Problem recovery(const GeneratorSettings& settings);
Problem conic(const GeneratorSettings& settings);
Problem scenarios(const GeneratorSettings& settings);

/// An array whose entry at each flat position is `entry(position)`.
template <class Entry>
Array by_entries(Array::Shape shape, const Entry& entry) {
  return {std::move(shape), [entry](Index first, std::span<double> out) {
            for (double& value : out) value = static_cast<double>(entry(first++));
          }};
}

/// An array that is computed `width` entries at a time, and keeps only the last such row.
Array by_rows(Array::Shape shape, Index width,
              std::function<void(Index row, std::span<double> out)> compute);

/// [m, binomial(n + order - 1, order)]. Throws InputError if that overflows.
Array::Shape packed_shape(Index m, Index n, int order);

Domain centred_box(Index n, double bound);

/// What the paper's two families share: the group lasso on pairs of variables, each pair in a ball,
/// `start` projected onto those, and a block "main" of m rows that are slack at 0.
Problem paired_group_lasso(Vector start, Index m, const Draws& slack);

}  // namespace sesqm::families
