// The vector code under every dense term, dispatched at run time to the widest instructions.
#pragma once

#include <array>
#include <cstddef>

namespace sesqm {

/// Lines are taken four at a time, which shares each load of x and each update of the output.
inline constexpr int kLinesAtOnce = 4;

/// Doubles in a cache line. A load that straddles two costs so much that long lines are padded.
inline constexpr std::ptrdiff_t kAlignedEntries = 8;

/// How far ahead a long stream is best fetched.
inline constexpr std::ptrdiff_t kFetchAhead = 128;

/// What lines of about this length start and end on a multiple of.
inline std::ptrdiff_t granule_for(std::ptrdiff_t length) {
  return length >= 6 * kAlignedEntries ? kAlignedEntries : 1;
}
inline std::ptrdiff_t round_up(std::ptrdiff_t count, std::ptrdiff_t granule) {
  return (count + granule - 1) / granule * granule;
}

using LineStarts = std::array<const double*, kLinesAtOnce>;
using LineNumbers = std::array<double, kLinesAtOnce>;

/// One pass along `count` lines of one length, which does either half or both:
///   dots[i] += dotted[i] . x          if x is set
///   out += sum of weights[i] added[i] if out is set
/// A line's result does not depend on the lines beside it, nor on the other half.
struct LinePass {
  int count = 0;
  std::ptrdiff_t length = 0;

  const double* x = nullptr;
  LineStarts dotted{};
  LineNumbers dots{};
  /// What to fetch meanwhile, in step with each line, or at half that pace in a pass that only
  /// adds. Any address is safe.
  LineStarts next{};

  double* out = nullptr;
  LineStarts added{};
  LineNumbers weights{};
};

void run(LinePass& pass);

/// The instruction set that run() uses on this processor.
const char* kernel_target();

}  // namespace sesqm
