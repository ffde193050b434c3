// The vector code under differences, wavelets and many small balls.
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
