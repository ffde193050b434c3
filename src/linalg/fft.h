#pragma once

#include "linalg/kernels/line_transform.h"
#include "support/buffer.h"

namespace sesqm {

using Complex = std::complex<double>;

/// exp(-2 pi i k / n).
Complex root_of_unity(Index k, Index n);

/// An array of complex numbers and its discrete Fourier transform, in place and unscaled. The array
/// is held as lines, which in turn have the points in C order.
class Fft {
 public:
  explicit Fft(std::vector<Index> sides);

  Index lines() const { return lines_; }
  Index line_length() const { return sides_.back(); }
  double* real(Index line) { return numbers_.data() + line * stride_; }
  double* imaginary(Index line) { return real(line) + half_; }

  /// Where a flat frequency lies after forward().
  Index place_of(Index frequency) const;
  Complex at(Index place) const { return {numbers_[place], numbers_[place + half_]}; }
  void set(Index place, Complex value) {
    numbers_[place] = value.real();
    numbers_[place + half_] = value.imag();
  }
  void clear() { std::fill_n(numbers_.data(), numbers_.size(), 0.0); }
  /// From now on, forward() need find only these places, and all others are zero for backward().
  void restrict_to(const std::vector<Index>& places);

  void forward();
  /// The adjoint.
  void backward();

 private:
  void transform_axis(size_t axis, bool swapped);
  void transform_lines(bool swapped);
  void twiddle(Index line, double sign);

  /// One long line is folded into a matrix, with twiddles between its two axes.
  bool is_folded_;
  std::vector<Index> sides_;
  Index lines_ = 1;
  Index half_;  ///< from a real part to its imaginary one
  Index stride_;
  std::vector<LinePlan> plans_;
  std::vector<Index> needed_lines_;
  Buffer<double> numbers_;
  Buffer<double> twiddles_;  ///< laid out as the numbers are
  Buffer<double> scratch_;
};

}  // namespace sesqm
