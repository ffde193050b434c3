#include "data/kernels/triangle.h"

#include <algorithm>
#include <utility>

// Highway includes this file again for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "data/kernels/triangle.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sesqm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, kAlignedEntries>;
using Lanes = hn::Vec<Tag>;

/// One vector's worth of a column.
struct Stretch {
  std::ptrdiff_t place;     ///< in a stream
  std::ptrdiff_t variable;  ///< of the first lane
};

template <int kLine>
HWY_INLINE void take_line(const TrianglePass& pass, Stretch at, Lanes x, Lanes factor, Lanes& added,
                          Lanes& dot) {
  constexpr std::ptrdiff_t kAhead = 12 * kAlignedEntries;
  const double* const from =
      pass.woven[kLine / kWoven] + at.place + kLine % kWoven * kAlignedEntries;
  double* const slope = pass.slopes + kLine * pass.stride + at.variable;
  __builtin_prefetch(from + kAhead);
  const Lanes entries = hn::LoadU(Tag(), from);
  dot = hn::MulAdd(entries, x, dot);
  added = hn::MulAdd(entries, hn::Set(Tag(), pass.weights[kLine]), added);
  hn::StoreU(hn::MulAdd(entries, factor, hn::LoadU(Tag(), slope)), Tag(), slope);
}

// A column begins and ends anywhere in a vector. The coefficients are read as they lie, and what
// they are multiplied by is masked, once for all the lines.
template <int... kLines, class... Dots>
HWY_INLINE void take_column(const TrianglePass& pass, std::ptrdiff_t j, Dots... dots) {
  const auto width = static_cast<std::ptrdiff_t>(hn::Lanes(Tag()));
  const std::ptrdiff_t origin = column_start(pass.first_column, pass.variables) & -kAlignedEntries;
  const std::ptrdiff_t start = column_start(j, pass.variables);
  const std::ptrdiff_t end = start + pass.variables - j;
  const Lanes factor = hn::Set(Tag(), pass.x[j]);
  auto is_earlier = hn::FirstN(Tag(), static_cast<size_t>(start & (width - 1)));
  for (std::ptrdiff_t at = start & -width; at < end; at += width) {
    const Stretch stretch{woven_place(at - origin, kWoven), j + at - start};
    const auto is_own =
        hn::AndNot(is_earlier, hn::FirstN(Tag(), static_cast<size_t>(std::min(width, end - at))));
    const Lanes x = hn::IfThenElseZero(is_own, hn::LoadU(Tag(), pass.x + stretch.variable));
    Lanes added = hn::Zero(Tag());
    (take_line<kLines>(pass, stretch, x, hn::IfThenElseZero(is_own, factor), added, dots), ...);
    added = hn::IfThenElseZero(is_own, added);
    hn::StoreU(hn::Add(added, hn::LoadU(Tag(), pass.sum + at)), Tag(), pass.sum + at);
    is_earlier = hn::FirstN(Tag(), 0);
  }
  ((pass.dots[kLines * pass.stride + j] = hn::GetLane(hn::SumOfLanes(Tag(), dots))), ...);
}

template <int... kLines>
HWY_NOINLINE void take_columns(const TrianglePass& given,
                               std::integer_sequence<int, kLines...> /*lines*/) {
  const TrianglePass pass = given;
  for (std::ptrdiff_t j = pass.first_column; j < pass.end_column; ++j)
    take_column<kLines...>(pass, j, (void(kLines), hn::Zero(Tag()))...);
}

void run_triangle(const TrianglePass& pass) {
  if (pass.count == 4) return take_columns(pass, std::make_integer_sequence<int, 4 * kWoven>());
  if (pass.count == 3) return take_columns(pass, std::make_integer_sequence<int, 3 * kWoven>());
  if (pass.count == 2) return take_columns(pass, std::make_integer_sequence<int, 2 * kWoven>());
  take_columns(pass, std::make_integer_sequence<int, kWoven>());
}

}  // namespace sesqm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sesqm {

HWY_EXPORT(run_triangle);

void run(const TrianglePass& pass) { HWY_DYNAMIC_DISPATCH(run_triangle)(pass); }

}  // namespace sesqm
#endif
