#include <fmt/format.h>

#include <algorithm>

#include "model/checked_read.h"
#include "sesqm/error.h"
#include "support/buffer.h"
#include "terms/kinds.h"

namespace sesqm {
namespace {

/// CSR, with the narrowest `Column` that holds n: the indices are a third of what a sweep reads.
template <class Column>
struct CompressedRows {
  Buffer<Index> starts;
  Buffer<Column> columns;
  Buffer<double> values;
};

template <class Column>
class SparseRows final : public Term {
 public:
  explicit SparseRows(std::shared_ptr<const CompressedRows<Column>> data)
      : data_(std::move(data)),
        starts_(data_->starts.data()),
        columns_(data_->columns.data()),
        values_(data_->values.data()) {}

  TermPointer clone() const override { return std::make_unique<SparseRows>(*this); }
  TermTraits traits() const override {
    return {bytes_of(data_->starts.size(), data_->values.size()), true, Screening::by_largest_move};
  }

  void add_values(Rows rows, double* c) override {
    count_read(bytes_of(std::ssize(rows), add_products(rows, x().data(), c)));
  }
  void add_derivative(Rows rows, const Vector& v, double* sum) override {
    add_products(rows, v.data(), sum);
  }

  void add_pullback(Rows rows, const double* y, Vector& sum) override {
    for (const Row row : rows) {
      const double weight = *y++;
      if (weight == 0) continue;
      for (Index e = starts_[row]; e < starts_[row + 1]; ++e)
        sum[columns_[e]] += weight * values_[e];
    }
  }

  void add_gradient(Row row, SparseRow& sum) override {
    for (Index e = starts_[row]; e < starts_[row + 1]; ++e) sum.add(columns_[e], values_[e]);
  }
  Index gradient_entries(Row row) const override { return starts_[row + 1] - starts_[row]; }

  void add_slopes(Rows rows, double /*reach*/, double* sum) override {
    for (const Row row : rows) {
      double norm = 0;
      for (Index e = starts_[row]; e < starts_[row + 1]; ++e) norm += std::abs(values_[e]);
      *sum++ += norm;
    }
  }

 private:
  static double bytes_of(Index rows, Index entries) {
    return static_cast<double>(rows * sizeof(Index) + entries * (sizeof(double) + sizeof(Column)));
  }

  /// Returns the number of entries read.
  Index add_products(Rows rows, const double* v, double* sum) const {
    // A screened list jumps about, which the processor's own prefetching cannot follow.
    constexpr size_t kAhead = 8;
    Index entries = 0;
    for (size_t k = 0; k < rows.size(); ++k) {
      if (k + 2 * kAhead < rows.size()) {
        const Index upcoming = starts_[rows[k + kAhead]];
        __builtin_prefetch(starts_ + rows[k + 2 * kAhead]);
        __builtin_prefetch(values_ + upcoming);
        __builtin_prefetch(columns_ + upcoming);
      }
      const Index end = starts_[rows[k] + 1];
      Index e = starts_[rows[k]];
      entries += end - e;
      double even = 0;
      double odd = 0;
      for (; e + 1 < end; e += 2) {
        even += values_[e] * v[columns_[e]];
        odd += values_[e + 1] * v[columns_[e + 1]];
      }
      if (e < end) even += values_[e] * v[columns_[e]];
      sum[k] += even + odd;
    }
    return entries;
  }

  std::shared_ptr<const CompressedRows<Column>> data_;
  const Index* starts_;
  const Column* columns_;
  const double* values_;
};

/// Reads whole numbers into a narrower type, through a slab.
template <class Number>
void read_narrow(const Array& array, const std::string& place, Index first, std::span<Number> out,
                 Index highest) {
  std::vector<double> slab;
  for (Index done = 0; done < std::ssize(out); done += kSlabEntries) {
    slab.resize(std::min(kSlabEntries, std::ssize(out) - done));
    read_whole(array, place, first + done, slab, 0, highest);
    std::ranges::transform(slab, out.begin() + done,
                           [](double v) { return static_cast<Number>(v); });
  }
}

/// Fills `starts` for the rows of `part`, and returns the entries that each of its ranges has.
std::vector<RowRange> read_row_starts(const Matrix& matrix, const std::string& place,
                                      const TermPart& part, Buffer<Index>& starts) {
  std::vector<RowRange> entries;
  Index row = 0;
  starts[0] = 0;
  for (const RowRange& range : part.rows) {
    const Index held = starts[row];
    const std::span<Index> pointers = starts.part(row, range.size() + 1);
    read_narrow(matrix.indptr, place, range.begin, pointers, matrix.data.size());
    if (const auto fall = std::ranges::is_sorted_until(pointers); fall != pointers.end()) {
      throw InputError(fmt::format("{}[{}]: {} is below the entry before it; it must not decrease",
                                   place, range.begin + (fall - pointers.begin()), *fall));
    }
    entries.push_back({pointers.front(), pointers.back()});
    for (Index& pointer : pointers) pointer += held - entries.back().begin;
    row += range.size();
  }
  return entries;
}

template <class Column>
TermPointer load_compressed(const Matrix& matrix, const std::string& place, const TermPart& part) {
  Buffer<Index> starts(part.row_count() + 1);
  const std::vector<RowRange> entries = read_row_starts(matrix, place + "/indptr", part, starts);
  const Index total = starts[part.row_count()];
  auto data = std::make_shared<CompressedRows<Column>>(
      CompressedRows<Column>{std::move(starts), Buffer<Column>(total), Buffer<double>(total)});
  read_rows(matrix.data, place + "/data", entries, data->values.data());
  Index held = 0;
  for (const RowRange& range : entries) {
    read_narrow(matrix.indices, place + "/indices", range.begin,
                data->columns.part(held, range.size()), matrix.columns - 1);
    held += range.size();
  }
  return std::make_unique<SparseRows<Column>>(std::move(data));
}

}  // namespace

TermPointer load_sparse_rows(const Matrix& matrix, const std::string& place, const TermPart& part) {
  return matrix.columns <= Index{1} << 16 ? load_compressed<std::uint16_t>(matrix, place, part)
                                          : load_compressed<std::int32_t>(matrix, place, part);
}

}  // namespace sesqm
