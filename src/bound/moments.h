// What a relaxation's moments suggest: rows to add, and points to start from.
#pragma once

#include <cstdint>

#include "bound/conic_program.h"

namespace sesqm::bound {

/// The cuts within the cliques that the moments violate, up to `most` of the worst.
std::vector<Cut> violated_cuts(const Relaxation& relaxation, const Moments& moments, Index most);

/// Points x: the mean, and then draws from the normal distribution that has these moments.
std::vector<Vector> rounded_points(const Relaxation& relaxation, const Moments& moments,
                                   Index count, std::uint64_t seed);

}  // namespace sesqm::bound
