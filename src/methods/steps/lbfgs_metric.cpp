#include "methods/steps/lbfgs_metric.h"

#include "support/numbers.h"

namespace sesqm {

void LbfgsMetric::reset(const Vector& scales, double curvature, Index memory) {
  squares_ = scales.cwiseAbs2();
  memory_ = memory;
  curvature_ = curvature;
  basis_.reset(scales.size());
  gram_.reset(scales.size());
  products_.setZero(2 * kPairs, kPairs);
  newest_ = -1;
  refresh();
}

// B becomes a principal submatrix of itself, beside E for the newcomers, and so stays positive.
void LbfgsMetric::select(const std::vector<int>& places, const Vector& scales) {
  squares_ = scales.cwiseAbs2();
  basis_.select(places);
  gram_.reset(scales.size());
  refresh();
}

void LbfgsMetric::update(const Vector& s, Vector& y, const Vector* products) {
  // Between the two usual choices: one stiff direction spoils `across`, and `along` overshoots.
  constexpr double kShareAlong = 0.35;
  if (products != nullptr) {
    small_ = *products;
  } else {
    basis_.project(s, small_);
  }
  PairSums sums = sums_of(s, y);
  damp(s, y, sums);
  const double along = curvature_ * sums.found / sums.diagonal_bend;
  const double across = sums.squares / sums.found;
  if (!(along > 0 && across < kInfinity)) return;
  add_pair(s, y, sums);
  curvature_ = std::pow(along, kShareAlong) * std::pow(across, 1 - kShareAlong);
  refresh();
}

LbfgsMetric::PairSums LbfgsMetric::sums_of(const Vector& s, const Vector& y) const {
  PairSums sums;
  each_chunk(s.size(), [&](Chunk chunk) {
    sums.diagonal_bend += chunk.of(s).cwiseAbs2().dot(chunk.of(diagonal_));
    sums.found += chunk.of(s).dot(chunk.of(y));
    sums.squares += chunk.of(y).cwiseAbs2().dot(chunk.of(squares_));
  });
  return sums;
}

// Here and in add_pair(), small_ holds the products of s with the pairs before this one.
void LbfgsMetric::damp(const Vector& s, Vector& y, PairSums& sums) {
  // Only a pair with almost none of the expected curvature is damped, to Powell's usual share.
  constexpr double kTooFlat = 0.01;
  constexpr double kDampedShare = 0.2;
  const double expected = sums.diagonal_bend + small_.dot(bend_for(small_));
  if (!(sums.found < kTooFlat * expected)) return;
  multiply(s, long_);
  y += (kDampedShare * expected - sums.found) / (expected - sums.found) * (long_ - y);
  sums = sums_of(s, y);
}

void LbfgsMetric::add_pair(const Vector& s, const Vector& y, const PairSums& sums) {
  const double length = std::sqrt(sums.diagonal_bend / curvature_);
  newest_ = (newest_ + 1) % memory_;
  products_.col(newest_).head(small_.size()) = small_ / length;
  products_.col(newest_).segment<2>(2 * newest_) << sums.found / square(length), 1;
  const Vector& weights = gram_.settle();
  Eigen::MatrixXd weighted = Eigen::MatrixXd::Zero(2 * std::max(basis_.pairs(), newest_ + 1), 2);
  std::array<Vector, 2> pair;
  each_chunk(s.size(), [&](Chunk chunk) {
    pair[0] = (1 / length) * chunk.of(y);
    pair[1] = (1 / (length * curvature_)) * chunk.of(s).cwiseProduct(chunk.of(diagonal_));
    basis_.set(newest_, chunk, pair[0], pair[1]);
    for (const int k : {0, 1}) {
      pair[k].array() *= chunk.of(weights).array();
      basis_.add_products(chunk, pair[k], weighted.col(k));
    }
  });
  gram_.replace(newest_, weighted);
}

void LbfgsMetric::refresh() {
  const Index count = basis_.pairs();
  steps_.resize(squares_.size());
  diagonal_.resize(squares_.size());
  each_chunk(squares_.size(), [&](Chunk chunk) {
    chunk.of(steps_) = (1 / curvature_) * chunk.of(squares_);
    chunk.of(diagonal_) = chunk.of(steps_).cwiseInverse();
  });
  middle_.setZero(2 * count, 2 * count);
  const auto age = [&](Index pair) { return (newest_ - pair + memory_) % memory_; };
  for (Index i = 0; i < count; ++i) {
    middle_(2 * i, 2 * i) = -products_(2 * i, i);
    for (Index j = 0; j < count; ++j) {
      if (age(j) < age(i)) continue;
      middle_(2 * i + 1, 2 * j + 1) = middle_(2 * j + 1, 2 * i + 1) =
          products_(2 * j + 1, i) / curvature_;
      if (j != i)
        middle_(2 * i + 1, 2 * j) = middle_(2 * j, 2 * i + 1) = products_(2 * j, i) / curvature_;
    }
  }
  if (count > 0) middle_factor_.compute(middle_);
}

const Vector& LbfgsMetric::bend_for(const Vector& products) {
  if (is_empty()) return solved_ = Vector();
  solved_ = middle_factor_.solve(products);
  return solved_ *= -1;
}

void LbfgsMetric::multiply(const Vector& v, Vector& product) {
  product = v.cwiseProduct(diagonal_);
  basis_.project(v, small_);
  basis_.add_combination({0, v.size()}, bend_for(small_), product);
}

const Vector& LbfgsMetric::response_to(const ProxDerivative& derivative, const Vector& products) {
  if (is_empty()) return solved_ = Vector();
  system_ = middle_;
  gram_.subtract(basis_, derivative, squares_, 1 / curvature_, system_);
  system_factor_.compute(system_.selfadjointView<Eigen::Lower>());
  return solved_ = system_factor_.solve(products);
}

void LbfgsMetric::solve_through(const ProxDerivative& derivative, Vector& r) {
  long_ = r.cwiseProduct(steps_);
  derivative.multiply(long_, other_);
  basis_.project(other_, small_);
  basis_.add_combination({0, r.size()}, response_to(derivative, small_), r);
  r.array() *= steps_.array();
}

void LbfgsMetric::free_scratch() {
  long_.resize(0);
  other_.resize(0);
  steps_.resize(0);
  diagonal_.resize(0);
  gram_.free_scratch();
}

void LbfgsMetric::persist(const Archive& archive) {
  archive("squared_scales", squares_);
  archive("curvature", curvature_);
  archive("newest", newest_);
  if (archive.restoring()) memory_ = kPairs;
  if (archive.has("memory")) archive("memory", memory_);
  basis_.persist(archive, squares_.size());
  gram_.persist(archive.in("gram"), squares_.size());
  products_.resize(2 * kPairs, kPairs);
  archive("products", products_);
  if (!archive.restoring()) return;
  if (memory_ < std::max<Index>(basis_.pairs(), 1) || memory_ > kPairs) {
    throw InputError("state: has a wrong number of pairs");
  }
  refresh();
}

}  // namespace sesqm
