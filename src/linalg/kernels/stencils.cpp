#include "linalg/kernels/stencils.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <type_traits>

// Highway includes this file again for each instruction set. The compiler vectorises the loops over
// interleaved numbers by itself, once their sizes are constants.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/kernels/stencils.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sesqm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using std::ptrdiff_t;

template <ptrdiff_t kSize>
using Fixed = std::integral_constant<ptrdiff_t, kSize>;

template <class Axes, class Channels>
HWY_INLINE void add_steps(const DifferenceRun& run, Axes axes, Channels channels,
                          const double* HWY_RESTRICT x, double* HWY_RESTRICT steps) {
  const std::array strides = run.strides;
  for (ptrdiff_t p = 0, points = run.points; p < points; ++p) {
    for (ptrdiff_t a = 0; a < axes; ++a) {
      for (ptrdiff_t c = 0; c < channels; ++c) {
        steps[(p * axes + a) * channels + c] +=
            x[p * channels + c + strides[a]] - x[p * channels + c];
      }
    }
  }
}

template <class Axes, class Channels>
HWY_INLINE void add_along_axis(ptrdiff_t points, Axes axes, Channels channels, double sign,
                               const double* HWY_RESTRICT steps, double* HWY_RESTRICT x) {
  for (ptrdiff_t p = 0; p < points; ++p) {
    for (ptrdiff_t c = 0; c < channels; ++c)
      x[p * channels + c] += sign * steps[p * axes * channels + c];
  }
}

template <class Axes, class Channels>
HWY_INLINE void add_transposed_steps(const DifferenceRun& run, Axes axes, Channels channels,
                                     const double* steps, double* x) {
  for (ptrdiff_t a = 0; a < axes; ++a) {
    if (run.strides[a] == 0) continue;
    add_along_axis(run.points, axes, channels, -1, steps + a * channels, x);
    add_along_axis(run.points, axes, channels, 1, steps + a * channels, x + run.strides[a]);
  }
}

template <bool kTransposed, class Axes, class Channels>
HWY_INLINE void apply_run(const DifferenceRun& run, Axes axes, Channels channels, const double* in,
                          double* out) {
  if constexpr (kTransposed) return add_transposed_steps(run, axes, channels, in, out);
  add_steps(run, axes, channels, in, out);
}

template <bool kTransposed>
HWY_INLINE void apply_run(const DifferenceRun& run, const double* in, double* out) {
  const auto is = [&](int axes, int channels) {
    return run.axes == axes && run.channels == channels;
  };
  if (is(1, 1)) return apply_run<kTransposed>(run, Fixed<1>(), Fixed<1>(), in, out);
  if (is(2, 1)) return apply_run<kTransposed>(run, Fixed<2>(), Fixed<1>(), in, out);
  if (is(2, 2)) return apply_run<kTransposed>(run, Fixed<2>(), Fixed<2>(), in, out);
  if (is(3, 1)) return apply_run<kTransposed>(run, Fixed<3>(), Fixed<1>(), in, out);
  apply_run<kTransposed>(run, run.axes, run.channels, in, out);
}

void run_differences(const DifferenceRun& run, const double* x, double* steps) {
  apply_run<false>(run, x, steps);
}

void run_transposed_differences(const DifferenceRun& run, const double* steps, double* x) {
  apply_run<true>(run, steps, x);
}

template <bool kTransposed, int kChannels, bool kMasked, class Number>
HWY_INLINE void apply_mask(const MaskedLine& line, Number* HWY_RESTRICT x) {
  const double* HWY_RESTRICT const mask = line.mask;
  double* HWY_RESTRICT const re = line.real;
  double* HWY_RESTRICT const im = line.imaginary;
  for (ptrdiff_t p = 0, points = line.points; p < points; ++p) {
    const double cosine = kMasked ? mask[2 * p] : 1;
    const double sine = kMasked ? mask[2 * p + 1] : 0;
    if constexpr (kTransposed) {
      x[kChannels * p] += cosine * re[p] + sine * im[p];
      if (kChannels == 2) x[2 * p + 1] += cosine * im[p] - sine * re[p];
    } else {
      const double imaginary = kChannels == 2 ? x[2 * p + 1] : 0;
      re[p] = cosine * x[kChannels * p] - sine * imaginary;
      im[p] = sine * x[kChannels * p] + cosine * imaginary;
    }
  }
}

template <bool kTransposed, class Number>
HWY_INLINE void apply_mask(const MaskedLine& line, Number* x) {
  if (line.mask == nullptr) return apply_mask<kTransposed, 2, false>(line, x);
  if (line.channels == 1) return apply_mask<kTransposed, 1, true>(line, x);
  apply_mask<kTransposed, 2, true>(line, x);
}

void run_mask(const MaskedLine& line, const double* x) { apply_mask<false>(line, x); }
void run_transposed_mask(const MaskedLine& line, double* x) { apply_mask<true>(line, x); }

void run_filter(std::span<const double> taps, const double* const* streams, std::span<double> out) {
  const hn::CappedTag<double, 8> tag;
  const size_t lanes = hn::Lanes(tag);
  size_t t = 0;
  for (; t + 2 * lanes <= out.size(); t += 2 * lanes) {
    auto first = hn::Zero(tag);
    auto second = hn::Zero(tag);
    for (size_t j = 0; j < taps.size(); ++j) {
      const auto tap = hn::Set(tag, taps[j]);
      first = hn::MulAdd(tap, hn::LoadU(tag, streams[j] + t), first);
      second = hn::MulAdd(tap, hn::LoadU(tag, streams[j] + t + lanes), second);
    }
    hn::StoreU(first, tag, out.data() + t);
    hn::StoreU(second, tag, out.data() + t + lanes);
  }
  for (; t < out.size(); ++t) {
    out[t] = 0;
    for (size_t j = 0; j < taps.size(); ++j) out[t] += taps[j] * streams[j][t];
  }
}

