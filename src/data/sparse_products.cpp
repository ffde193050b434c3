#include "data/sparse_products.h"

#include <algorithm>

#include "data/kernels/ragged.h"
#include "linalg/column_run.h"

namespace sesqm {
namespace {

using Pair = Eigen::Array2d;

/// Loops along each row. If all have the length `kWidth`, the loops unroll.
template <class Column, class Value, int kWidth>
struct RowLoops {
  using Data = CompressedRows<Column, Value>;

  template <int kCount>
  static auto widened(const Value* values) {
    return Eigen::Array<Value, kCount, 1>::Map(values).template cast<double>().eval();
  }

  static RowRange entries_of(const Data& data, Row row) {
    return kWidth > 0 ? RowRange{Index{row} * kWidth, (row + Index{1}) * kWidth}
                      : data.entries_of(row);
  }

  /// In four sums, so that no addition waits for the one before.
  template <bool kStreaming>
  [[gnu::always_inline]] static double product(const Value* values, const Column* columns,
                                               Index length, const double* v) {
    constexpr Index kEntriesAhead = 512;
    Pair low = Pair::Zero();
    Pair high = Pair::Zero();
    Index e = 0;
    for (; e + 4 <= length; e += 4) {
      if constexpr (kStreaming) {
        __builtin_prefetch(values + e + kEntriesAhead);
        __builtin_prefetch(columns + e + kEntriesAhead);
      }
      const auto j = four_columns(columns + e);
      low += widened<2>(values + e) * Pair(v[j[0]], v[j[1]]);
      high += widened<2>(values + e + 2) * Pair(v[j[2]], v[j[3]]);
    }
    if (e + 2 <= length) {
      low += widened<2>(values + e) * Pair(v[columns[e]], v[columns[e + 1]]);
      e += 2;
    }
    return (low + high).sum() + (e < length ? values[e] * v[columns[e]] : 0);
  }

  [[gnu::always_inline]] static void scatter(const Value* values, const Column* columns,
                                             Index length, double weight, double* sum) {
    Index e = 0;
    for (; e + 4 <= length; e += 4) {
      const auto j = four_columns(columns + e);
      const Eigen::Array4d terms = weight * widened<4>(values + e);
      for (size_t k = 0; k < j.size(); ++k) sum[j[k]] += terms[k];
    }
    for (; e < length; ++e) sum[columns[e]] += weight * values[e];
  }

  template <bool kAdjoining>
  static Index add_products(const Data& data, Rows rows, const double* v, double* sum) {
    Index count = 0;
    for (size_t k = 0; k < rows.size(); ++k) {
      if (!kAdjoining) data.fetch_ahead_of(rows, k);
      const RowRange entries =
          entries_of(data, kAdjoining ? rows[0] + static_cast<Row>(k) : rows[k]);
      count += entries.size();
      sum[k] += product<kAdjoining>(&data.values[entries.begin], &data.columns[entries.begin],
                                    kWidth > 0 ? kWidth : entries.size(), v);
    }
    return count;
  }

  static void add_pullback(const Data& data, Rows rows, const double* y, double* sum) {
    for (size_t k = 0; k < rows.size(); ++k) {
      if (y[k] == 0) continue;
      const RowRange entries = entries_of(data, rows[k]);
      scatter(&data.values[entries.begin], &data.columns[entries.begin],
              kWidth > 0 ? kWidth : entries.size(), y[k], sum);
    }
  }
};

/// Returns visit(the RowLoops of that width).
template <class Column, class Value, int kMost = kMostEvenWidth, class Visit>
auto with_loops(int width, Visit visit) {
  if constexpr (kMost > 0) {
    if (width != kMost) return with_loops<Column, Value, kMost - 1>(width, visit);
  }
  return visit(RowLoops<Column, Value, kMost>());
}

template <class Column>
Index add_products_with_runs(const CompressedRows<Column>& data, Rows rows, const double* v,
                             double* sum) {
  constexpr size_t kRowsAhead = 4;
  Index count = 0;
  for (size_t k = 0; k < rows.size(); ++k) {
    // Of a run's columns only the first is read, which leaves gaps that nothing else foresees.
    const Row upcoming = rows[std::min(k + kRowsAhead, rows.size() - 1)];
    const Column* const later = &data.columns[data.entries_of(upcoming).begin];
    __builtin_prefetch(later);
    __builtin_prefetch(later + data.runs[upcoming]);
    const RowRange entries = data.entries_of(rows[k]);
    const double* const values = &data.values[entries.begin];
    const Column* const columns = &data.columns[entries.begin];
    const int run = data.runs[rows[k]];
    count += entries.size();
    sum[k] += (run > 0 ? dot_run(run, values, v + columns[0]) : 0) +
              RowLoops<Column, double, 0>::template product<false>(values + run, columns + run,
                                                                   entries.size() - run, v);
  }
  return count;
}

template <class Column>
void add_pullback_with_runs(const CompressedRows<Column>& data, Rows rows, const double* y,
                            double* sum) {
  for (size_t k = 0; k < rows.size(); ++k) {
    if (y[k] == 0) continue;
    const RowRange entries = data.entries_of(rows[k]);
    const double* const values = &data.values[entries.begin];
    const Column* const columns = &data.columns[entries.begin];
    const int run = data.runs[rows[k]];
    if (run > 0) add_run(run, y[k], values, sum + columns[0]);
    RowLoops<Column, double, 0>::scatter(values + run, columns + run, entries.size() - run, y[k],
                                         sum);
  }
}

template <class Column, class Value>
Index add_products(const CompressedRows<Column, Value>& data, Rows rows, const double* v,
                   double* sum) {
  if constexpr (std::is_same_v<Value, double>) {
    if (data.runs.size() > 0) return add_products_with_runs(data, rows, v, sum);
  }
  if (data.is_ragged()) return add_ragged_products(&data, rows, v, sum);
  return with_loops<Column, Value>(data.width, [&]<class Loops>(Loops /*loops*/) {
    if (adjoin(rows)) return Loops::template add_products<true>(data, rows, v, sum);
    return Loops::template add_products<false>(data, rows, v, sum);
  });
}

template <class Column, class Value>
void add_pullback(const CompressedRows<Column, Value>& data, Rows rows, const double* y,
                  double* sum) {
  if constexpr (std::is_same_v<Value, double>) {
    if (data.runs.size() > 0) return add_pullback_with_runs(data, rows, y, sum);
  }
  if (data.is_ragged()) return add_ragged_pullback(&data, rows, y, sum);
  with_loops<Column, Value>(data.width,
                            [&](auto loops) { loops.add_pullback(data, rows, y, sum); });
}

}  // namespace

Index add_sparse_products(AnyCompressedRows matrix, Rows rows, const double* v, double* sum) {
  return std::visit([&](auto data) { return add_products(*data, rows, v, sum); }, matrix);
}

void add_sparse_pullback(AnyCompressedRows matrix, Rows rows, const double* y, double* sum) {
  std::visit([&](auto data) { add_pullback(*data, rows, y, sum); }, matrix);
}

}  // namespace sesqm
