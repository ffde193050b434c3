// The discrete Fourier transform of four lines side by side, of any length.
#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <memory>
#include <vector>

namespace sesqm {

inline constexpr std::ptrdiff_t kLinesSideBySide = 4;
/// A larger prime goes by Rader's algorithm.
inline constexpr int kLargestDirectRadix = 13;

/// Decimation in frequency, in place.
struct LinePlan {
  /// Cuts each block into `radix` parts of `span` points.
  struct Stage {
    int radix = 0;
    std::ptrdiff_t span = 0;
    std::vector<std::complex<double>> twiddles{};  ///< [span, radix - 1]
    /// The roots of unity; for Rader's algorithm, the spectrum of its filter.
    std::vector<std::complex<double>> roots{};
    std::shared_ptr<const LinePlan> cyclic{};  ///< of length radix - 1
    std::vector<int> powers{};                 ///< of a generator, modulo the radix
  };

  std::ptrdiff_t length = 1;
  std::vector<Stage> stages;
  std::vector<int> places;     ///< where the stages leave each frequency
  std::ptrdiff_t scratch = 0;  ///< the numbers that a transform needs beside its lines
};

// A point's imaginary part lies `imaginary` numbers after its real one. The exponent is negative,
// and so is positive if the two parts are swapped. Nothing is scaled.

/// Of adjoining columns, whose points are `stride` apart.
void transform_columns(const LinePlan& plan, double* first, std::ptrdiff_t imaginary,
                       std::ptrdiff_t stride, double* scratch);
/// Of any rows, each with room for a multiple of four points. A row may be listed again.
void transform_rows(const LinePlan& plan, const std::array<double*, kLinesSideBySide>& rows,
                    std::ptrdiff_t imaginary, double* scratch);

/// The numbers from the real parts in a scratch to the imaginary ones, which keeps them in
/// different sets of the cache.
inline std::ptrdiff_t plane_size(std::ptrdiff_t length) {
  return kLinesSideBySide * ((length + 3) / 4 * 4 + 6);
}

}  // namespace sesqm
