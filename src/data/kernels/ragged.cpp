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
using Whole = hn::RebindToSigned<Tag>;
using Quad = std::array<double, kQuad>;

/// So many rows are taken together: few, so that memory is busy while their sums are formed.
constexpr Index kGroup = 32;
constexpr Index kMostGroupEntries = kGroup * kSpareEntries;
/// One for each entry of a group, and room to read its last row as far as its longest.
using GroupNumbers = std::array<double, 2 * kMostGroupEntries + kSpareEntries>;

HWY_INLINE Index width() { return static_cast<Index>(hn::Lanes(Tag())); }

HWY_INLINE auto load_values(const double* values) { return hn::LoadU(Tag(), values); }
HWY_INLINE auto load_values(const float* values) {
  return hn::PromoteTo(Tag(), hn::LoadU(hn::Rebind<float, Tag>(), values));
}

HWY_INLINE Quad gathered(const double* v, const std::array<size_t, kQuad>& j) {
  return {v[j[0]], v[j[1]], v[j[2]], v[j[3]]};
}

HWY_INLINE void add_at(const size_t* columns, hn::Vec<Tag> products, double* sum) {
  Quad terms;
  hn::StoreU(products, Tag(), terms.data());
  for (Index lane = 0; lane < width(); ++lane) sum[columns[lane]] += terms[lane];
}

/// The products at those places of a row that are within its length, and zero at the others.
HWY_INLINE auto within(Index length, hn::Vec<Whole> places, hn::Vec<Tag> products) {
  const auto is_own = hn::RebindMask(Tag(), hn::Lt(places, hn::Set(Whole(), length)));
  return hn::IfThenElseZero(is_own, products);
}

HWY_INLINE auto next_places(hn::Vec<Whole> places) {
  return hn::Add(places, hn::Set(Whole(), width()));
}

/// Calls visit(columns, products) for each vector of a row's values, times the factors(columns) of
/// four at a time. Products beyond its end are zero.
template <class Data, class Factors, class Visit>
HWY_INLINE void along_row(const Data& data, RowRange entries, Factors factors, Visit visit) {
  const Index end = entries.begin + std::max(entries.size(), data.usual_length);
  const auto* const values = data.values.data();
  const auto* const columns = data.columns.data();
  auto places = hn::Iota(Whole(), 0);
  for (Index e = entries.begin; e < end; e += kQuad) {
    const auto j = four_columns(columns + e);
    const Quad others = factors(j);
    for (Index lane = 0; lane < kQuad; lane += width()) {
      const auto products =
          hn::Mul(load_values(values + e + lane), hn::LoadU(Tag(), &others[lane]));
      visit(&j[lane], within(entries.size(), places, products));
      places = next_places(places);
    }
  }
}

template <class Data>
HWY_INLINE Index multiply_apart(const Data& data, Rows rows, RowRange group, const double* v,
                                double* sum) {
  Index count = 0;
  for (Index k = group.begin; k < group.end; ++k) {
    data.fetch_ahead_of(rows, k);
    const RowRange entries = data.entries_of(rows[k]);
    auto total = hn::Zero(Tag());
    along_row(
        data, entries, [&](const auto& j) HWY_ATTR { return gathered(v, j); },
        [&](const size_t* /*columns*/, auto products)
            HWY_ATTR { total = hn::Add(total, products); });
    sum[k] += hn::GetLane(hn::SumOfLanes(Tag(), total));
    count += entries.size();
  }
  return count;
}

template <class Data>
HWY_INLINE void scatter_apart(const Data& data, Rows rows, const double* y, double* sum) {
  for (size_t k = 0; k < rows.size(); ++k) {
    const double weight = y[k];
    if (weight == 0) continue;
    along_row(
        data, data.entries_of(rows[k]),
        [&](const auto& /*columns*/) HWY_ATTR {
          return Quad{weight, weight, weight, weight};
        },
        [&](const size_t* columns, auto products) HWY_ATTR { add_at(columns, products, sum); });
  }
}

/// The entries of a whole group of rows, if they lie together and are few enough; otherwise none.
template <class Data>
HWY_INLINE RowRange joint_entries(const Data& data, Rows group) {
  if (std::ssize(group) < kGroup || !adjoin(group)) return {};
  const RowRange entries{data.entries_of(group.front()).begin, data.entries_of(group.back()).end};
  return entries.size() <= kMostGroupEntries ? entries : RowRange{};
}

template <class Data>
HWY_INLINE void multiply_flat(const Data& data, RowRange entries, const double* v,
                              double* products) {
  constexpr Index kEntriesAhead = 512;
  const auto* const values = &data.values[entries.begin];
  const auto* const columns = &data.columns[entries.begin];
  for (Index line = 0; line < entries.size(); line += 2 * kQuad) {
    __builtin_prefetch(values + line + kEntriesAhead);
    __builtin_prefetch(columns + line + kEntriesAhead);
    for (const Index e : {line, line + kQuad}) {
      const Quad others = gathered(v, four_columns(columns + e));
      for (Index lane = 0; lane < kQuad; lane += width()) {
        const auto own = load_values(values + e + lane);
        hn::StoreU(hn::Mul(own, hn::LoadU(Tag(), &others[lane])), Tag(), products + e + lane);
      }
    }
  }
}

