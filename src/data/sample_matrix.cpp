#include "data/sample_matrix.h"

#include <algorithm>

#include "data/kernels/samples.h"
#include "linalg/dense.h"
#include "support/buffer.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

class DenseSamples final : public SampleMatrix {
 public:
  DenseSamples(const Matrix& matrix, const std::string& place, const TermPart& samples)
      : count_(samples.row_count()),
        width_(matrix.columns),
        entries_(count_ * width_ + kSamplePadding) {
    read_rows(matrix.data, place, samples.rows, entries_.data());
    std::fill_n(entries_.data() + count_ * width_, kSamplePadding, 0.0);
  }

  double bytes() const override { return 8.0 * static_cast<double>(count_ * width_); }
  Index entries(Row /*sample*/) const override { return width_; }

  void advance(Rows dotted, const Vector* v, double* z, Rows added, const double* weights,
               Vector* sum) override {
    run(SamplePass{entries_.data(), width_, dotted, v != nullptr ? v->data() : nullptr, z, added,
                   weights, sum != nullptr ? sum->data() : nullptr});
  }

  void add_line(Row sample, double weight, SparseRow& sum) override {
    for (int j = 0; j < width_; ++j) sum.add(j, weight * line(sample)[j]);
  }

  void add_squares(Rows samples, const double* weights, Vector& sum) override {
    for (const Row sample : samples) sum += *weights++ * line(sample).cwiseAbs2();
  }

  void add_outer_products(Rows samples, const double* weights, HessianSum& sum) override {
    Eigen::MatrixXd lower = Eigen::MatrixXd::Zero(width_, width_);
    Eigen::MatrixXd roots(width_, kLinesAtOnce);
    for (const double sign : {1.0, -1.0}) {
      Index waiting = 0;
      for (size_t k = 0; k < samples.size(); ++k) {
        if (weights[k] != 0 && (weights[k] < 0) == (sign < 0)) {
          roots.col(waiting++) = std::sqrt(sign * weights[k]) * line(samples[k]);
        }
        if (waiting == 0 || (waiting < kLinesAtOnce && k + 1 < samples.size())) continue;
        gram(roots.leftCols(waiting), Transpose::no, lower, sign, 1);
        waiting = 0;
      }
    }
    for (Index j = 0; j < width_; ++j) {
      for (Index i = j; i < width_; ++i) sum.add(i, j, lower(i, j));
    }
  }

  HessianCost outer_cost() const override {
    const double triangle = square(static_cast<double>(width_)) / 2;
    return {.entries = triangle, .work = bytes() + static_cast<double>(count_) * triangle / 2};
  }

 private:
  static constexpr Index kLinesAtOnce = 256;

  Eigen::Map<const Vector> line(Row sample) const {
    return {entries_.data() + sample * width_, width_};
  }

  Index count_;
  Index width_;
  Buffer<double> entries_;
};

class SparseSamples final : public SampleMatrix {
 public:
  SparseSamples(const Matrix& matrix, const std::string& place, const TermPart& samples)
      : lines_(load_sparse_rows(matrix, place, samples)), scratch_(matrix.columns) {
    for (Row sample = 0; sample < samples.row_count(); ++sample) {
      pairs_ += square(static_cast<double>(lines_->gradient_entries(sample))) / 2;
    }
  }

  double bytes() const override { return lines_->traits().bytes; }
  Index entries(Row sample) const override { return lines_->gradient_entries(sample); }

  void advance(Rows dotted, const Vector* v, double* z, Rows added, const double* weights,
               Vector* sum) override {
    if (!added.empty()) lines_->add_pullback(added, weights, *sum);
    std::fill_n(z, dotted.size(), 0.0);
    if (!dotted.empty()) lines_->add_derivative(dotted, *v, z);
  }

  void add_line(Row sample, double weight, SparseRow& sum) override {
    for (const int j : line(sample).columns()) sum.add(j, weight * scratch_[j]);
  }

  void add_squares(Rows samples, const double* weights, Vector& sum) override {
    for (size_t k = 0; k < samples.size(); ++k) {
      for (const int j : line(samples[k]).columns()) sum[j] += weights[k] * square(scratch_[j]);
    }
  }

  void add_outer_products(Rows samples, const double* weights, HessianSum& sum) override {
    // BLAS is faster for a line that has more than this share of the columns.
    constexpr Index kSparsestForBlas = 4;
    Eigen::MatrixXd& lower = sum.dense();
    for (size_t k = 0; k < samples.size(); ++k) {
      if (weights[k] == 0) continue;
      const auto columns = line(samples[k]).columns();
      if (kSparsestForBlas * std::ssize(columns) < lower.cols()) {
        scatter_pairs(weights[k], lower);
      } else {
        sum.add_outer(scratch_, weights[k]);
      }
    }
  }

  HessianCost outer_cost() const override { return {.entries = pairs_, .work = bytes()}; }

 private:
  const SparseRow& line(Row sample) {
    scratch_.clear();
    lines_->add_gradient(sample, scratch_);
    return scratch_;
  }

  /// Adds the outer product of the last line, whose columns ascend.
  void scatter_pairs(double weight, Eigen::MatrixXd& lower) {
    const auto columns = scratch_.columns();
    values_.resize(columns.size());
    for (size_t a = 0; a < columns.size(); ++a) values_[a] = scratch_[columns[a]];
    for (size_t a = 0; a < columns.size(); ++a) {
      double* const column = lower.col(columns[a]).data();
      const double scaled = weight * values_[a];
      for (size_t b = a; b < columns.size(); ++b) column[columns[b]] += scaled * values_[b];
    }
  }

  TermPointer lines_;
  std::vector<double> values_;
  SparseRow scratch_;
  double pairs_ = 0;
};

}  // namespace

std::unique_ptr<SampleMatrix> load_samples(const Matrix& matrix, const std::string& place,
                                           const TermPart& samples) {
  if (matrix.is_sparse()) return std::make_unique<SparseSamples>(matrix, place, samples);
  return std::make_unique<DenseSamples>(matrix, place, samples);
}

}  // namespace sesqm
