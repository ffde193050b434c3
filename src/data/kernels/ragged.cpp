#include "data/kernels/ragged.h"

#include <algorithm>
#include <array>

// Highway includes this file again for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "data/kernels/ragged.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sesqm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
constexpr Index kQuad = 4;
using Tag = hn::CappedTag<double, kQuad>;
using Quad = std::array<double, kQuad>;

/// Calls visit(columns, products) for each vector of a row's values, times the factors(columns) of
/// four at a time. Products beyond its end are zero.
template <bool kStreaming, class Column, class Factors, class Visit>
HWY_INLINE void along_row(const CompressedRows<Column>& data, RowRange entries, Factors factors,
                          Visit visit) {
  constexpr Index kEntriesAhead = 512;
  const hn::RebindToSigned<Tag> whole;
  const auto width = static_cast<Index>(hn::Lanes(Tag()));
  const Index end = entries.begin + std::max(entries.size(), data.usual_length);
  const double* const values = data.values.data();
  const Column* const columns = data.columns.data();
  auto left = hn::Sub(hn::Set(whole, entries.size()), hn::Iota(whole, 0));
  if constexpr (kStreaming) __builtin_prefetch(columns + entries.begin + kEntriesAhead);
  for (Index e = entries.begin; e < end; e += kQuad) {
    if constexpr (kStreaming) __builtin_prefetch(values + e + kEntriesAhead);
    const auto j = four_columns(columns + e);
    const Quad others = factors(j);
    for (Index lane = 0; lane < kQuad; lane += width) {
      const auto is_own = hn::RebindMask(Tag(), hn::Gt(left, hn::Zero(whole)));
      const auto products =
          hn::Mul(hn::LoadU(Tag(), values + e + lane), hn::LoadU(Tag(), &others[lane]));
      visit(&j[lane], hn::IfThenElseZero(is_own, products));
      left = hn::Sub(left, hn::Set(whole, width));
    }
  }
}

template <bool kAdjoining, class Column>
Index multiply_listed(const CompressedRows<Column>& data, Rows rows, const double* v, double* sum) {
  Index count = 0;
  for (size_t k = 0; k < rows.size(); ++k) {
    if (!kAdjoining) data.fetch_ahead_of(rows, k);
    const RowRange entries = data.entries_of(kAdjoining ? rows[0] + static_cast<Row>(k) : rows[k]);
    auto total = hn::Zero(Tag());
    along_row<kAdjoining>(
        data, entries,
        [&](const auto& j) HWY_ATTR {
          return Quad{v[j[0]], v[j[1]], v[j[2]], v[j[3]]};
        },
        [&](const size_t* /*columns*/, auto products)
            HWY_ATTR { total = hn::Add(total, products); });
    sum[k] += hn::GetLane(hn::SumOfLanes(Tag(), total));
    count += entries.size();
  }
  return count;
}

template <class Column>
Index multiply_rows(const CompressedRows<Column>& data, Rows rows, const double* v, double* sum) {
  return adjoin(rows) ? multiply_listed<true>(data, rows, v, sum)
                      : multiply_listed<false>(data, rows, v, sum);
}

template <class Column>
void scatter_rows(const CompressedRows<Column>& data, Rows rows, const double* y, double* sum) {
  for (size_t k = 0; k < rows.size(); ++k) {
    const double weight = y[k];
    if (weight == 0) continue;
    along_row<false>(
        data, data.entries_of(rows[k]),
        [&](const auto& /*columns*/) HWY_ATTR {
          return Quad{weight, weight, weight, weight};
        },
        [&](const size_t* columns, auto products) HWY_ATTR {
          Quad terms;
          hn::StoreU(products, Tag(), terms.data());
          for (size_t lane = 0; lane < hn::Lanes(Tag()); ++lane) sum[columns[lane]] += terms[lane];
        });
  }
}

// Highway exports no templates.
Index multiply_narrow(const CompressedRows<std::uint16_t>& data, Rows rows, const double* v,
                      double* sum) {
  return multiply_rows(data, rows, v, sum);
}
Index multiply_wide(const CompressedRows<std::int32_t>& data, Rows rows, const double* v,
                    double* sum) {
  return multiply_rows(data, rows, v, sum);
}
void scatter_narrow(const CompressedRows<std::uint16_t>& data, Rows rows, const double* y,
                    double* sum) {
  scatter_rows(data, rows, y, sum);
}
void scatter_wide(const CompressedRows<std::int32_t>& data, Rows rows, const double* y,
                  double* sum) {
  scatter_rows(data, rows, y, sum);
}

}  // namespace sesqm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sesqm {

HWY_EXPORT(multiply_narrow);
HWY_EXPORT(multiply_wide);
HWY_EXPORT(scatter_narrow);
HWY_EXPORT(scatter_wide);

Index add_ragged_products(const CompressedRows<std::uint16_t>& data, Rows rows, const double* v,
                          double* sum) {
  return HWY_DYNAMIC_DISPATCH(multiply_narrow)(data, rows, v, sum);
}
Index add_ragged_products(const CompressedRows<std::int32_t>& data, Rows rows, const double* v,
                          double* sum) {
  return HWY_DYNAMIC_DISPATCH(multiply_wide)(data, rows, v, sum);
}
void add_ragged_pullback(const CompressedRows<std::uint16_t>& data, Rows rows, const double* y,
                         double* sum) {
  HWY_DYNAMIC_DISPATCH(scatter_narrow)(data, rows, y, sum);
}
void add_ragged_pullback(const CompressedRows<std::int32_t>& data, Rows rows, const double* y,
                         double* sum) {
  HWY_DYNAMIC_DISPATCH(scatter_wide)(data, rows, y, sum);
}

}  // namespace sesqm
#endif
