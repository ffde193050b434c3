// The vector code under the Hessians of packed tensors.
#pragma once

#include "data/kernels/lines.h"

namespace sesqm {

/// One pass over woven quadratics, each with the coefficients of x_j x_k for first <= j <= k in
/// lexicographic order:
///   gradients[i] += quadratic i's at x
///   sum += weights[i] * quadratic i's coefficients
/// x, the gradients and the columns of `sum` start on cache lines, and have room to the end of
/// one, which in x holds zeros.
struct TrianglePass {
  std::ptrdiff_t first = 0;
  std::ptrdiff_t variables = 0;
  std::ptrdiff_t padding = 0;  ///< before the first coefficient
  const double* woven = nullptr;
  const double* x = nullptr;
  std::array<double*, kWoven> gradients{};
  double* dots = nullptr;  ///< scratch for kWoven numbers a variable
  std::array<double, kWoven> weights{};
  double* sum = nullptr;
  const std::ptrdiff_t* offsets = nullptr;  ///< x_j x_k is at sum[offsets[j] + k]
};

void run(const TrianglePass& pass);

}  // namespace sesqm
