#include "data/kernels/copy.h"

#include <algorithm>
#include <array>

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
  const auto copy_whole = [&](const double* source, std::ptrdiff_t place) {
    double* const to = line.start + line.weave * place;
    for (std::ptrdiff_t lane = 0; lane < kAlignedEntries; lane += width) {
      const auto entries = hn::LoadU(tag, source + lane);
      line.streams ? hn::Stream(entries, tag, to + lane) : hn::StoreU(entries, tag, to + lane);
      squares = hn::MulAdd(entries, entries, squares);
    }
  };
  const auto copy_part = [&](std::ptrdiff_t until) {
    if (at == until) return;
    if (line.streams) {
      std::array<double, kAlignedEntries> padded{};
      const std::ptrdiff_t first = at & -kAlignedEntries;
      for (; at < until; ++at, ++from) padded[at - first] = *from;
      copy_whole(padded.data(), first);
    }
    for (; at < until; ++at, ++from) {
      line.start[woven_place(at, line.weave)] = *from;
      odd_squares += *from * *from;
    }
  };
  copy_part(std::min(end, round_up(at, kAlignedEntries)));
  for (; at + kAlignedEntries <= end; at += kAlignedEntries, from += kAlignedEntries)
    copy_whole(from, at);
  copy_part(end);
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

void clear_in_line(std::ptrdiff_t begin, std::ptrdiff_t end, const LineTarget& line) {
  static constexpr std::array<double, kAlignedEntries> kZeros{};
  if (line.streams) {
    for (auto at = round_up(begin, kAlignedEntries); at + kAlignedEntries <= end;
         at += kAlignedEntries)
      copy_into_line(kZeros.data(), at, at + kAlignedEntries, line);
  } else {
    for (std::ptrdiff_t at = begin; at < end; ++at) line.start[woven_place(at, line.weave)] = 0;
  }
}

}  // namespace sesqm
#endif
