#include <algorithm>

#include "data/kernels/lines.h"
#include "data/loaders.h"
#include "data/support_columns.h"
#include "support/buffer.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

class DenseRows final : public Term {
 public:
  DenseRows(std::shared_ptr<const Buffer<double>> entries, Index rows, Index width)
      : entries_(std::move(entries)), rows_(rows), width_(width) {}

  TermPointer clone() const override { return std::make_unique<DenseRows>(*this); }
  TermTraits traits() const override {
    return {8.0 * static_cast<double>(entries_->size()), true, Screening::by_distance};
  }

  void add_values(Rows rows, double* c) override {
    // Only a set that ties its rows together asks for more than a cache holds at once, and must
    // then read them again for the gradient.
    constexpr Index kEntriesInCache = 1 << 18;
    const bool is_whole = std::ssize(rows) == rows_ && entries_->size() > kEntriesInCache;
    if (is_whole && support_.add_product(entries_->data(), x(), {c, rows.size()})) return;
    count_read(8.0 * static_cast<double>(width_ * std::ssize(rows)));
    add_derivative(rows, x(), c);
  }

  void add_derivative(Rows rows, const Vector& v, double* sum) override {
    add_dots(
        rows.size(), [&](size_t k) { return line(rows[k]); }, as_span(v), sum);
  }

  void add_pullback(Rows rows, const double* y, Vector& sum) override {
    add_lines(
        {y, rows.size()}, [&](size_t k) { return line(rows[k]); }, as_span(sum));
  }

  void add_gradient(Row row, SparseRow& sum) override { sum.add_dense(line(row)); }
  std::optional<StoredRow> stored_row(Row row) override {
    return StoredRow{.run = {line(row), static_cast<size_t>(width_)}};
  }
  Index gradient_entries(Row /*row*/) const override { return width_; }

  void add_slopes(Rows rows, double /*reach*/, double* sum) override {
    norms_.resize(rows_, -1.0);
    for (const Row row : rows) {
      if (norms_[row] < 0) norms_[row] = Eigen::Map<const Vector>(line(row), width_).norm();
      *sum++ += norms_[row];
    }
  }

 private:
  const double* line(Row row) const { return entries_->data() + row * width_; }

  std::shared_ptr<const Buffer<double>> entries_;
  Index rows_;
  Index width_;
  std::vector<double> norms_;  ///< negative until needed
  SupportColumns support_;
};

}  // namespace

TermPointer load_dense_rows(const Array& matrix, const std::string& place, const TermPart& part) {
  if (matrix.holds_floats()) return load_float_rows(matrix, place, part);
  const Index width = matrix.shape().back();
  auto entries = std::make_shared<Buffer<double>>(part.row_count() * width);
  read_rows(matrix, place, part.rows, entries->data());
  return std::make_unique<DenseRows>(std::move(entries), part.row_count(), width);
}

}  // namespace sesqm
