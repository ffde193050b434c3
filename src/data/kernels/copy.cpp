#include "data/kernels/copy.h"

#include <algorithm>

// Highway includes this file again for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "data/kernels/copy.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sesqm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

double copy_and_square(const double* from, std::ptrdiff_t begin, std::ptrdiff_t end,
                       const LineTarget& given) {
  const LineTarget line = given;
  const hn::CappedTag<double, kAlignedEntries> tag;
  const auto width = static_cast<std::ptrdiff_t>(hn::Lanes(tag));
  auto squares = hn::Zero(tag);
  double odd_squares = 0;
  std::ptrdiff_t at = begin;
  const auto copy_singly = [&](std::ptrdiff_t until) {
    for (; at < until; ++at, ++from) {
      line.start[woven_place(at, line.weave)] = *from;
      odd_squares += *from * *from;
    }
  };
  copy_singly(std::min(end, round_up(at, kAlignedEntries)));
  for (; at + kAlignedEntries <= end; at += kAlignedEntries, from += kAlignedEntries) {
    double* const to = line.start + line.weave * at;
    for (std::ptrdiff_t lane = 0; lane < kAlignedEntries; lane += width) {
      const auto entries = hn::LoadU(tag, from + lane);
      line.streams ? hn::Stream(entries, tag, to + lane) : hn::StoreU(entries, tag, to + lane);
      squares = hn::MulAdd(entries, entries, squares);
    }
  }
  copy_singly(end);
  return odd_squares + hn::GetLane(hn::SumOfLanes(tag, squares));
}

}  // namespace sesqm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sesqm {

HWY_EXPORT(copy_and_square);

double copy_into_line(const double* from, std::ptrdiff_t begin, std::ptrdiff_t end,
                      const LineTarget& line) {
  return HWY_DYNAMIC_DISPATCH(copy_and_square)(from, begin, end, line);
}

}  // namespace sesqm
#endif
