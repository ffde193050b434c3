// The softmax loss, as a matrix product for each tile of samples.
#include <numeric>
#include <utility>

#include "data/sample_term.h"
#include "linalg/kernels/elementary.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

class SoftmaxTerm final : public SampleTerm {
 public:
  explicit SoftmaxTerm(std::shared_ptr<const HeldSamples> held)
      : SampleTerm(std::move(held)),
        classes_(held_->classes),
        features_(held_->variables / classes_),
        samples_(held_->count()),
        row_of_(held_->count()),
        probabilities_(classes_, held_->count()) {
    std::iota(samples_.begin(), samples_.end(), 0);
    for (Row row = 0; row < held_->rows(); ++row) {
      for (Row place = held_->starts[row]; place < held_->starts[row + 1]; ++place)
        row_of_[held_->sample_at(place)] = row;
    }
  }

  TermPointer clone() const override { return std::make_unique<SoftmaxTerm>(held_); }
  TermTraits traits() const override { return {.bytes = held_->bytes(), .at_once = true}; }
  void move_to(const Vector& x) override {
    refer_to(x);
    is_fresh_ = false;
  }

  void add_values(Rows rows, double* c) override {
    refresh();
    for (const Row row : rows) *c++ += values_[row];
  }

  void add_pullback(Rows rows, const double* y, Vector& sum) override {
    refresh();
    if (rows.empty()) return;
    if (held_->rows() == 1) {
      sum += y[0] * gradient_;
      return;
    }
    const Vector weights = by_row(rows, y);
    sweep(nullptr, &sum,
          [&](Row sample, VectorOut z) { z = weights[row_of_[sample]] * slopes(sample); });
  }

  void add_derivative(Rows rows, const Vector& v, double* sum) override {
    refresh();
    Vector products = Vector::Zero(held_->rows());
    if (held_->rows() == 1) {
      products[0] = gradient_.dot(v);
    } else {
      sweep(&v, nullptr,
            [&](Row sample, VectorOut z) { products[row_of_[sample]] += slopes(sample).dot(z); });
    }
    for (const Row row : rows) *sum++ += products[row];
  }

  void add_gradient(Row row, SparseRow& sum) override {
    const double one = 1;
    Vector gradient = Vector::Zero(held_->variables);
    add_pullback({&row, 1}, &one, gradient);
    sum.add_dense(gradient.data());
  }
  Index gradient_entries(Row /*row*/) const override { return held_->variables; }

  void add_curvature(Rows rows, const double* y, const Vector& v, Vector& sum) override {
    refresh();
    const Vector weights = by_row(rows, y);
    sweep(&v, &sum, [&](Row sample, VectorOut z) {
      const auto p = probabilities_.col(sample);
      const double mean = p.dot(z);
      z = weights[row_of_[sample]] * held_->weight(sample) * p.array() * (z.array() - mean);
    });
  }

  void add_hessian_cost(Rows rows, HessianCost& cost) const override {
    if (rows.empty()) return;
    cost.entries += square(static_cast<double>(held_->variables));
    cost.work += static_cast<double>(held_->variables * classes_) * held_->bytes();
  }

  void add_diagonal(Rows /*rows*/, Vector& sum) override {
    const double usual = (1 - 1.0 / classes_) / classes_;
    as_matrix(sum).rowwise() += column_squares([&](Row sample) {
                                  return usual * std::abs(held_->weight(sample));
                                }).transpose();
  }

  /// By Cauchy and Schwarz, from the squares of the summands.
  void add_gradient_terms(Rows /*rows*/, Vector& sum) override {
    refresh();
    const Vector squares = column_squares([&](Row sample) { return slopes(sample).squaredNorm(); });
    as_matrix(sum).rowwise() += (held_->count() * squares / classes_).cwiseSqrt().transpose();
  }

