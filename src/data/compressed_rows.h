#pragma once

#include <array>
#include <bit>
#include <cstring>
#include <variant>

#include "data/kernels/lines.h"
#include "data/term.h"
#include "sesqm/problem.h"
#include "support/buffer.h"

namespace sesqm {

/// Where a row's entries start, and above that a bound on their 1-norm. Screening needs both, and
/// one word costs one fetch.
class RowHead {
 public:
  RowHead() = default;
  explicit RowHead(Index start) : word_(start) {}

  Index start() const { return static_cast<Index>(word_ & kStartBits); }
  /// Until the norm is set, it has room for a place in a file of any size.
  Index pointer() const { return static_cast<Index>(word_); }
  double norm() const { return std::bit_cast<double>(word_ & ~kStartBits); }
  /// Rounds it up to the bits that are left, which hold its exponent and 11 more.
  void set_norm(double norm) {
    word_ |= (std::bit_cast<std::uint64_t>(norm) + kStartBits) & ~kStartBits;
  }

 private:
  /// Two trillion entries, 22 TB, are more than a rank can hold.
  static constexpr std::uint64_t kStartBits = (std::uint64_t{1} << 41) - 1;

  std::uint64_t word_;
};

/// Behind the last row, so that vector code can read so many entries from anywhere in a row.
inline constexpr Index kSpareEntries = 64;
/// Rows of one length get loops of their own up to this length.
inline constexpr int kMostEvenWidth = 12;

/// CSR, with the narrowest `Column` that holds n: the indices are a third of what a sweep reads.
/// They ascend within a row, and none repeats. Floats stay so, and all sums are in double.
template <class Column, class Value = double>
struct CompressedRows {
  Buffer<RowHead> heads;
  Buffer<Column> columns;
  Buffer<Value> values;
  Buffer<int> runs{};  ///< each row's leading_run(); empty if none has one, or for floats
  int width = 0;       ///< of every row, if that is one small number; otherwise 0
  /// What most rows stay within, or nearly kSpareEntries if that is less.
  Index usual_length = 0;
  /// What nearly all ragged rows stay within, for loops in which an idle step costs little.
  Index ample_length = 0;
  bool is_exact = true;  ///< not if the sum of some repeated entries was rounded to a float

  /// Whether the rows are many, short, and of lengths that keep changing.
  bool is_ragged() const { return ample_length > 0; }
  Index rows() const { return heads.size() - 1; }
  Index entries() const { return heads[rows()].start(); }
  RowRange entries_of(Row row) const { return {heads[row].start(), heads[row + 1].start()}; }

  /// A screened list jumps about, which the processor's own prefetching cannot follow. Unless it is
  /// inlined, the compiler takes it for a call without effect.
  [[gnu::always_inline]] void fetch_ahead_of(Rows list, size_t k) const {
    constexpr size_t kRowsAhead = 16;
    constexpr Index kColumnsInALine = 64 / sizeof(Column);
    if (k + 2 * kRowsAhead >= list.size()) return;
    const RowRange upcoming = entries_of(list[k + kRowsAhead]);
    __builtin_prefetch(&heads[list[k + 2 * kRowsAhead]]);
    __builtin_prefetch(&values[upcoming.begin]);
    __builtin_prefetch(&values[upcoming.end]);
    __builtin_prefetch(&columns[upcoming.begin]);
    if (usual_length <= kAlignedEntries) return;
    for (Index e = kAlignedEntries; e < usual_length; e += kAlignedEntries)
      __builtin_prefetch(&values[std::min(upcoming.begin + e, upcoming.end)]);
    for (Index e = kColumnsInALine; e < usual_length; e += kColumnsInALine)
      __builtin_prefetch(&columns[upcoming.begin + e]);
    __builtin_prefetch(&columns[upcoming.end]);
  }
};

using AnyCompressedRows =
    std::variant<const CompressedRows<std::uint16_t>*, const CompressedRows<std::int32_t>*,
                 const CompressedRows<std::uint16_t, float>*,
                 const CompressedRows<std::int32_t, float>*>;

inline bool adjoin(Rows rows) {
  return !rows.empty() && rows.back() - rows.front() + 1 == std::ssize(rows);
}

/// The next four columns. Loads bound the kernels, so narrow ones are fetched as one word.
template <class Column>
std::array<size_t, 4> four_columns(const Column* columns) {
  if constexpr (sizeof(Column) == 2 && std::endian::native == std::endian::little) {
    constexpr std::uint64_t kLow = 0xffff;
    std::uint64_t word = 0;
    std::memcpy(&word, columns, sizeof(word));
    return {word & kLow, word >> 16 & kLow, word >> 32 & kLow, word >> 48};
  }
  const auto at = [&](int k) { return static_cast<size_t>(columns[k]); };
  return {at(0), at(1), at(2), at(3)};
}

/// For each of AnyCompressedRows.
template <class Column, class Value = double>
CompressedRows<Column, Value> read_compressed_rows(const Matrix& matrix, const std::string& place,
                                                   const TermPart& part);

}  // namespace sesqm
