#include "data/kernels/triangle.h"

#include <algorithm>
#include <cstdint>

// Highway includes this file again for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "data/kernels/triangle.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sesqm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, kAlignedEntries>;
static_assert(kWoven == 2);

// A column's coefficients begin anywhere in a vector. They are shifted into line with x, since
// sums that straddle cache lines would wait for each other. Those of the column before are masked
// out, and those of the next fall into the room behind.
void run_triangle(const TrianglePass& given) {
  constexpr std::ptrdiff_t kAhead = 128 * kAlignedEntries;
  const TrianglePass pass = given;
  const Tag tag;
  const auto width = static_cast<std::ptrdiff_t>(hn::Lanes(tag));
  std::array<std::int64_t, 2 * kAlignedEntries> rotations;
  for (std::ptrdiff_t i = 0; i < std::ssize(rotations); ++i) rotations[i] = i & (width - 1);
  const std::ptrdiff_t side = pass.variables - pass.first;
  const std::ptrdiff_t last = (pass.padding + side * (side + 1) / 2 - 1) & -width;
  const auto weight_a = hn::Set(tag, pass.weights[0]);
  const auto weight_b = hn::Set(tag, pass.weights[1]);
  std::ptrdiff_t start = pass.padding;
  for (std::ptrdiff_t j = pass.first; j < pass.variables; start += pass.variables - j++) {
    const std::ptrdiff_t earlier = j & (width - 1);
    const std::ptrdiff_t shift = (start - earlier) & (width - 1);
    const auto rotation = hn::SetTableIndices(tag, &rotations[shift]);
    const auto is_low = hn::FirstN(tag, static_cast<size_t>(width - shift));
    const auto factor = hn::Set(tag, pass.x[j]);
    double* const sum = pass.sum + pass.offsets[j];
    std::ptrdiff_t at = start - earlier - shift;
    const double* entries = pass.woven + woven_place(std::max<std::ptrdiff_t>(at, 0), kWoven);
    auto low_a = hn::TableLookupLanes(hn::LoadU(tag, entries), rotation);
    auto low_b = hn::TableLookupLanes(hn::LoadU(tag, entries + kAlignedEntries), rotation);
    auto is_earlier = hn::FirstN(tag, static_cast<size_t>(earlier));
    auto dot_a = hn::Zero(tag);
    auto dot_b = dot_a;
    for (std::ptrdiff_t k = j - earlier; k < pass.variables; k += width) {
      entries = pass.woven + woven_place(std::min(at += width, last), kWoven);
      const auto take = [&](const double* line, auto& low, double* gradient, auto& dot) HWY_ATTR {
        __builtin_prefetch(line + kAhead);
        const auto high = hn::TableLookupLanes(hn::LoadU(tag, line), rotation);
        const auto own = hn::IfThenZeroElse(is_earlier, hn::IfThenElse(is_low, low, high));
        low = high;
        dot = hn::MulAdd(own, hn::LoadU(tag, pass.x + k), dot);
        hn::StoreU(hn::MulAdd(own, factor, hn::LoadU(tag, gradient + k)), tag, gradient + k);
        return own;
      };
      const auto a = take(entries, low_a, pass.gradients[0], dot_a);
      const auto b = take(entries + kAlignedEntries, low_b, pass.gradients[1], dot_b);
      const auto with_a = hn::MulAdd(a, weight_a, hn::LoadU(tag, sum + k));
      hn::StoreU(hn::MulAdd(b, weight_b, with_a), tag, sum + k);
      is_earlier = hn::FirstN(tag, 0);
    }
    pass.dots[j] = hn::GetLane(hn::SumOfLanes(tag, dot_a));
    pass.dots[pass.variables + j] = hn::GetLane(hn::SumOfLanes(tag, dot_b));
  }
  for (std::ptrdiff_t j = pass.first; j < pass.variables; ++j) {
    pass.gradients[0][j] += pass.dots[j];
    pass.gradients[1][j] += pass.dots[pass.variables + j];
  }
}

}  // namespace sesqm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sesqm {

HWY_EXPORT(run_triangle);

void run(const TrianglePass& pass) { HWY_DYNAMIC_DISPATCH(run_triangle)(pass); }

}  // namespace sesqm
#endif
