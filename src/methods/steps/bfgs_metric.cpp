#include "methods/steps/bfgs_metric.h"

#include "support/linalg.h"
#include "support/numbers.h"

namespace sesqm {

void BfgsMetric::reset(const Vector& scales, double curvature) {
  squares_ = scales.cwiseAbs2();
  curvature_ = curvature;
  pairs_.setZero(2 * kPairs, scales.size());
  products_.setZero(2 * kPairs, kPairs);
  count_ = 0;
  newest_ = -1;
  refresh();
}

void BfgsMetric::update(const Vector& s, Vector& y) {
  multiply(s, long_);
  const double expected = s.dot(long_);
  const double found = s.dot(y);
  // Powell's damping keeps B positive, and lengthens the steps where the merit is flat.
  if (found < 0.01 * expected) y += (0.2 * expected - found) / (expected - found) * (long_ - y);
  const double length = std::sqrt(s.cwiseAbs2().cwiseQuotient(squares_).sum());
  const double along = s.dot(y) / square(length);
  const double across = y.cwiseAbs2().dot(squares_) / s.dot(y);
  if (!(along > 0 && across < kInfinity)) return;
  newest_ = (newest_ + 1) % kPairs;
  count_ = std::max(count_, newest_ + 1);
  pairs_.row(2 * newest_) = y / length;
  pairs_.row(2 * newest_ + 1) = s.cwiseQuotient(squares_) / length;
  sesqm::multiply(pairs(), Transpose::no, s, Transpose::no, products_.col(newest_).head(2 * count_),
                  1 / length);
  // Between the two usual choices: one stiff direction spoils `across`, and `along` overshoots.
  curvature_ = std::pow(along, 0.35) * std::pow(across, 0.65);
  refresh();
}

void BfgsMetric::refresh() {
  steps_ = squares_ / curvature_;
  middle_.setZero(2 * count_, 2 * count_);
  const auto age = [&](Index pair) { return (newest_ - pair + kPairs) % kPairs; };
  for (Index i = 0; i < count_; ++i) {
    middle_(2 * i, 2 * i) = -products_(2 * i, i);
    for (Index j = 0; j < count_; ++j) {
      if (age(j) < age(i)) continue;
      middle_(2 * i + 1, 2 * j + 1) = middle_(2 * j + 1, 2 * i + 1) =
          products_(2 * j + 1, i) / curvature_;
      if (j != i)
        middle_(2 * i + 1, 2 * j) = middle_(2 * j, 2 * i + 1) = products_(2 * j, i) / curvature_;
    }
  }
  if (count_ > 0) middle_factor_.compute(middle_);
  small_.resize(2 * count_);
}

void BfgsMetric::multiply(const Vector& v, Vector& product) {
  product = v.cwiseQuotient(steps_);
  if (count_ == 0) return;
  sesqm::multiply(pairs(), Transpose::no, v, Transpose::no, small_);
  solved_ = middle_factor_.solve(small_);
  sesqm::multiply(pairs(), Transpose::yes, solved_, Transpose::no, product, -1, 1);
}

void BfgsMetric::solve_through(const ProxDerivative& derivative, Vector& r) {
  r = r.cwiseProduct(steps_);
  if (count_ == 0) return;
  form_system(derivative);
  system_factor_.compute(system_.selfadjointView<Eigen::Lower>());
  derivative.multiply(r, long_);
  sesqm::multiply(pairs(), Transpose::no, long_, Transpose::no, small_);
  solved_ = system_factor_.solve(small_);
  sesqm::multiply(pairs(), Transpose::yes, solved_, Transpose::no, long_);
  r += long_.cwiseProduct(steps_);
}

void BfgsMetric::form_system(const ProxDerivative& derivative) {
  system_ = middle_;
  for (Index j = 0; j < steps_.size(); ++j) {
    if (derivative.diagonal[j] == 0) continue;
    next_column(true) = std::sqrt(derivative.diagonal[j] * steps_[j]) * pairs().col(j);
  }
  for (Index group = 0; group < derivative.group_weight.size(); ++group) {
    const double weight = derivative.group_weight[group];
    if (weight == 0) continue;
    const auto members = derivative.groups->members(group);
    const double root = std::sqrt(std::abs(weight) * steps_[members.front()]);
    Eigen::Ref<Vector> column = next_column(weight > 0);
    column.setZero();
    for (const int j : members) column += root * derivative.group_direction[j] * pairs().col(j);
  }
  if (derivative.weight != 0) {
    sesqm::multiply(pairs(), Transpose::no, derivative.direction, Transpose::no,
                    next_column(derivative.weight > 0),
                    std::sqrt(std::abs(derivative.weight) * steps_[0]));
  }
  flush(true);
  flush(false);
}

Eigen::Ref<Vector> BfgsMetric::next_column(bool positive) {
  constexpr Index kBatch = 128;
  const int side = positive ? 1 : 0;
  batches_[side].resize(2 * kPairs, kBatch);
  if (batched_[side] == kBatch) flush(positive);
  return batches_[side].col(batched_[side]++).head(2 * count_);
}

void BfgsMetric::flush(bool positive) {
  const int side = positive ? 1 : 0;
  if (batched_[side] == 0) return;
  gram(batches_[side].topLeftCorner(2 * count_, batched_[side]), Transpose::no, system_,
       positive ? -1 : 1, 1);
  batched_[side] = 0;
}

void BfgsMetric::persist(const Archive& archive) {
  archive("squared_scales", squares_);
  archive("curvature", curvature_);
  archive("count", count_);
  archive("newest", newest_);
  pairs_.resize(2 * kPairs, squares_.size());
  products_.resize(2 * kPairs, kPairs);
  archive("pairs", pairs_);
  archive("products", products_);
  if (archive.restoring()) refresh();
}

}  // namespace sesqm
