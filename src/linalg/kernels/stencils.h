// The vector code under differences, masks, wavelets and many small balls.
#pragma once

#include <array>
#include <cstddef>
#include <span>

namespace sesqm {

/// Consecutive points of a grid, whose neighbours along each axis lie at one distance.
struct DifferenceRun {
  std::ptrdiff_t points;
  std::ptrdiff_t axes;
  std::ptrdiff_t channels;
  std::array<std::ptrdiff_t, 3> strides;  ///< in numbers; 0 at a far edge
};

/// `steps` is [points, axes, channels].
void add_differences(const DifferenceRun& run, const double* x, double* steps);
void add_transposed_differences(const DifferenceRun& run, const double* steps, double* x);

/// Some points of a real or complex x times a complex mask, with their two parts apart.
struct MaskedLine {
  std::ptrdiff_t points;
  std::ptrdiff_t channels;  ///< of x
  const double* mask;       ///< as pairs; null for ones, if x is complex
  double* real;
  double* imaginary;
};

void load_masked(const MaskedLine& line, const double* x);
/// The adjoint.
void add_unmasked(const MaskedLine& line, double* x);

/// out[t] = the sum over j of taps[j] * streams[j][t].
void filter_streams(std::span<const double> taps, const double* const* streams,
                    std::span<double> out);

/// A dual step on 2-norm balls of one size: with z = y + step * c, each piece of y moves by
/// `relaxation` times the way to z, shortened by step * radius and to at most the price.
struct BallStep {
  std::ptrdiff_t size;
  double step;
  double radius;
  double price;
  double relaxation;
};
void step_on_balls(const BallStep& step, const double* c, std::span<double> y);
/// The sum of a * b over each piece.
void dot_pieces(std::ptrdiff_t size, const double* a, const double* b, std::span<double> dots);

}  // namespace sesqm
