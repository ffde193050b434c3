#include "terms/kernels/lines.h"

// Highway includes this file again for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "terms/kernels/lines.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sesqm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// Reads and writes whole vectors.
template <class Tag>
struct Whole {
  HWY_INLINE auto load(const double* from) const { return hn::LoadU(Tag(), from); }
  HWY_INLINE void store(hn::Vec<Tag> value, double* to) const { hn::StoreU(value, Tag(), to); }
};

/// Reads and writes the first `count` lanes, and touches no memory beyond them.
template <class Tag>
struct Partial {
  size_t count;

#if HWY_MEM_OPS_MIGHT_FAULT
  HWY_INLINE auto load(const double* from) const {
    std::array<double, hn::MaxLanes(Tag())> lanes{};
    for (size_t i = 0; i < lanes.size(); ++i) lanes[i] = i < count ? from[i] : 0.0;
    return hn::LoadU(Tag(), lanes.data());
  }
#else
  HWY_INLINE auto load(const double* from) const {
    return hn::MaskedLoad(hn::FirstN(Tag(), count), Tag(), from);
  }
#endif
  HWY_INLINE void store(hn::Vec<Tag> value, double* to) const {
    hn::SafeCopyN(count, Tag(), spill(value).data(), to);
  }
  HWY_INLINE static auto spill(hn::Vec<Tag> value) {
    std::array<double, hn::MaxLanes(Tag())> lanes;
    hn::StoreU(value, Tag(), lanes.data());
    return lanes;
  }
};

/// One vector's worth of a pass. The sums are separate arguments because a scalable vector cannot
/// be a member of an array.
template <int kCount, bool kDot, bool kAdd, class Tag, class Access, class Lanes>
HWY_INLINE void advance(const LinePass& pass, std::ptrdiff_t at, Tag tag, Access access,
                        Lanes& sum0, Lanes& sum1, Lanes& sum2, Lanes& sum3) {
  if constexpr (kDot) {
    const Lanes x = access.load(pass.x + at);
    sum0 = hn::MulAdd(access.load(pass.dotted[0] + at), x, sum0);
    if constexpr (kCount > 1) sum1 = hn::MulAdd(access.load(pass.dotted[1] + at), x, sum1);
    if constexpr (kCount > 2) sum2 = hn::MulAdd(access.load(pass.dotted[2] + at), x, sum2);
    if constexpr (kCount > 3) sum3 = hn::MulAdd(access.load(pass.dotted[3] + at), x, sum3);
    for (int i = 0; i < kCount; ++i) __builtin_prefetch(pass.next[i] + at);
  }
  if constexpr (kAdd) {
    Lanes out = access.load(pass.out + at);
    for (int i = 0; i < kCount; ++i) {
      out = hn::MulAdd(access.load(pass.added[i] + at), hn::Set(tag, pass.weights[i]), out);
    }
    for (int i = 0; !kDot && i < kCount; ++i) __builtin_prefetch(pass.next[i] + at / 2);
    access.store(out, pass.out + at);
  }
}

/// A copy cannot alias the output, so it stays in registers. It is made word by word: one wide load
/// of the caller's fresh stores would wait for the whole pass before this one to finish.
template <int kCount>
HWY_INLINE LinePass in_registers(const LinePass& given) {
  const auto word = []<class Word>(const Word& from) -> Word {
    return *static_cast<const volatile Word*>(&from);
  };
  LinePass pass{.length = word(given.length), .x = word(given.x), .out = word(given.out)};
  for (int i = 0; i < kCount; ++i) {
    pass.dotted[i] = word(given.dotted[i]);
    pass.next[i] = word(given.next[i]);
    pass.added[i] = word(given.added[i]);
    pass.weights[i] = word(given.weights[i]);
  }
  return pass;
}

template <int kCount, bool kDot, bool kAdd>
HWY_NOINLINE void run_lines(LinePass& given) {
  using Tag = hn::ScalableTag<double>;
  const Tag tag;
  const LinePass pass = in_registers<kCount>(given);
  const auto width = static_cast<std::ptrdiff_t>(hn::Lanes(tag));
  auto sum0 = hn::Zero(tag), sum1 = sum0, sum2 = sum0, sum3 = sum0;
  std::ptrdiff_t at = 0;
  for (; at + width <= pass.length; at += width) {
    advance<kCount, kDot, kAdd>(pass, at, tag, Whole<Tag>{}, sum0, sum1, sum2, sum3);
  }
  if (at < pass.length) {
    const Partial<Tag> rest{static_cast<size_t>(pass.length - at)};
    advance<kCount, kDot, kAdd>(pass, at, tag, rest, sum0, sum1, sum2, sum3);
  }
  if constexpr (kDot) {
    given.dots[0] += hn::GetLane(hn::SumOfLanes(tag, sum0));
    if constexpr (kCount > 1) given.dots[1] += hn::GetLane(hn::SumOfLanes(tag, sum1));
    if constexpr (kCount > 2) given.dots[2] += hn::GetLane(hn::SumOfLanes(tag, sum2));
    if constexpr (kCount > 3) given.dots[3] += hn::GetLane(hn::SumOfLanes(tag, sum3));
  }
}

template <int kCount>
HWY_INLINE void run_halves(LinePass& pass) {
  if (pass.x == nullptr) return run_lines<kCount, false, true>(pass);
  if (pass.out == nullptr) return run_lines<kCount, true, false>(pass);
  run_lines<kCount, true, true>(pass);
}

void run_pass(LinePass& pass) {
  if (pass.count == 4) return run_halves<4>(pass);
  if (pass.count == 3) return run_halves<3>(pass);
  if (pass.count == 2) return run_halves<2>(pass);
  if (pass.count == 1) return run_halves<1>(pass);
}

const char* target_name() { return hwy::TargetName(HWY_TARGET); }

}  // namespace sesqm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sesqm {

HWY_EXPORT(run_pass);
HWY_EXPORT(target_name);

void run(LinePass& pass) { HWY_DYNAMIC_DISPATCH(run_pass)(pass); }

const char* kernel_target() { return HWY_DYNAMIC_DISPATCH(target_name)(); }

}  // namespace sesqm
#endif
