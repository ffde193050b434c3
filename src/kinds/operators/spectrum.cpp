#include "kinds/operators/spectrum.h"

namespace sesqm {
namespace {

std::vector<Index> with_last_halved(std::vector<Index> sides, bool halves) {
  if (halves) sides.back() /= 2;
  return sides;
}

}  // namespace

GridSpectrum::GridSpectrum(const Grid& grid, bool is_real)
    : is_paired_(is_real && grid.sides.back() % 2 == 0),
      sides_(with_last_halved(grid.sides, is_paired_)),
      fft_(sides_) {}

Index GridSpectrum::mirror_of(Index frequency) const {
  Index mirror = 0;
  Index stride = 1;
  for (auto side = sides_.rbegin(); side != sides_.rend(); stride *= *side++)
    mirror += (*side - frequency / stride % *side) % *side * stride;
  return mirror;
}

void GridSpectrum::load_real(const double* x, Index stride) {
  const Index length = fft_.line_length();
  const Index step = is_paired_ ? 2 * stride : stride;
  for (Index line = 0; line < fft_.lines(); ++line, x += length * step) {
    double* __restrict const re = fft_.real(line);
    double* __restrict const im = fft_.imaginary(line);
    if (is_paired_ && stride == 1) {
      for (Index j = 0; j < length; ++j) std::tie(re[j], im[j]) = std::pair(x[2 * j], x[2 * j + 1]);
      continue;
    }
    for (Index j = 0; j < length; ++j) {
      re[j] = x[j * step];
      im[j] = is_paired_ ? x[j * step + stride] : 0;
    }
  }
}

void GridSpectrum::add_real_to(double* __restrict x, Index stride) {
  const Index length = fft_.line_length();
  const Index step = is_paired_ ? 2 * stride : stride;
  for (Index line = 0; line < fft_.lines(); ++line, x += length * step) {
    const double* const re = fft_.real(line);
    const double* const im = fft_.imaginary(line);
    if (is_paired_ && stride == 1) {
      for (Index j = 0; j < length; ++j) {
        x[2 * j] += re[j];
        x[2 * j + 1] += im[j];
      }
      continue;
    }
    for (Index j = 0; j < length; ++j) {
      x[j * step] += re[j];
      if (is_paired_) x[j * step + stride] += im[j];
    }
  }
}

double GridSpectrum::work(const Grid& grid) {
  constexpr double kBytesPerPointAndLevel = 5;
  return kBytesPerPointAndLevel * grid.points * std::log2(2.0 * grid.points);
}

}  // namespace sesqm
