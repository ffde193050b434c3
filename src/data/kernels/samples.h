// The vector code under a dense loss, dispatched at run time to the widest instructions.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace sesqm {

/// So many finite numbers must follow the last line, since a pass reads whole vectors.
inline constexpr std::ptrdiff_t kSamplePadding = 8;

/// One pass over two lists of lines of a matrix in C order; either list may be empty:
///   dots[k] = line dotted[k] . x
///   out += sum of weights[k] * line added[k]
/// The halves run side by side, so that memory is busy while cached lines are added.
template <class Number>
struct SamplePass {
  const Number* lines;
  std::ptrdiff_t width;

  std::span<const std::int32_t> dotted{};
  const double* x = nullptr;
  double* dots = nullptr;

  std::span<const std::int32_t> added{};
  const double* weights = nullptr;
  double* out = nullptr;
};

void run(const SamplePass<double>& pass);
void run(const SamplePass<float>& pass);

}  // namespace sesqm
