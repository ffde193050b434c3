// The vector code under the Hessians of packed tensors.
#pragma once

#include "data/kernels/lines.h"

namespace sesqm {

/// Where the coefficients of x_j x_k for k >= j, which are column j, begin in a packed quadratic.
constexpr std::ptrdiff_t column_start(std::ptrdiff_t j, std::ptrdiff_t variables) {
  return j * (2 * variables + 1 - j) / 2;
}

/// One pass over some columns of `count` streams, each of which weaves two packed quadratics:
///   sum += weights[i] * quadratic i's coefficients
///   slopes(k, i) += the coefficient of x_j x_k in quadratic i, times x_j
///   dots(j, i) = column j of quadratic i, times x
/// The gradient of a quadratic is its slopes plus its dots. Those and x have a cache line of room
/// at both ends. `sum` is in whole cache lines.
struct TrianglePass {
  int count = 0;
  std::ptrdiff_t variables = 0;
  std::ptrdiff_t first_column = 0;
  std::ptrdiff_t end_column = 0;
  StreamStarts woven{};  ///< from the cache line in which the first column begins
  LineNumbers weights{};
  const double* x = nullptr;
  double* sum = nullptr;
  double* slopes = nullptr;
  double* dots = nullptr;
  std::ptrdiff_t stride = 0;  ///< of both, from one quadratic to the next
};

void run(const TrianglePass& pass);

}  // namespace sesqm
