#pragma once

#include "kinds/operators/operator_kind.h"
#include "linalg/fft.h"

namespace sesqm {

/// The spectrum of an array. A real one whose last side is even is paired: its odd points stand as
/// the imaginary parts of its even ones, which halves the transform.
class GridSpectrum {
 public:
  GridSpectrum(const Grid& grid, bool is_real);

  Fft& fft() { return fft_; }
  bool is_paired() const { return is_paired_; }
  /// Of the array that is transformed.
  const std::vector<Index>& sides() const { return sides_; }
  Index points() const { return fft_.lines() * fft_.line_length(); }
  /// The negative of one of its flat frequencies.
  Index mirror_of(Index frequency) const;

  /// Takes a real array whose points are `stride` apart.
  void load_real(const double* x, Index stride);
  /// The adjoint.
  void add_real_to(double* x, Index stride);

  /// Of a transform, in bytes that could be streamed meanwhile.
  static double work(const Grid& grid);

 private:
  bool is_paired_;
  std::vector<Index> sides_;
  Fft fft_;
};

}  // namespace sesqm
