#include "linalg/kernels/line_transform.h"

#include <algorithm>

// Highway includes this file again for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/kernels/line_transform.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sesqm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using LineTag = hn::CappedTag<double, kLinesSideBySide>;
using LineLanes = hn::Vec<LineTag>;
using std::ptrdiff_t;

constexpr auto kLineLanes = static_cast<ptrdiff_t>(hn::MaxLanes(LineTag()));

/// One complex number of each of several lines.
struct Points {
  LineLanes re;
  LineLanes im;
};

HWY_INLINE Points plus(Points a, Points b) { return {hn::Add(a.re, b.re), hn::Add(a.im, b.im)}; }
HWY_INLINE Points minus(Points a, Points b) { return {hn::Sub(a.re, b.re), hn::Sub(a.im, b.im)}; }
/// a + i b and a - i b.
HWY_INLINE Points plus_i(Points a, Points b) { return {hn::Sub(a.re, b.im), hn::Add(a.im, b.re)}; }
HWY_INLINE Points minus_i(Points a, Points b) { return {hn::Add(a.re, b.im), hn::Sub(a.im, b.re)}; }

HWY_INLINE Points times(Points a, const std::complex<double>& factor) {
  const LineLanes re = hn::Set(LineTag(), factor.real());
  const LineLanes im = hn::Set(LineTag(), factor.imag());
  return {hn::NegMulAdd(a.im, im, hn::Mul(a.re, re)), hn::MulAdd(a.re, im, hn::Mul(a.im, re))};
}

HWY_INLINE Points add_multiple(Points sum, double factor, Points a) {
  const LineLanes lanes = hn::Set(LineTag(), factor);
  return {hn::MulAdd(a.re, lanes, sum.re), hn::MulAdd(a.im, lanes, sum.im)};
}

/// The points of those lines, in a scratch.
struct Planes {
  double* re;
  double* im;

  HWY_INLINE Planes from(ptrdiff_t point) const {
    return {re + kLinesSideBySide * point, im + kLinesSideBySide * point};
  }
  HWY_INLINE Points load(ptrdiff_t point) const {
    return {hn::LoadU(LineTag(), from(point).re), hn::LoadU(LineTag(), from(point).im)};
  }
  HWY_INLINE void store(ptrdiff_t point, Points value) const {
    hn::StoreU(value.re, LineTag(), from(point).re);
    hn::StoreU(value.im, LineTag(), from(point).im);
  }
};

template <int kRadix>
HWY_INLINE void butterfly(std::array<Points, kRadix>& x, const std::complex<double>* roots) {
  if constexpr (kRadix == 2) {
    x = {plus(x[0], x[1]), minus(x[0], x[1])};
  } else if constexpr (kRadix == 4) {
    const Points even_sum = plus(x[0], x[2]);
    const Points even_gap = minus(x[0], x[2]);
    const Points odd_sum = plus(x[1], x[3]);
    const Points odd_gap = minus(x[1], x[3]);
    x = {plus(even_sum, odd_sum), minus_i(even_gap, odd_gap), minus(even_sum, odd_sum),
         plus_i(even_gap, odd_gap)};
  } else {
    // Mirrored points meet the same cosine and opposite sines.
    constexpr int kHalf = kRadix / 2;
    const Points first = x[0];
    std::array<Points, kHalf> sums;
    std::array<Points, kHalf> gaps;
    for (int q = 0; q < kHalf; ++q) {
      sums[q] = plus(x[q + 1], x[kRadix - 1 - q]);
      gaps[q] = minus(x[q + 1], x[kRadix - 1 - q]);
      x[0] = plus(x[0], sums[q]);
    }
    for (int p = 1; p <= kHalf; ++p) {
      Points cosines = first;
      Points sines = {hn::Zero(LineTag()), hn::Zero(LineTag())};
      for (int q = 0; q < kHalf; ++q) {
        cosines = add_multiple(cosines, roots[p * (q + 1) % kRadix].real(), sums[q]);
        sines = add_multiple(sines, roots[p * (q + 1) % kRadix].imag(), gaps[q]);
      }
      x[p] = plus_i(cosines, sines);
      x[kRadix - p] = minus_i(cosines, sines);
    }
  }
}

