// The vector code under every dense term, dispatched at run time to the widest instructions.
#pragma once

#include <array>
#include <cstddef>

namespace sesqm {

/// Lines are taken four at a time, which shares each load of x and each update of the output.
inline constexpr int kLinesAtOnce = 4;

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
  /// Where each dotted line's successor starts, to fetch it meanwhile; any address is safe.
  LineStarts next{};

  double* out = nullptr;
  LineStarts added{};
  LineNumbers weights{};
};

void run(LinePass& pass);

/// The instruction set that run() uses on this processor.
const char* kernel_target();

}  // namespace sesqm
