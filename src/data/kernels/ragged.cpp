#include "data/kernels/ragged.h"

#include <algorithm>
#include <cstring>

#include "data/kernels/lines.h"

// Highway includes this file again for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "data/kernels/ragged.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sesqm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, kAlignedEntries>;

/// Their entries stay in the first cache.
constexpr size_t kBatchRows = 64;

template <class Column>
void make_room(RaggedRows<Column>& matrix, Index entries) {
  if (std::ssize(matrix.values) >= entries + kSpareEntries) return;
  matrix.values.resize(2 * entries + kSpareEntries);
  matrix.columns.resize(matrix.values.size());
}

/// Copies the first batch of `rows` to the scratch, each times its weight if there are any, and
/// returns the number of entries. What is copied beyond a row's end, the next row overwrites.
template <class Column>
Index pack(RaggedRows<Column>& matrix, Rows rows, const double* weights) {
  const CompressedRows<Column>& data = *matrix.data;
  const auto width = static_cast<Index>(hn::Lanes(Tag()));
  Index count = 0;
  for (size_t k = 0; k < std::min(kBatchRows, rows.size()); ++k) {
    const double weight = weights != nullptr ? weights[k] : 1;
    if (weight == 0) continue;
    data.fetch_ahead_of(rows, k);
    const RowRange entries = data.entries_of(rows[k]);
    make_room(matrix, count + entries.size());
    double* const values = matrix.values.data() + count;
    Column* const columns = matrix.columns.data() + count;
    for (Index done = 0; done < entries.size(); done += kSpareEntries) {
      for (Index lane = done; lane < done + kSpareEntries; lane += width) {
        const auto given = hn::LoadU(Tag(), &data.values[entries.begin + lane]);
        hn::StoreU(hn::Mul(given, hn::Set(Tag(), weight)), Tag(), values + lane);
      }
      std::memcpy(columns + done, &data.columns[entries.begin + done],
                  kSpareEntries * sizeof(Column));
    }
    count += entries.size();
  }
  return count;
}

/// products[e] = values[e] * v[columns[e]], up to the end of a cache line.
template <class Column>
void multiply_entries(const double* values, const Column* columns, Index count, const double* v,
                      double* products) {
  constexpr Index kEntriesAhead = 512;
  for (Index line = 0; line < count; line += kAlignedEntries) {
    __builtin_prefetch(values + line + kEntriesAhead);
    __builtin_prefetch(columns + line + kEntriesAhead);
    for (Index e = line; e < line + kAlignedEntries; e += 4) {
      const auto j = four_columns(columns + e);
      const std::array found{values[e] * v[j[0]], values[e + 1] * v[j[1]], values[e + 2] * v[j[2]],
                             values[e + 3] * v[j[3]]};
      std::ranges::copy(found, products + e);
    }
  }
}

HWY_INLINE double sum_of(const double* products, Index count) {
  const auto width = static_cast<Index>(hn::Lanes(Tag()));
  auto sum = hn::Zero(Tag());
  for (Index done = 0; done < count; done += kSpareEntries) {
    const auto left = hn::Set(Tag(), static_cast<double>(count - done));
    for (Index lane = 0; lane < kSpareEntries; lane += width) {
      const auto is_own = hn::Lt(hn::Iota(Tag(), static_cast<double>(lane)), left);
      sum = hn::Add(sum, hn::IfThenElseZero(is_own, hn::LoadU(Tag(), products + done + lane)));
    }
  }
  return hn::GetLane(hn::SumOfLanes(Tag(), sum));
}

template <class Column>
Index multiply_rows(RaggedRows<Column>& matrix, Rows rows, const double* v, double* sum) {
  const CompressedRows<Column>& data = *matrix.data;
  Index total = 0;
  for (size_t first = 0; first < rows.size(); first += kBatchRows) {
    const Rows batch = rows.subspan(first, std::min(kBatchRows, rows.size() - first));
    if (adjoin(batch)) {
      const Index begin = data.entries_of(batch.front()).begin;
      const Index count = data.entries_of(batch.back()).end - begin;
      make_room(matrix, count);
      multiply_entries(&data.values[begin], &data.columns[begin], count, v, matrix.values.data());
    } else {
      const Index count = pack(matrix, rows.subspan(first), nullptr);
      multiply_entries(matrix.values.data(), matrix.columns.data(), count, v, matrix.values.data());
    }
    const double* products = matrix.values.data();
    for (const Row row : batch) {
      const Index length = data.entries_of(row).size();
      *sum++ += sum_of(products, length);
      products += length;
    }
    total += products - matrix.values.data();
  }
  return total;
}

template <class Column>
void scatter_rows(RaggedRows<Column>& matrix, Rows rows, const double* y, double* sum) {
  for (size_t first = 0; first < rows.size(); first += kBatchRows) {
    const Index count = pack(matrix, rows.subspan(first), y + first);
    const double* const terms = matrix.values.data();
    const Column* const columns = matrix.columns.data();
    Index e = 0;
    for (; e + 4 <= count; e += 4) {
      const auto j = four_columns(columns + e);
      for (Index k = 0; k < 4; ++k) sum[j[k]] += terms[e + k];
    }
    for (; e < count; ++e) sum[columns[e]] += terms[e];
  }
}

// Highway exports no templates.
Index multiply_narrow(RaggedRows<std::uint16_t>& matrix, Rows rows, const double* v, double* sum) {
  return multiply_rows(matrix, rows, v, sum);
}
Index multiply_wide(RaggedRows<std::int32_t>& matrix, Rows rows, const double* v, double* sum) {
  return multiply_rows(matrix, rows, v, sum);
}
void scatter_narrow(RaggedRows<std::uint16_t>& matrix, Rows rows, const double* y, double* sum) {
  scatter_rows(matrix, rows, y, sum);
}
void scatter_wide(RaggedRows<std::int32_t>& matrix, Rows rows, const double* y, double* sum) {
  scatter_rows(matrix, rows, y, sum);
}

}  // namespace sesqm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sesqm {

HWY_EXPORT(multiply_narrow);
HWY_EXPORT(multiply_wide);
HWY_EXPORT(scatter_narrow);
HWY_EXPORT(scatter_wide);

Index add_ragged_products(RaggedRows<std::uint16_t>& matrix, Rows rows, const double* v,
                          double* sum) {
  return HWY_DYNAMIC_DISPATCH(multiply_narrow)(matrix, rows, v, sum);
}
Index add_ragged_products(RaggedRows<std::int32_t>& matrix, Rows rows, const double* v,
                          double* sum) {
  return HWY_DYNAMIC_DISPATCH(multiply_wide)(matrix, rows, v, sum);
}
void add_ragged_pullback(RaggedRows<std::uint16_t>& matrix, Rows rows, const double* y,
                         double* sum) {
  HWY_DYNAMIC_DISPATCH(scatter_narrow)(matrix, rows, y, sum);
}
void add_ragged_pullback(RaggedRows<std::int32_t>& matrix, Rows rows, const double* y,
                         double* sum) {
  HWY_DYNAMIC_DISPATCH(scatter_wide)(matrix, rows, y, sum);
}

}  // namespace sesqm
#endif
