#include "data/sample_matrix.h"

#include <algorithm>

#include "data/kernels/samples.h"
#include "support/buffer.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// Floats stay so, and all sums are in double.
template <class Number>
class DenseSamples final : public SampleMatrix {
 public:
  DenseSamples(const Matrix& matrix, const std::string& place, const TermPart& samples)
      : count_(samples.row_count()),
        width_(matrix.columns),
        entries_(count_ * width_ + kSamplePadding) {
    read_rows(matrix.data, place, samples.rows, entries_.data());
    std::fill_n(entries_.data() + count_ * width_, kSamplePadding, 0);
  }

  double bytes() const override { return static_cast<double>(sizeof(Number) * count_ * width_); }
  Index entries(Row /*sample*/) const override { return width_; }
  StoredRow line(Row sample) override {
    // Lines are mostly asked for in order, with too much work between them for the processor to
    // foresee it.
    constexpr Index kAhead = 2048 / sizeof(Number);
    for (Index j = 0; j < std::min(width_, kAhead); j += 64 / sizeof(Number))
      __builtin_prefetch(entries_.data() + sample * width_ + std::max(width_, kAhead) + j);
    return {.run = {lines(sample, 1).data(), static_cast<size_t>(width_)}};
  }

  void advance(Rows dotted, const Vector* v, double* z, Rows added, const double* weights,
               Vector* sum) override {
    run(SamplePass<Number>{entries_.data(), width_, dotted, v != nullptr ? v->data() : nullptr, z,
                           added, weights, sum != nullptr ? sum->data() : nullptr});
  }

  void multiply_many(Rows samples, const DenseIn& v, DenseOut z) override {
    multiply(v, Transpose::no, lines(samples.front(), std::ssize(samples)), Transpose::no, z);
  }
  void add_many(Rows samples, const DenseIn& weights, DenseOut sum) override {
    multiply(weights, Transpose::no, lines(samples.front(), std::ssize(samples)), Transpose::yes,
             sum, 1, 1);
  }

  void add_squares(Rows samples, const double* weights, Vector& sum) override {
    for (const Row sample : samples) sum += *weights++ * lines(sample, 1).col(0).cwiseAbs2();
  }

  HessianCost outer_cost() const override {
    const double triangle = square(static_cast<double>(width_)) / 2;
    return {.entries = triangle, .work = bytes() + static_cast<double>(count_) * triangle / 2};
  }

 private:
  static constexpr bool kIsWide = std::is_same_v<Number, double>;

  /// As the columns of a matrix, which is valid until the next call.
  Eigen::Map<const Eigen::MatrixXd> lines(Row first, Index count) {
    const Number* const held = entries_.data() + first * width_;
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

  Index count_;
  Index width_;
  Buffer<Number> entries_;
  Eigen::MatrixXd widened_;
  Row first_widened_ = -1;
};

/// Or an operator.
class SparseSamples final : public SampleMatrix {
 public:
  SparseSamples(const Matrix& matrix, const std::string& place, const TermPart& samples)
      : lines_(load_linear(matrix, place, samples)) {
    for (Row sample = 0; sample < samples.row_count(); ++sample) {
      pairs_ += square(static_cast<double>(lines_->gradient_entries(sample))) / 2;
    }
  }

  double bytes() const override { return lines_->traits().bytes; }
  Index entries(Row sample) const override { return lines_->gradient_entries(sample); }
  bool is_at_once() const override { return lines_->traits().is_operator; }
  StoredRow line(Row sample) override {
    if (!is_at_once()) return lines_->stored_row(sample).value();
    const double one = 1;
    lines_->add_pullback({&sample, 1}, &one, formed_.setZero(entries(sample)));
    return {.run = as_span(formed_)};
  }

  void advance(Rows dotted, const Vector* v, double* z, Rows added, const double* weights,
               Vector* sum) override {
    if (!added.empty()) lines_->add_pullback(added, weights, *sum);
    std::fill_n(z, dotted.size(), 0.0);
    if (!dotted.empty()) lines_->add_derivative(dotted, *v, z);
  }

  void multiply_many(Rows samples, const DenseIn& v, DenseOut z) override {
    if (is_at_once()) return SampleMatrix::multiply_many(samples, v, z);
    z.setZero();
    for (Index k = 0; k < z.cols(); ++k)
      line(samples[k]).each([&](int j, double entry) { z.col(k) += entry * v.col(j); });
  }
  void add_many(Rows samples, const DenseIn& weights, DenseOut sum) override {
    if (is_at_once()) return SampleMatrix::add_many(samples, weights, sum);
    for (Index k = 0; k < weights.cols(); ++k)
      line(samples[k]).each([&](int j, double entry) { sum.col(j) += entry * weights.col(k); });
  }

  void add_squares(Rows samples, const double* weights, Vector& sum) override {
    if (is_at_once()) {
      const Vector roots = Vector::Map(weights, std::ssize(samples)).cwiseSqrt();
      return estimate_column_squares(*lines_, samples, roots, sum);
    }
    for (size_t k = 0; k < samples.size(); ++k) {
      line(samples[k]).each([&](int j, double entry) { sum[j] += weights[k] * square(entry); });
    }
  }

  HessianCost outer_cost() const override {
    return {.entries = pairs_, .work = is_at_once() ? kInfinity : bytes()};
  }

 private:
  TermPointer lines_;
  Vector formed_;  ///< an operator's last line
  double pairs_ = 0;
};

}  // namespace

void SampleMatrix::multiply_many(Rows samples, const DenseIn& v, DenseOut z) {
  Vector products(z.cols());
  for (Index k = 0; k < v.rows(); ++k) {
    const Vector one = v.row(k);
    advance(samples, &one, products.data(), {}, nullptr, nullptr);
    z.row(k) = products;
  }
}

void SampleMatrix::add_many(Rows samples, const DenseIn& weights, DenseOut sum) {
  for (Index k = 0; k < sum.rows(); ++k) {
    const Vector one = weights.row(k);
    Vector total = sum.row(k);
    advance({}, nullptr, nullptr, samples, one.data(), &total);
    sum.row(k) = total;
  }
}

std::unique_ptr<SampleMatrix> load_samples(const Matrix& matrix, const std::string& place,
                                           const TermPart& samples) {
  if (matrix.is_sparse() || matrix.op)
    return std::make_unique<SparseSamples>(matrix, place, samples);
  if (matrix.data.holds_floats())
    return std::make_unique<DenseSamples<float>>(matrix, place, samples);
  return std::make_unique<DenseSamples<double>>(matrix, place, samples);
}

}  // namespace sesqm
