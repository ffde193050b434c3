#include <algorithm>

#include "data/kernels/lines.h"
#include "data/kernels/samples.h"
#include "data/loaders.h"
#include "data/support_columns.h"
#include "support/buffer.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// Floats stay so, and all sums are in double.
template <class Number>
class DenseRows final : public MatrixRows {
 public:
  DenseRows(const Array& matrix, const std::string& place, const TermPart& part)
      : rows_(part.row_count()),
        width_(matrix.shape().back()),
        entries_(std::make_shared<Buffer<Number>>(rows_ * width_ + kSamplePadding)) {
    read_rows(matrix, place, part.rows, entries_->data());
    std::fill_n(entries_->data() + rows_ * width_, kSamplePadding, 0);
  }

  TermPointer clone() const override { return std::make_unique<DenseRows>(*this); }
  TermTraits traits() const override { return {bytes_of(rows_), true, Screening::by_distance}; }

  void add_values(Rows rows, double* c) override {
    // Only a set that ties its rows together asks for more than a cache holds at once, and must
    // then read them again for the gradient.
    constexpr Index kEntriesInCache = 1 << 18;
    if constexpr (kIsWide) {
      const bool is_whole = std::ssize(rows) == rows_ && entries_->size() > kEntriesInCache;
      if (is_whole && support_.add_product(entries_->data(), x(), {c, rows.size()})) return;
    }
    count_read(bytes_of(std::ssize(rows)));
    add_derivative(rows, x(), c);
  }

  void add_derivative(Rows rows, const Vector& v, double* sum) override {
    if constexpr (kIsWide) return add_dots(rows.size(), starts_of(rows), as_span(v), sum);
    numbers_.resize(rows.size());
    advance(rows, &v, numbers_.data(), {}, nullptr, nullptr);
    for (const double product : numbers_) *sum++ += product;
  }

  void add_pullback(Rows rows, const double* y, Vector& sum) override {
    if constexpr (kIsWide) return add_lines({y, rows.size()}, starts_of(rows), as_span(sum));
    weighted_.clear();
    numbers_.clear();
    for (size_t k = 0; k < rows.size(); ++k) {
      if (y[k] == 0) continue;
      weighted_.push_back(rows[k]);
      numbers_.push_back(y[k]);
    }
    advance({}, nullptr, nullptr, weighted_, numbers_.data(), &sum);
  }

  void add_gradient(Row row, SparseRow& sum) override { sum.add_dense(lines(row, 1).data()); }
  Index gradient_entries(Row /*row*/) const override { return width_; }

  std::optional<StoredRow> stored_row(Row row) override {
    // Rows are mostly asked for in order, with too much work between them for the processor to
    // foresee it.
    constexpr Index kAhead = 2048 / sizeof(Number);
    for (Index j = 0; j < std::min(width_, kAhead); j += 64 / sizeof(Number))
      __builtin_prefetch(entries_->data() + row * width_ + std::max(width_, kAhead) + j);
    return StoredRow{.run = {lines(row, 1).data(), static_cast<size_t>(width_)}};
  }

  void add_slopes(Rows rows, double /*reach*/, double* sum) override {
    norms_.resize(rows_, -1.0);
    for (const Row row : rows) {
      if (norms_[row] < 0) norms_[row] = lines(row, 1).col(0).norm();
      *sum++ += norms_[row];
    }
  }

  void advance(Rows dotted, const Vector* v, double* z, Rows added, const double* weights,
               Vector* sum) override {
    run(SamplePass<Number>{entries_->data(), width_, dotted, v != nullptr ? v->data() : nullptr, z,
                           added, weights, sum != nullptr ? sum->data() : nullptr});
  }

  void multiply_many(Rows rows, const DenseIn& v, DenseOut z) override {
    multiply(v, Transpose::no, lines(rows.front(), std::ssize(rows)), Transpose::no, z);
  }

  void add_many(Rows rows, const DenseIn& weights, DenseOut sum) override {
    multiply(weights, Transpose::no, lines(rows.front(), std::ssize(rows)), Transpose::yes, sum, 1,
             1);
  }

  void add_squares(Rows rows, const double* weights, Vector& sum) override {
    for (const Row row : rows) sum += *weights++ * lines(row, 1).col(0).cwiseAbs2();
  }

  HessianCost outer_cost(Index count) const override {
    const double triangle = square(static_cast<double>(width_)) / 2;
    return {.entries = triangle,
            .work = bytes_of(count) + static_cast<double>(count) * triangle / 2};
  }

 private:
  static constexpr bool kIsWide = std::is_same_v<Number, double>;

  double bytes_of(Index rows) const { return static_cast<double>(sizeof(Number) * rows * width_); }

  auto starts_of(Rows rows) const {
    return [this, rows](size_t k) { return entries_->data() + rows[k] * width_; };
  }

  /// As the columns of a matrix, which is valid until the next call.
  Eigen::Map<const Eigen::MatrixXd> lines(Row first, Index count) {
    const Number* const held = entries_->data() + first * width_;
    if constexpr (kIsWide) {
      return {held, width_, count};
    } else {
      if (first != first_widened_ || count != widened_.cols()) {
        widened_.resize(width_, count);
        std::copy_n(held, widened_.size(), widened_.data());
      }
      first_widened_ = first;
      return {widened_.data(), width_, count};
    }
  }

  Index rows_;
  Index width_;
  std::shared_ptr<Buffer<Number>> entries_;
  std::vector<double> norms_;  ///< negative until needed
  SupportColumns support_;
  std::vector<Row> weighted_;
  std::vector<double> numbers_;  ///< products, or the weights of those
  Eigen::MatrixXd widened_;
  Row first_widened_ = -1;
};

}  // namespace

MatrixPointer load_dense_rows(const Array& matrix, const std::string& place, const TermPart& part) {
  if (matrix.holds_floats()) return std::make_unique<DenseRows<float>>(matrix, place, part);
  return std::make_unique<DenseRows<double>>(matrix, place, part);
}

}  // namespace sesqm
