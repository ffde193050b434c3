#include "bench/stream.h"

// Highway includes this file again for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "bench/stream.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sesqm::bench::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <int kStreams, bool kPrefetch>
HWY_NOINLINE double sum_streams(const double* entries, std::ptrdiff_t count, std::ptrdiff_t ahead) {
  constexpr std::ptrdiff_t kCacheLine = 8;
  const hn::CappedTag<double, kCacheLine> tag;
  const auto width = static_cast<std::ptrdiff_t>(hn::Lanes(tag));
  const std::ptrdiff_t length = count / kStreams;
  // Four sums, so that no addition waits for another.
  auto sum0 = hn::Zero(tag), sum1 = sum0, sum2 = sum0, sum3 = sum0;
  for (std::ptrdiff_t at = 0; at < length; at += 4 * kCacheLine) {
    for (int stream = 0; stream < kStreams; ++stream) {
      const double* from = entries + stream * length + at;
      if constexpr (kPrefetch) {
        for (int line = 0; line < 4; ++line) {
          __builtin_prefetch(from + ahead + line * kCacheLine, 0, 2);
        }
      }
      for (std::ptrdiff_t k = 0; k < 4 * kCacheLine; k += 4 * width) {
        sum0 = hn::Add(sum0, hn::LoadU(tag, from + k));
        sum1 = hn::Add(sum1, hn::LoadU(tag, from + k + width));
        sum2 = hn::Add(sum2, hn::LoadU(tag, from + k + 2 * width));
        sum3 = hn::Add(sum3, hn::LoadU(tag, from + k + 3 * width));
      }
    }
  }
  return hn::GetLane(hn::SumOfLanes(tag, hn::Add(hn::Add(sum0, sum1), hn::Add(sum2, sum3))));
}

template <int kStreams>
double sum_ahead(const double* entries, std::ptrdiff_t count, std::ptrdiff_t ahead) {
  return ahead > 0 ? sum_streams<kStreams, true>(entries, count, ahead)
                   : sum_streams<kStreams, false>(entries, count, 0);
}

double sum_in_style(const double* entries, std::ptrdiff_t count, StreamStyle style) {
  if (style.streams == 8) return sum_ahead<8>(entries, count, style.ahead);
  if (style.streams == 4) return sum_ahead<4>(entries, count, style.ahead);
  if (style.streams == 2) return sum_ahead<2>(entries, count, style.ahead);
  return sum_ahead<1>(entries, count, style.ahead);
}

}  // namespace sesqm::bench::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sesqm::bench {

HWY_EXPORT(sum_in_style);

double stream_sum(const double* entries, std::ptrdiff_t count, StreamStyle style) {
  return HWY_DYNAMIC_DISPATCH(sum_in_style)(entries, count, style);
}

}  // namespace sesqm::bench
#endif