template <int kRadix>
void run_direct_stage(const LinePlan::Stage& stage, Planes data, ptrdiff_t points) {
  const ptrdiff_t span = stage.span;
  const std::complex<double>* const roots = stage.roots.data();
  const std::complex<double>* const twiddles = stage.twiddles.data();
  for (ptrdiff_t first = 0; first < points; first += kRadix * span) {
    for (ptrdiff_t j = 0; j < span; ++j) {
      const Planes at = data.from(first + j);
      std::array<Points, kRadix> x;
      for (int q = 0; q < kRadix; ++q) x[q] = at.load(q * span);
      butterfly<kRadix>(x, roots);
      at.store(0, x[0]);
      for (int p = 1; p < kRadix; ++p)
        at.store(p * span, j == 0 ? x[p] : times(x[p], twiddles[j * (kRadix - 1) + p - 1]));
    }
  }
}

void run_stages(const LinePlan& plan, size_t stage, Planes data, double* scratch);

/// In the order of a generator's powers, a transform of prime length is a cyclic convolution.
void run_rader_butterfly(const LinePlan::Stage& stage, Planes at, ptrdiff_t j, double* scratch) {
  const LinePlan& cyclic = *stage.cyclic;
  const ptrdiff_t length = cyclic.length;
  const ptrdiff_t plane = plane_size(length);
  const Planes line = {scratch, scratch + plane};
  const Planes filtered = {scratch + 2 * plane, scratch + 3 * plane};
  for (ptrdiff_t r = 0; r < length; ++r) line.store(r, at.load(stage.powers[r] * stage.span));
  run_stages(cyclic, 0, line, scratch + 4 * plane);
  for (ptrdiff_t k = 0; k < length; ++k)
    filtered.store(k, times(line.load(cyclic.places[k]), stage.roots[k]));
  const Points first = at.load(0);
  at.store(0, plus(first, line.load(0)));
  // A second forward transform inverts the first, but for the order.
  run_stages(cyclic, 0, filtered, scratch + 4 * plane);
  for (ptrdiff_t r = 0; r < length; ++r) {
    const ptrdiff_t p = stage.powers[r];
    const Points value = plus(first, filtered.load(cyclic.places[r]));
    at.store(p * stage.span, j == 0 ? value : times(value, stage.twiddles[j * length + p - 1]));
  }
}

void run_stage(const LinePlan::Stage& stage, Planes data, ptrdiff_t points, double* scratch) {
  switch (stage.radix) {
    case 2:
      return run_direct_stage<2>(stage, data, points);
    case 3:
      return run_direct_stage<3>(stage, data, points);
    case 4:
      return run_direct_stage<4>(stage, data, points);
    case 5:
      return run_direct_stage<5>(stage, data, points);
    case 7:
      return run_direct_stage<7>(stage, data, points);
    case 11:
      return run_direct_stage<11>(stage, data, points);
    case kLargestDirectRadix:
      return run_direct_stage<kLargestDirectRadix>(stage, data, points);
    default:
      for (ptrdiff_t first = 0; first < points; first += stage.radix * stage.span) {
        for (ptrdiff_t j = 0; j < stage.span; ++j)
          run_rader_butterfly(stage, data.from(first + j), j, scratch);
      }
  }
}

/// Depth first, until a block fits the first cache.
void run_stages(const LinePlan& plan, size_t stage, Planes data, double* scratch) {
  constexpr ptrdiff_t kPointsInCache = 256;
  if (stage == plan.stages.size()) return;
  const auto [radix, span] = std::pair(plan.stages[stage].radix, plan.stages[stage].span);
  const ptrdiff_t points = radix * span;
  run_stage(plan.stages[stage], data, points, scratch);
  if (points > kPointsInCache) {
    for (int part = 0; part < radix; ++part)
      run_stages(plan, stage + 1, data.from(part * span), scratch);
    return;
  }
  while (++stage < plan.stages.size()) run_stage(plan.stages[stage], data, points, scratch);
}