/// One row's sum of products, which are added in the same order as by multiply_apart().
struct RowSum {
  const double* products;
  Index length;

  HWY_INLINE auto added(hn::Vec<Tag> total, Index e, hn::Vec<Whole> places) const {
    return hn::Add(total, within(length, places, hn::LoadU(Tag(), products + e)));
  }
};

/// Four rows share the work of a loop. `heads` are theirs, and the products start at entry `first`.
HWY_INLINE void add_four_sums(const RowHead* heads, const double* products, Index first,
                              Index least_length, double* sum) {
  const auto row = [&](int k) {
    return RowSum{products + (heads[k].start() - first), heads[k + 1].start() - heads[k].start()};
  };
  const std::array rows = {row(0), row(1), row(2), row(3)};
  Index end = least_length;
  for (const RowSum& own : rows) end = std::max(end, own.length);
  auto places = hn::Iota(Whole(), 0);
  auto total0 = hn::Zero(Tag());
  auto total1 = total0;
  auto total2 = total0;
  auto total3 = total0;
  for (Index e = 0; e < end; e += width()) {
    total0 = rows[0].added(total0, e, places);
    total1 = rows[1].added(total1, e, places);
    total2 = rows[2].added(total2, e, places);
    total3 = rows[3].added(total3, e, places);
    places = next_places(places);
  }
  sum[0] += hn::GetLane(hn::SumOfLanes(Tag(), total0));
  sum[1] += hn::GetLane(hn::SumOfLanes(Tag(), total1));
  sum[2] += hn::GetLane(hn::SumOfLanes(Tag(), total2));
  sum[3] += hn::GetLane(hn::SumOfLanes(Tag(), total3));
}

template <class Data>
Index multiply_rows(const Data& data, Rows rows, const double* v, double* sum) {
  GroupNumbers products;
  Index count = 0;
  for (Index first = 0; first < std::ssize(rows); first += kGroup) {
    const RowRange group{first, std::min(first + kGroup, std::ssize(rows))};
    const RowRange joint = joint_entries(data, rows.subspan(first, group.size()));
    if (joint.size() == 0) {
      count += multiply_apart(data, rows, group, v, sum);
      continue;
    }
    multiply_flat(data, joint, v, products.data());
    for (Index k = first; k < group.end; k += 4)
      add_four_sums(&data.heads[rows[k]], products.data(), joint.begin, data.ample_length, sum + k);
    count += joint.size();
  }
  return count;
}

template <class Data>
HWY_INLINE void scatter_flat(const Data& data, RowRange entries, const double* weights,
                             double* sum) {
  const auto* const values = &data.values[entries.begin];
  const auto* const columns = &data.columns[entries.begin];
  for (Index e = 0; e < entries.size(); e += kQuad) {
    const auto j = four_columns(columns + e);
    for (Index lane = 0; lane < kQuad; lane += width()) {
      const auto own = load_values(values + e + lane);
      add_at(&j[lane], hn::Mul(own, hn::LoadU(Tag(), weights + e + lane)), sum);
    }
  }
}

/// May write beyond `length`.
HWY_INLINE void spread(double weight, Index length, double* weights) {
  for (Index e = 0; e < length; e += width())
    hn::StoreU(hn::Set(Tag(), weight), Tag(), weights + e);
}

template <class Data>
void scatter_rows(const Data& data, Rows rows, const double* y, double* sum) {
  GroupNumbers weights;
  for (size_t first = 0; first < rows.size(); first += kGroup, y += kGroup) {
    const Rows group = rows.subspan(first, std::min<size_t>(kGroup, rows.size() - first));
    const RowRange joint = joint_entries(data, group);
    // A row apart costs twice as much, but one without weight is then skipped.
    if (joint.size() == 0 || 2 * std::count(y, y + group.size(), 0.0) > std::ssize(group)) {
      scatter_apart(data, group, y, sum);
      continue;
    }
    for (size_t k = 0; k < group.size(); ++k) {
      const RowRange own = data.entries_of(group[k]);
      spread(y[k], std::max(own.size(), data.ample_length), &weights[own.begin - joint.begin]);
    }
    spread(0, kQuad, &weights[joint.size()]);
    scatter_flat(data, joint, weights.data(), sum);
  }
}

// Highway exports no templates.
Index multiply_any(AnyCompressedRows any, Rows rows, const double* v, double* sum) {
  return std::visit([&](auto data) HWY_ATTR { return multiply_rows(*data, rows, v, sum); }, any);
}
void scatter_any(AnyCompressedRows any, Rows rows, const double* y, double* sum) {
  std::visit([&](auto data) HWY_ATTR { scatter_rows(*data, rows, y, sum); }, any);
}

}  // namespace sesqm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sesqm {

HWY_EXPORT(multiply_any);
HWY_EXPORT(scatter_any);

Index add_ragged_products(AnyCompressedRows data, Rows rows, const double* v, double* sum) {
  return HWY_DYNAMIC_DISPATCH(multiply_any)(data, rows, v, sum);
}
void add_ragged_pullback(AnyCompressedRows data, Rows rows, const double* y, double* sum) {
  HWY_DYNAMIC_DISPATCH(scatter_any)(data, rows, y, sum);
}

}  // namespace sesqm
#endif
