// The vector code under every dense term, dispatched at run time to the widest instructions.
#pragma once

#include <array>
#include <cstddef>

namespace sesqm {

/// Memory is fastest when so many far-apart streams are read side by side.
inline constexpr int kStreams = 4;

/// A stream can hold two lines, woven: a cache line of one, then one of the other. Eight lines then
/// share each load of x and each update of the output, and the processor still sees four streams.
inline constexpr int kWoven = 2;

/// Doubles in a cache line. A load that straddles two costs so much that long lines are padded.
inline constexpr std::ptrdiff_t kAlignedEntries = 8;

/// What lines of about this length start and end on a multiple of.
inline std::ptrdiff_t granule_for(std::ptrdiff_t length) {
  return length >= 6 * kAlignedEntries ? kAlignedEntries : 1;
}
inline std::ptrdiff_t round_up(std::ptrdiff_t count, std::ptrdiff_t granule) {
  return (count + granule - 1) / granule * granule;
}

/// Where entry `at` of a line lies, from that line's first entry.
constexpr std::ptrdiff_t woven_place(std::ptrdiff_t at, int weave) {
  return at + (at & -kAlignedEntries) * (weave - 1);
}

using StreamStarts = std::array<const double*, kStreams>;
/// One for each line, stream by stream.
using LineNumbers = std::array<double, std::size_t{kStreams} * kWoven>;

/// One pass along `count` streams of `weave` lines each, which does either half or both:
///   dots[i] += dotted line i . x            if x is set
///   out += sum of weights[i] added line i   if out is set
/// A line's result does not depend on the lines beside it, its weave, or the other half.
struct LinePass {
  int count = 0;
  int weave = 1;
  std::ptrdiff_t length = 0;  ///< of a line; in whole cache lines if they are woven

  const double* x = nullptr;
  StreamStarts dotted{};
  LineNumbers dots{};

  double* out = nullptr;
  StreamStarts added{};
  LineNumbers weights{};
  /// What a pass that only adds fetches meanwhile, at half its pace. Any address is safe.
  StreamStarts next{};
};

void run(LinePass& pass);

/// The instruction set that run() uses on this processor.
const char* kernel_target();

}  // namespace sesqm