  /// A line for each sample and class. They leave out what the Hessian has between classes.
  void each_line(Rows /*rows*/, const FittedLineVisitor& visit) override {
    refresh();
    std::vector<int> full(held_->variables);  // the columns of a dense line, class by class
    for (int j = 0; j < std::ssize(full); ++j) full[j % classes_ * features_ + j / classes_] = j;
    std::vector<int> columns;
    std::vector<double> values;
    for (const Row sample : samples_) {
      const StoredRow line = held_->matrix->line(sample);
      const bool is_dense = std::ssize(line.run) == features_;
      columns.clear();
      values.clear();
      if (!is_dense) {
        line.each([&](int j, double entry) {
          columns.push_back(j * static_cast<int>(classes_));
          values.push_back(entry);
        });
      }
      for (Index c = 0; c < classes_; ++c) {
        const double p = probabilities_(c, sample);
        visit({.other_columns = is_dense ? std::span(full).subspan(c * features_, features_)
                                         : std::span(columns),
               .other_values = is_dense ? line.run.data() : values.data()},
              held_->weight(sample) * p * (1 - p));
        for (int& column : columns) ++column;
      }
    }
  }

 private:
  Eigen::Map<Eigen::MatrixXd> as_matrix(Vector& v) const { return {v.data(), classes_, features_}; }
  Index class_of(Row sample) const { return static_cast<Index>(held_->targets[sample]); }

  const Vector& slopes(Row sample) {
    slopes_ = held_->weight(sample) * probabilities_.col(sample);
    slopes_[class_of(sample)] -= held_->weight(sample);
    return slopes_;
  }

  Vector by_row(Rows rows, const double* y) const {
    Vector weights = Vector::Zero(held_->rows());
    for (const Row row : rows) weights[row] = *y++;
    return weights;
  }

  Vector column_squares(const std::function<double(Row)>& weight) const {
    Vector weights(held_->count());
    std::ranges::transform(samples_, weights.begin(), weight);
    Vector squares = Vector::Zero(features_);
    held_->matrix->add_squares(samples_, weights.data(), squares);
    return squares;
  }

  /// Lets `weigh` turn each sample's scores with v into weights, and adds the weighted lines to
  /// `sum`. Either of the two may be null.
  void sweep(const Vector* v, Vector* sum, const std::function<void(Row, VectorOut)>& weigh) {
    constexpr Index kTileEntries = 1 << 15;
    const Index count = held_->count();
    const Index tile =
        held_->matrix->traits().is_operator ? count : std::max<Index>(kTileEntries / features_, 32);
    for (Index first = 0; first < count; first += tile) {
      const Rows part = Rows(samples_).subspan(first, std::min(tile, count - first));
      scores_.resize(classes_, std::ssize(part));
      if (v != nullptr)
        held_->matrix->multiply_many(part, Eigen::MatrixXd::Map(v->data(), classes_, features_),
                                     scores_);
      for (Index k = 0; k < scores_.cols(); ++k) weigh(part[k], scores_.col(k));
      if (sum != nullptr) held_->matrix->add_many(part, scores_, as_matrix(*sum));
    }
  }

  void refresh() {
    if (std::exchange(is_fresh_, true)) return;
    count_read(held_->bytes());
    values_.setZero(held_->rows());
    Vector* const gradient = held_->rows() == 1 ? &gradient_.setZero(held_->variables) : nullptr;
    sweep(&x(), gradient, [&](Row sample, VectorOut z) {
      Index likeliest = 0;
      const double highest = z.maxCoeff(&likeliest);
      auto p = probabilities_.col(sample);
      p = z.array() - highest;
      exp_in_place({p.data(), static_cast<size_t>(classes_)});
      // Without the likeliest class, the sum keeps the digits of a small loss.
      const double others = p.head(likeliest).sum() + p.tail(classes_ - likeliest - 1).sum();
      p /= 1 + others;
      values_[row_of_[sample]] +=
          held_->weight(sample) * (std::log1p(others) + (highest - z[class_of(sample)]));
      z = slopes(sample);
    });
  }

  Index classes_;
  Index features_;
  std::vector<Row> samples_;  ///< 0, 1, 2 and so on
  std::vector<Row> row_of_;
  bool is_fresh_ = false;
  Eigen::MatrixXd probabilities_;  ///< a column for each sample
  Vector values_;
  Vector gradient_;  ///< if there is just one row
  Eigen::MatrixXd scores_;
  Vector slopes_;
};

}  // namespace

std::unique_ptr<SampleTerm> make_softmax_term(std::shared_ptr<const HeldSamples> held) {
  return std::make_unique<SoftmaxTerm>(std::move(held));
}

}  // namespace sesqm