void run_all_lanes(const LinePlan& plan, double* scratch) {
  const ptrdiff_t plane = plane_size(plan.length);
  for (ptrdiff_t lane = 0; lane < kLinesSideBySide; lane += kLineLanes)
    run_stages(plan, 0, {scratch + lane, scratch + plane + lane}, scratch + 2 * plane);
}

HWY_INLINE void copy_point(const double* from, double* to) {
  for (ptrdiff_t lane = 0; lane < kLinesSideBySide; lane += kLineLanes)
    hn::StoreU(hn::LoadU(LineTag(), from + lane), LineTag(), to + lane);
}

void run_columns(const LinePlan& plan, double* first, ptrdiff_t imaginary, ptrdiff_t stride,
                 double* scratch) {
  const ptrdiff_t length = plan.length;
  const ptrdiff_t plane = plane_size(length);
  const int* const places = plan.places.data();
  for (ptrdiff_t k = 0; k < length; ++k) {
    copy_point(first + k * stride, scratch + kLinesSideBySide * k);
    copy_point(first + k * stride + imaginary, scratch + plane + kLinesSideBySide * k);
  }
  run_all_lanes(plan, scratch);
  for (ptrdiff_t k = 0; k < length; ++k) {
    // The next columns are as far apart as these, which no processor foresees.
    __builtin_prefetch(first + k * stride + 2 * kLinesSideBySide, 0, 2);
    __builtin_prefetch(first + k * stride + imaginary + 2 * kLinesSideBySide, 0, 2);
    copy_point(scratch + kLinesSideBySide * places[k], first + k * stride);
    copy_point(scratch + plane + kLinesSideBySide * places[k], first + k * stride + imaginary);
  }
}

void run_rows(const LinePlan& plan, const std::array<double*, kLinesSideBySide>& listed,
              ptrdiff_t imaginary, double* scratch) {
  const LineTag tag;
  const auto [a, b, c, d] = listed;
  const ptrdiff_t length = plan.length;
  const int* const places = plan.places.data();
  const std::array parts = {std::pair(ptrdiff_t{0}, scratch),
                            std::pair(imaginary, scratch + plane_size(length))};
  for (const auto& [offset, plane] : parts) {
    for (ptrdiff_t k = offset; k < offset + length; k += kLineLanes) {
      hn::StoreInterleaved4(hn::LoadU(tag, a + k), hn::LoadU(tag, b + k), hn::LoadU(tag, c + k),
                            hn::LoadU(tag, d + k), tag, plane + kLinesSideBySide * (k - offset));
    }
  }
  run_all_lanes(plan, scratch);
  for (const auto& [offset, plane] : parts) {
    for (ptrdiff_t k = 0; k < length; k += kLineLanes) {
      std::array<double, kLinesSideBySide * kLineLanes> ordered;
      for (ptrdiff_t lane = 0; lane < kLineLanes; ++lane) {
        copy_point(plane + kLinesSideBySide * places[std::min(k + lane, length - 1)],
                   ordered.data() + kLinesSideBySide * lane);
      }
      std::array<LineLanes, kLinesSideBySide> lines;
      hn::LoadInterleaved4(tag, ordered.data(), lines[0], lines[1], lines[2], lines[3]);
      hn::StoreU(lines[0], tag, a + offset + k);
      hn::StoreU(lines[1], tag, b + offset + k);
      hn::StoreU(lines[2], tag, c + offset + k);
      hn::StoreU(lines[3], tag, d + offset + k);
    }
  }
}

}  // namespace sesqm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sesqm {

HWY_EXPORT(run_columns);
HWY_EXPORT(run_rows);

void transform_columns(const LinePlan& plan, double* first, std::ptrdiff_t imaginary,
                       std::ptrdiff_t stride, double* scratch) {
  HWY_DYNAMIC_DISPATCH(run_columns)(plan, first, imaginary, stride, scratch);
}

void transform_rows(const LinePlan& plan, const std::array<double*, kLinesSideBySide>& rows,
                    std::ptrdiff_t imaginary, double* scratch) {
  HWY_DYNAMIC_DISPATCH(run_rows)(plan, rows, imaginary, scratch);
}

}  // namespace sesqm
#endif
