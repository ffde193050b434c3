#include "data/compressed_rows.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "kinds/checked_read.h"
#include "linalg/column_run.h"
#include "sesqm/error.h"

namespace sesqm {
namespace {

/// Reads whole numbers into a narrower type, through a slab.
template <class Number>
void read_narrow(const Array& array, const std::string& place, Index first, std::span<Number> out,
                 Index highest) {
  std::vector<double> slab;
  for (Index done = 0; done < std::ssize(out); done += kSlabEntries) {
    slab.resize(std::min(kSlabEntries, std::ssize(out) - done));
    read_whole(array, place, first + done, slab, 0, highest);
    std::ranges::transform(slab, out.begin() + done,
                           [](double v) { return static_cast<Number>(static_cast<Index>(v)); });
  }
}

/// Starts `heads` for the rows of `part`, and returns the entries that each of its ranges has.
std::vector<RowRange> read_row_starts(const Matrix& matrix, const std::string& place,
                                      const TermPart& part, Buffer<RowHead>& heads) {
  std::vector<RowRange> entries;
  Index row = 0;
  heads[0] = RowHead(0);
  for (const RowRange& range : part.rows) {
    const Index held = heads[row].start();
    const std::span<RowHead> pointers = heads.part(row, range.size() + 1);
    read_narrow(matrix.indptr, place, range.begin, pointers, matrix.data.size());
    const auto fall = std::ranges::is_sorted_until(pointers, {}, &RowHead::pointer);
    if (fall != pointers.end()) {
      throw InputError(fmt::format("{}[{}]: {} is below the entry before it; it must not decrease",
                                   place, range.begin + (fall - pointers.begin()),
                                   fall->pointer()));
    }
    entries.push_back({pointers.front().pointer(), pointers.back().pointer()});
    for (RowHead& head : pointers) head = RowHead(head.pointer() + held - entries.back().begin);
    row += range.size();
  }
  return entries;
}

/// Writes a row's entries from `to` on, by ascending columns and with the repeats added up. Returns
/// where they end.
template <class Column, class Value>
Index sort_row(CompressedRows<Column, Value>& data, RowRange from, Index to,
               std::vector<std::pair<Column, double>>& entries) {
  entries.clear();
  for (Index e = from.begin; e < from.end; ++e)
    entries.emplace_back(data.columns[e], data.values[e]);
  std::ranges::sort(entries);
  const Index first = to;
  for (const auto& [column, value] : entries) {
    if (to > first && data.columns[to - 1] == column) {
      const double sum = data.values[to - 1] + value;
      data.values[to - 1] = static_cast<Value>(sum);
      data.is_exact = data.is_exact && data.values[to - 1] == sum;
    } else {
      data.columns[to] = column;
      data.values[to++] = static_cast<Value>(value);
    }
  }
  return to;
}

/// Makes each row's columns ascend, and finds its norm.
template <class Column, class Value>
void tidy(CompressedRows<Column, Value>& data) {
  const Index rows = data.rows();
  std::vector<std::pair<Column, double>> scratch;
  Index end = 0;
  for (Row row = 0; row < rows; ++row) {
    const RowRange given = data.entries_of(row);
    const auto columns = data.columns.part(given.begin, given.size());
    const Index first = end;
    const bool is_tidy = first == given.begin &&
                         std::ranges::adjacent_find(columns, std::greater_equal()) == columns.end();
    end = is_tidy ? given.end : sort_row(data, given, first, scratch);
    double norm = 0;
    for (Index e = first; e < end; ++e) norm += std::abs(data.values[e]);
    data.heads[row] = RowHead(first);
    data.heads[row].set_norm(norm);
  }
  data.heads[rows] = RowHead(end);
}

template <class Column, class Value>
void find_runs(CompressedRows<Column, Value>& data) {
  const Index rows = data.rows();
  for (Row row = 0; row < rows; ++row) {
    const RowRange entries = data.entries_of(row);
    const int run = leading_run<Column>(data.columns.part(entries.begin, entries.size()));
    if (run == 0) continue;
    if (data.runs.size() == 0) {
      data.runs = Buffer<int>(rows);
      std::ranges::fill(data.runs.part(0, rows), 0);
    }
    data.runs[row] = run;
  }
}

/// How many rows are no longer than each length. The last counts all.
using LengthCounts = std::array<Index, kSpareEntries - 2>;

/// To which length rows are best read, four entries a step.
Index cheapest_length(const LengthCounts& within) {
  // A longer row's mispredicted end costs as much as so many steps over products that are at hand.
  constexpr Index kStepsOfALonger = 24;
  const auto cost = [&](Index length) {
    return within.back() * length / 4 + kStepsOfALonger * (within.back() - within[length]);
  };
  Index best = 4;
  for (Index length = best; length < std::ssize(within); length += 4) {
    if (cost(length) < cost(best)) best = length;
  }
  return best;
}

template <class Column, class Value>
void measure_lengths(CompressedRows<Column, Value>& data) {
  // The processor learns the lengths of fewer rows by heart.
  constexpr Index kFewestRaggedRows = 4000;
  constexpr Index kRowsForEachChange = 4;
  // The others each cost a mispredicted end, and a greater length would cost all rows more.
  constexpr double kUsualShare = 0.75;
  if (data.rows() == 0) return;
  LengthCounts counts{};
  constexpr Index kTooLong = std::ssize(counts) - 1;
  Index changes = 0;
  Index last = data.entries_of(0).size();
  for (Row row = 0; row < data.rows(); ++row) {
    const Index length = data.entries_of(row).size();
    changes += static_cast<Index>(std::exchange(last, length) != length);
    ++counts[std::min(length, kTooLong)];
  }
  if (changes == 0 && last <= kMostEvenWidth) data.width = static_cast<int>(last);
  std::partial_sum(counts.begin(), counts.end(), counts.begin());
  const auto most = static_cast<Index>(kUsualShare * static_cast<double>(data.rows()));
  const Index usual = std::ranges::lower_bound(counts, most) - counts.begin();
  data.usual_length = std::max<Index>(usual, 1);
  const bool keep_changing = kRowsForEachChange * changes >= data.rows();
  if (data.rows() < kFewestRaggedRows || !keep_changing || usual == kTooLong) return;
  data.ample_length = cheapest_length(counts);
}

}  // namespace

template <class Column, class Value>
CompressedRows<Column, Value> read_compressed_rows(const Matrix& matrix, const std::string& place,
                                                   const TermPart& part) {
  Buffer<RowHead> heads(part.row_count() + 1);
  const std::vector<RowRange> entries = read_row_starts(matrix, place + "/indptr", part, heads);
  const Index total = heads[part.row_count()].start();
  CompressedRows<Column, Value> data{std::move(heads), Buffer<Column>(total + kSpareEntries),
                                     Buffer<Value>(total + kSpareEntries)};
  std::ranges::fill(data.columns.part(total, kSpareEntries), Column{0});
  std::ranges::fill(data.values.part(total, kSpareEntries), Value{0});
  read_rows(matrix.data, place + "/data", entries, data.values.data());
  Index held = 0;
  for (const RowRange& range : entries) {
    read_narrow(matrix.indices, place + "/indices", range.begin,
                data.columns.part(held, range.size()), matrix.columns - 1);
    held += range.size();
  }
  tidy(data);
  if constexpr (std::is_same_v<Value, double>) find_runs(data);
  measure_lengths(data);
  return data;
}

template CompressedRows<std::uint16_t> read_compressed_rows(const Matrix&, const std::string&,
                                                            const TermPart&);
template CompressedRows<std::int32_t> read_compressed_rows(const Matrix&, const std::string&,
                                                           const TermPart&);
template CompressedRows<std::uint16_t, float> read_compressed_rows(const Matrix&,
                                                                   const std::string&,
                                                                   const TermPart&);
template CompressedRows<std::int32_t, float> read_compressed_rows(const Matrix&, const std::string&,
                                                                  const TermPart&);

}  // namespace sesqm
