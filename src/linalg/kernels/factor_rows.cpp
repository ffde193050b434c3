#include "linalg/kernels/factor_rows.h"

#include <array>

// Highway includes this file again for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/kernels/factor_rows.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sesqm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using FactorTag = hn::CappedTag<double, kFactorLanes>;
using FactorLanes = hn::Vec<FactorTag>;
using std::ptrdiff_t;

constexpr auto kFactorStep = static_cast<ptrdiff_t>(hn::MaxLanes(FactorTag()));

/// So many vectors of one row of the product, from column `at` on, which stay in registers.
template <int kVectors>
HWY_INLINE void multiply_stretch(const SymmetricRows& matrix, ptrdiff_t row, ptrdiff_t width,
                                 ptrdiff_t at, const double* factor, double* product,
                                 FactorLanes& dot) {
  const FactorTag tag;
  std::array<FactorLanes, kVectors> sums;
  sums.fill(hn::Zero(tag));
  for (int e = matrix.starts[row]; e < matrix.starts[row + 1]; ++e) {
    const FactorLanes value = hn::Set(tag, matrix.values[e]);
    const double* const other = factor + matrix.columns[e] * width + at;
    for (int k = 0; k < kVectors; ++k)
      sums[k] = hn::MulAdd(value, hn::LoadU(tag, other + k * kFactorStep), sums[k]);
  }
  for (int k = 0; k < kVectors; ++k) {
    const ptrdiff_t place = row * width + at + k * kFactorStep;
    hn::StoreU(sums[k], tag, product + place);
    dot = hn::MulAdd(sums[k], hn::LoadU(tag, factor + place), dot);
  }
}

void run_factor_product(const SymmetricRows& matrix, ptrdiff_t width, const double* factor,
                        double* product, double* dots) {
  for (ptrdiff_t row = 0; row + 1 < std::ssize(matrix.starts); ++row) {
    FactorLanes dot = hn::Zero(FactorTag());
    ptrdiff_t at = 0;
    for (; at + 4 * kFactorStep <= width; at += 4 * kFactorStep)
      multiply_stretch<4>(matrix, row, width, at, factor, product, dot);
    for (; at + 2 * kFactorStep <= width; at += 2 * kFactorStep)
      multiply_stretch<2>(matrix, row, width, at, factor, product, dot);
    if (at < width) multiply_stretch<1>(matrix, row, width, at, factor, product, dot);
    dots[row] = hn::GetLane(hn::SumOfLanes(FactorTag(), dot));
  }
}

void run_factor_dots(ptrdiff_t width, const double* factor, const int* first, const int* second,
                     std::span<double> dots) {
  const FactorTag tag;
  for (size_t e = 0; e < dots.size(); ++e) {
    FactorLanes sum = hn::Zero(tag);
    for (ptrdiff_t at = 0; at < width; at += kFactorStep) {
      sum = hn::MulAdd(hn::LoadU(tag, factor + first[e] * width + at),
                       hn::LoadU(tag, factor + second[e] * width + at), sum);
    }
    dots[e] = hn::GetLane(hn::SumOfLanes(tag, sum));
  }
}

void run_factor_combination(ptrdiff_t width, const double* base, std::span<const double> add,
                            const double* other, double* out, double* squares) {
  const FactorTag tag;
  for (size_t row = 0; row < add.size(); ++row, base += width, other += width, out += width) {
    const FactorLanes added = hn::Set(tag, add[row]);
    FactorLanes sum = hn::Zero(tag);
    for (ptrdiff_t at = 0; at < width; at += kFactorStep) {
      const FactorLanes value =
          hn::MulAdd(added, hn::LoadU(tag, other + at), hn::LoadU(tag, base + at));
      hn::StoreU(value, tag, out + at);
      sum = hn::MulAdd(value, value, sum);
    }
    if (squares != nullptr) squares[row] = hn::GetLane(hn::SumOfLanes(tag, sum));
  }
}

}  // namespace sesqm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sesqm {

HWY_EXPORT(run_factor_product);
HWY_EXPORT(run_factor_dots);
HWY_EXPORT(run_factor_combination);

void multiply_factor(const SymmetricRows& matrix, std::ptrdiff_t width, const double* factor,
                     double* product, double* dots) {
  HWY_DYNAMIC_DISPATCH(run_factor_product)(matrix, width, factor, product, dots);
}

void dot_factor_rows(std::ptrdiff_t width, const double* factor, const int* first,
                     const int* second, std::span<double> dots) {
  HWY_DYNAMIC_DISPATCH(run_factor_dots)(width, factor, first, second, dots);
}

void combine_factor_rows(std::ptrdiff_t width, const double* base, std::span<const double> add,
                         const double* other, double* out, double* squares) {
  HWY_DYNAMIC_DISPATCH(run_factor_combination)(width, base, add, other, out, squares);
}

}  // namespace sesqm
#endif