/// Turns the squared norms of z into the factors that shorten it.
HWY_INLINE void find_ratios(const BallStep& step, double* squares, ptrdiff_t count) {
  const hn::CappedTag<double, 8> tag;
  const auto shortening = hn::Set(tag, step.step * step.radius);
  const auto price = hn::Set(tag, step.price);
  const auto tiny = hn::Set(tag, std::numeric_limits<double>::min());
  for (ptrdiff_t p = 0; p < count; p += static_cast<ptrdiff_t>(hn::Lanes(tag))) {
    const auto norm = hn::Sqrt(hn::LoadU(tag, squares + p));
    const auto length = hn::Min(hn::Max(hn::Sub(norm, shortening), hn::Zero(tag)), price);
    hn::StoreU(hn::Div(length, hn::Max(norm, tiny)), tag, squares + p);
  }
}

template <class Size>
HWY_INLINE void step_on_pieces(const BallStep& step, Size size, ptrdiff_t pieces,
                               const double* HWY_RESTRICT c, double* HWY_RESTRICT y) {
  constexpr ptrdiff_t kBatch = 256;
  const double sigma = step.step;
  const double relaxation = step.relaxation;
  std::array<double, kBatch> ratios{};
  for (; pieces > 0; pieces -= kBatch, c += kBatch * size, y += kBatch * size) {
    const ptrdiff_t count = std::min(pieces, kBatch);
    for (ptrdiff_t p = 0; p < count; ++p) {
      double squares = 0;
      for (ptrdiff_t k = 0; k < size; ++k) {
        const double z = y[p * size + k] + sigma * c[p * size + k];
        squares += z * z;
      }
      ratios[p] = squares;
    }
    find_ratios(step, ratios.data(), count);
    for (ptrdiff_t p = 0; p < count; ++p) {
      for (ptrdiff_t k = 0; k < size; ++k) {
        const double z = y[p * size + k] + sigma * c[p * size + k];
        y[p * size + k] = (1 - relaxation) * y[p * size + k] + relaxation * ratios[p] * z;
      }
    }
  }
}

void run_balls(const BallStep& step, const double* c, std::span<double> y) {
  const ptrdiff_t pieces = std::ssize(y) / step.size;
  if (step.size == 2) return step_on_pieces(step, Fixed<2>(), pieces, c, y.data());
  if (step.size == 3) return step_on_pieces(step, Fixed<3>(), pieces, c, y.data());
  if (step.size == 4) return step_on_pieces(step, Fixed<4>(), pieces, c, y.data());
  step_on_pieces(step, step.size, pieces, c, y.data());
}

template <class Size>
HWY_INLINE void dot_each(Size size, const double* a, const double* b, ptrdiff_t pieces,
                         double* HWY_RESTRICT dots) {
  for (ptrdiff_t p = 0; p < pieces; ++p) {
    double sum = 0;
    for (ptrdiff_t k = 0; k < size; ++k) sum += a[p * size + k] * b[p * size + k];
    dots[p] = sum;
  }
}

void run_dots(ptrdiff_t size, const double* a, const double* b, std::span<double> dots) {
  if (size == 2) return dot_each(Fixed<2>(), a, b, std::ssize(dots), dots.data());
  if (size == 4) return dot_each(Fixed<4>(), a, b, std::ssize(dots), dots.data());
  dot_each(size, a, b, std::ssize(dots), dots.data());
}

}  // namespace sesqm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sesqm {

HWY_EXPORT(run_differences);
HWY_EXPORT(run_transposed_differences);
HWY_EXPORT(run_mask);
HWY_EXPORT(run_transposed_mask);
HWY_EXPORT(run_filter);
HWY_EXPORT(run_balls);
HWY_EXPORT(run_dots);

void add_differences(const DifferenceRun& run, const double* x, double* steps) {
  HWY_DYNAMIC_DISPATCH(run_differences)(run, x, steps);
}

void add_transposed_differences(const DifferenceRun& run, const double* steps, double* x) {
  HWY_DYNAMIC_DISPATCH(run_transposed_differences)(run, steps, x);
}

void load_masked(const MaskedLine& line, const double* x) {
  HWY_DYNAMIC_DISPATCH(run_mask)(line, x);
}

void add_unmasked(const MaskedLine& line, double* x) {
  HWY_DYNAMIC_DISPATCH(run_transposed_mask)(line, x);
}

void filter_streams(std::span<const double> taps, const double* const* streams,
                    std::span<double> out) {
  HWY_DYNAMIC_DISPATCH(run_filter)(taps, streams, out);
}

void step_on_balls(const BallStep& step, const double* c, std::span<double> y) {
  HWY_DYNAMIC_DISPATCH(run_balls)(step, c, y);
}

void dot_pieces(std::ptrdiff_t size, const double* a, const double* b, std::span<double> dots) {
  HWY_DYNAMIC_DISPATCH(run_dots)(size, a, b, dots);
}

}  // namespace sesqm
#endif
