#include "data/loaders.h"
#include "data/sparse_products.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

template <class Column, class Value>
class SparseRows final : public MatrixRows {
 public:
  explicit SparseRows(std::shared_ptr<const CompressedRows<Column, Value>> data)
      : data_(std::move(data)),
        columns_(data_->columns.data()),
        values_(data_->values.data()),
        runs_(data_->runs.size() > 0 ? data_->runs.data() : nullptr) {}

  TermPointer clone() const override { return std::make_unique<SparseRows>(*this); }
  TermTraits traits() const override {
    return {bytes_of(data_->heads.size(), data_->entries()), true, Screening::by_largest_move};
  }

  void add_values(Rows rows, double* c) override {
    count_read(bytes_of(std::ssize(rows), add_sparse_products(data_.get(), rows, x().data(), c)));
  }
  void add_derivative(Rows rows, const Vector& v, double* sum) override {
    add_sparse_products(data_.get(), rows, v.data(), sum);
  }

  void add_pullback(Rows rows, const double* y, Vector& sum) override {
    add_sparse_pullback(data_.get(), rows, y, sum.data());
  }

  void add_gradient(Row row, SparseRow& sum) override {
    for (Index e = begin(row); e < end(row); ++e) sum.add(columns_[e], values_[e]);
  }
  std::optional<StoredRow> stored_row(Row row) override {
    const double* const values = widened(row);
    other_columns_.assign(columns_ + begin(row) + run(row), columns_ + end(row));
    return StoredRow{run(row) == 0 ? 0 : static_cast<int>(columns_[begin(row)]),
                     {values, static_cast<size_t>(run(row))},
                     other_columns_,
                     values + run(row)};
  }
  Index gradient_entries(Row row) const override { return end(row) - begin(row); }

  bool measure_directly(const Vector& scales, Vector& squares, Vector& columns) override {
    for (Row row = 0; row < squares.size(); ++row) {
      const Index rest = begin(row) + run(row);
      const int first = run(row) > 0 ? columns_[begin(row)] : 0;
      const auto dense =
          Eigen::VectorX<Value>::Map(values_ + begin(row), run(row)).template cast<double>();
      double sum = dense.cwiseProduct(scales.segment(first, dense.size())).squaredNorm();
      for (Index e = rest; e < end(row); ++e) sum += square(values_[e] * scales[columns_[e]]);
      squares[row] = sum;
      if (!(sum > 0)) continue;
      const double inverse = 1 / sum;
      columns.segment(first, dense.size()) += inverse * dense.cwiseAbs2();
      for (Index e = rest; e < end(row); ++e)
        columns[columns_[e]] += inverse * square(double{values_[e]});
    }
    return true;
  }

  void add_slopes(Rows rows, double /*reach*/, double* sum) override {
    for (const Row row : rows) *sum++ += data_->heads[row].norm();
  }

 private:
  int run(Row row) const { return runs_ != nullptr ? runs_[row] : 0; }
  Index begin(Row row) const { return data_->entries_of(row).begin; }
  Index end(Row row) const { return data_->entries_of(row).end; }

  /// Valid until the next call.
  const double* widened(Row row) {
    if constexpr (std::is_same_v<Value, double>) {
      return values_ + begin(row);
    } else {
      widened_.assign(values_ + begin(row), values_ + end(row));
      return widened_.data();
    }
  }

  static double bytes_of(Index rows, Index entries) {
    return static_cast<double>(rows * sizeof(RowHead) + entries * (sizeof(Value) + sizeof(Column)));
  }

  std::shared_ptr<const CompressedRows<Column, Value>> data_;
  const Column* columns_;
  const Value* values_;
  const int* runs_;
  std::vector<int> other_columns_;  ///< of the last stored row
  std::vector<double> widened_;
};

template <class Column>
MatrixPointer load_compressed(const Matrix& matrix, const std::string& place,
                              const TermPart& part) {
  if (matrix.data.holds_floats()) {
    auto narrow = std::make_shared<CompressedRows<Column, float>>(
        read_compressed_rows<Column, float>(matrix, place, part));
    if (narrow->is_exact) return std::make_unique<SparseRows<Column, float>>(std::move(narrow));
  }
  return std::make_unique<SparseRows<Column, double>>(
      std::make_shared<CompressedRows<Column>>(read_compressed_rows<Column>(matrix, place, part)));
}

}  // namespace

MatrixPointer load_sparse_rows(const Matrix& matrix, const std::string& place,
                               const TermPart& part) {
  return matrix.columns <= Index{1} << 16 ? load_compressed<std::uint16_t>(matrix, place, part)
                                          : load_compressed<std::int32_t>(matrix, place, part);
}

}  // namespace sesqm
