// Matrices that are never stored (docs/operators.md). One converts to a Matrix, and so stands
// wherever a matrix does, apart from the objective's `quadratic`.
#pragma once

#include <string>
#include <vector>

#include "sesqm/oracles.h"

namespace sesqm {

/// Writes the product of a matrix with v into `product`, which starts as zero.
using Product = std::function<void(const VectorIn& v, VectorOut product)>;

/// Its x is an array of `shape`, with `channels` numbers at each point, in C order. Complex numbers
/// are pairs.
struct Operator {
  /// "fourier", "convolution", "differences", "wavelet" or "product"; "none" for your own.
  std::string kind = "none";
  Array shape{};  ///< one to three sides, with N points in all
  Index channels = 1;
  bool transpose = false;

  Array samples{};  ///< fourier: distinct flat frequencies; all by default
  Array masks{};    ///< fourier: [k, N, 2]; one of ones by default
  Array kernel{};   ///< convolution: periodic, and centred at half its sides
  Array filter{};   ///< wavelet: the taps of an orthogonal low-pass filter
  Index levels = 0;
  std::vector<Matrix> factors{};  ///< product: the first is on the left

  // Your own. Every rank gives both products, and any may be the one that calls them.
  Index rows = 0;
  Index columns = 0;
  Product multiply{};
  Product multiply_transposed{};
};

}  // namespace sesqm
