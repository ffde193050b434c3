#include "data/kernels/samples.h"

#include <algorithm>
#include <array>

// Highway includes this file again for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "data/kernels/samples.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sesqm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using SampleTag = hn::CappedTag<double, kSamplePadding>;
using SampleLanes = hn::Vec<SampleTag>;

HWY_INLINE SampleLanes load_line(const double* entries) { return hn::LoadU(SampleTag(), entries); }
HWY_INLINE SampleLanes load_line(const float* entries) {
  return hn::PromoteTo(SampleTag(), hn::LoadU(hn::Rebind<float, SampleTag>(), entries));
}

/// What to fetch while the line at `at` in a list is read. The lines need not adjoin, so where they
/// are short it is a later one of the list.
template <class Number>
HWY_INLINE const Number* upcoming(const SamplePass<Number>& pass,
                                  std::span<const std::int32_t> list, size_t at) {
  constexpr std::ptrdiff_t kAhead = 1536 / sizeof(Number);
  if (pass.width > kAhead) return pass.lines + pass.width * list[at] + kAhead;
  const size_t lines_ahead = pass.width > kAhead / 2 ? 2 : 4;
  return pass.lines + pass.width * list[std::min(at + lines_ahead, list.size() - 1)];
}

/// Takes entries `first`, `first + stride`, and so on of the lists, one for each stream. The last
/// few columns, which fill no vector, stay in registers for the whole pass.
template <bool kDots, bool kAdds, int... kStream, class Pass, class... Sums>
HWY_INLINE void take_samples(const Pass& pass, size_t first, size_t stride, SampleLanes x_end,
                             SampleLanes& out_end, Sums... sums) {
  const SampleTag tag;
  const auto lanes = static_cast<std::ptrdiff_t>(hn::Lanes(tag));
  const std::ptrdiff_t whole = pass.width / lanes * lanes;
  const std::array dotted = {
      (kDots ? pass.lines + pass.width * pass.dotted[first + kStream * stride] : nullptr)...};
  const std::array added = {
      (kAdds ? pass.lines + pass.width * pass.added[first + kStream * stride] : nullptr)...};
  const std::array weights = {(kAdds ? pass.weights[first + kStream * stride] : 0.0)...};
  const std::array later = {
      upcoming(pass, kDots ? pass.dotted : pass.added, first + kStream * stride)...};
  const double* const x = pass.x;
  double* const out = pass.out;
  for (std::ptrdiff_t at = 0; at < whole; at += lanes) {
    (__builtin_prefetch(later[kStream] + at), ...);
    if constexpr (kDots) {
      const SampleLanes factor = hn::LoadU(tag, x + at);
      ((sums = hn::MulAdd(load_line(dotted[kStream] + at), factor, sums)), ...);
    }
    if constexpr (kAdds) {
      SampleLanes sum = hn::LoadU(tag, out + at);
      ((sum = hn::MulAdd(load_line(added[kStream] + at), hn::Set(tag, weights[kStream]), sum)),
       ...);
      hn::StoreU(sum, tag, out + at);
    }
  }
  (__builtin_prefetch(later[kStream] + whole), ...);
  if constexpr (kDots) {
    ((sums = hn::MulAdd(load_line(dotted[kStream] + whole), x_end, sums)), ...);
    ((pass.dots[first + kStream * stride] = hn::GetLane(hn::SumOfLanes(tag, sums))), ...);
  }
  if constexpr (kAdds) {
    ((out_end =
          hn::MulAdd(load_line(added[kStream] + whole), hn::Set(tag, weights[kStream]), out_end)),
     ...);
  }
}

/// Each of four streams takes a quarter of the entries from `first` to `end`, so that it runs on
/// from one line into the next.
template <bool kDots, bool kAdds, class Pass>
HWY_INLINE void take_stretch(const Pass& pass, size_t first, size_t end, SampleLanes x_end,
                             SampleLanes& out_end) {
  const SampleLanes zero = hn::Zero(SampleTag());
  const size_t quarter = (end - first) / 4;
  for (size_t k = first; k < first + quarter; ++k) {
    take_samples<kDots, kAdds, 0, 1, 2, 3>(pass, k, quarter, x_end, out_end, zero, zero, zero,
                                           zero);
  }
  for (size_t k = first + 4 * quarter; k < end; ++k)
    take_samples<kDots, kAdds, 0>(pass, k, 0, x_end, out_end, zero);
}

template <class Pass>
HWY_INLINE void run_samples(const Pass& pass) {
  const SampleTag tag;
  const std::ptrdiff_t rest = pass.width % static_cast<std::ptrdiff_t>(hn::Lanes(tag));
  std::array<double, kSamplePadding> ends{};
  if (!pass.dotted.empty()) std::copy_n(pass.x + pass.width - rest, rest, ends.begin());
  const SampleLanes x_end = hn::LoadU(tag, ends.data());
  SampleLanes out_end = hn::Zero(tag);
  const size_t both = std::min(pass.dotted.size(), pass.added.size());
  take_stretch<true, true>(pass, 0, both, x_end, out_end);
  take_stretch<true, false>(pass, both, pass.dotted.size(), x_end, out_end);
  take_stretch<false, true>(pass, both, pass.added.size(), x_end, out_end);
  if (pass.added.empty()) return;
  hn::StoreU(out_end, tag, ends.data());
  for (std::ptrdiff_t j = 0; j < rest; ++j) pass.out[pass.width - rest + j] += ends[j];
}

void run_doubles(const SamplePass<double>& pass) { run_samples(pass); }
void run_floats(const SamplePass<float>& pass) { run_samples(pass); }

}  // namespace sesqm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sesqm {

HWY_EXPORT(run_doubles);
HWY_EXPORT(run_floats);

void run(const SamplePass<double>& pass) { HWY_DYNAMIC_DISPATCH(run_doubles)(pass); }
void run(const SamplePass<float>& pass) { HWY_DYNAMIC_DISPATCH(run_floats)(pass); }

}  // namespace sesqm
#endif
