#include "methods/low_rank/factor_descent.h"

#include "data/kernels/lines.h"
#include "linalg/kernels/factor_rows.h"
#include "support/chunks.h"
#include "support/deadline.h"

namespace sesqm {
namespace {

constexpr Index kFactorPairs = 4;

}  // namespace

Index FactorDescent::rank_step() const { return kFactorLanes * local_.team().size(); }

FactoredDual& FactorDescent::dual() {
  if (!dual_) dual_.emplace(program_, local_.team());
  return *dual_;
}

void FactorDescent::load(const Vector& whole_factor) {
  const Index side = program_.pattern.side;
  const Index rank = whole_factor.size() / side;
  const Index width = rank / local_.team().size();
  point_.factor =
      whole_factor.reshaped(rank, side).middleRows(width * local_.team().rank(), width).reshaped();
  dual().retract(point_.factor, 0, direction_.setZero(point_.factor.size()));
  pairs_.clear();
  sy_.setZero(kFactorPairs, kFactorPairs);
  yy_ = sy_;
  dual_->evaluate(point_);
  meet_gradient();
}

void FactorDescent::recentre(const Vector& centre_and_weight) {
  dual().centre = centre_and_weight.head(program_.cost.size());
  dual_->weight = centre_and_weight[program_.cost.size()];
  if (point_.factor.size() == 0) return;
  dual_->evaluate(point_);
  meet_gradient();
}

void FactorDescent::descend(const Vector& limits) {
  steps = evaluations = 0;
  is_stuck = false;
  for (; steps < limits[0] && gradient_norm() > limits[1] && !is_stuck; ++steps) {
    check_deadline();
    const double slope = find_direction();
    if (slope < 0 && search_line(slope)) {
      learn();
    } else {
      is_stuck = pairs_.empty();
      pairs_.clear();
    }
  }
}

// By the compact form of Byrd, Nocedal and Schnabel, which reads each pair once.
double FactorDescent::find_direction() {
  const Index count = std::ssize(pairs_);
  const double scale = count > 0 ? sy_(count - 1, count - 1) / yy_(count - 1, count - 1)
                                 : 1 / (1 + (dual_->has_penalty() ? dual_->weight : 0));
  Vector products(2 * count);
  for (Index k = 0; k < count; ++k)
    products(Eigen::seqN(k, 2, count)) << pairs_[k].s_gradient, pairs_[k].y_gradient;
  const auto upper = sy_.topLeftCorner(count, count).triangularView<Eigen::Upper>();
  const Vector p = upper.solve(products.head(count));
  const Vector q = sy_.diagonal().head(count).cwiseProduct(p) +
                   scale * (yy_.topLeftCorner(count, count) * p - products.tail(count));
  Vector weights(2 * count);
  weights << -upper.transpose().solve(q), scale * p;
  direction_ = -scale * point_.gradient;
  const auto line = [&](Index k) { return (k < count ? pairs_[k].s : pairs_[k - count].y).data(); };
  add_lines(as_span(weights), line, as_span(direction_));
  return 2 * (weights.dot(products) - scale * gradient_squares_);
}

bool FactorDescent::search_line(double slope) {
  constexpr double kSufficient = 1e-4;
  constexpr double kRounding = 1e-14;
  constexpr int kMostCuts = 20;
  double length = 1;
  for (int cuts = 0; cuts < kMostCuts; ++cuts) {
    trial_.factor = point_.factor;
    dual_->retract(trial_.factor, length, direction_);
    dual_->evaluate(trial_);
    ++evaluations;
    const double rise = trial_.value - point_.value;
    if (rise <= kSufficient * length * slope + kRounding * point_.magnitude) return true;
    const double to_minimum = -slope * length / (2 * (rise - slope * length));
    length *= to_minimum > 0.1 ? std::min(to_minimum, 0.5) : 0.1;
  }
  return false;
}

void FactorDescent::learn() {
  Pair pair;
  if (std::ssize(pairs_) == kFactorPairs) {
    pair = std::move(pairs_.front());
    pairs_.pop_front();
    for (Eigen::MatrixXd* products : {&sy_, &yy_}) {
      products->topLeftCorner(kFactorPairs - 1, kFactorPairs - 1) =
          products->bottomRightCorner(kFactorPairs - 1, kFactorPairs - 1).eval();
    }
  }
  const Index last = std::ssize(pairs_);
  pair.s.resize(point_.factor.size());
  pair.y.resize(point_.factor.size());
  std::array sums = {0.0, 0.0};
  each_chunk(pair.s.size(), [&](Chunk chunk) {
    chunk.of(pair.s) = chunk.of(trial_.factor) - chunk.of(point_.factor);
    chunk.of(pair.y) = chunk.of(trial_.gradient) - chunk.of(point_.gradient);
    sums[0] += chunk.of(pair.s).dot(chunk.of(pair.y));
    sums[1] += chunk.of(pair.y).squaredNorm();
  });
  local_.team().sum(sums);
  std::swap(point_, trial_);
  // The new y's products with the older pairs are the changes of their products with the gradient.
  for (Index k = 0; k < last; ++k) {
    sy_(k, last) = -pairs_[k].s_gradient;
    yy_(k, last) = -pairs_[k].y_gradient;
  }
  if (sums[0] > 0) pairs_.push_back(std::move(pair));
  meet_gradient();
  for (Index k = 0; k < last; ++k) {
    sy_(k, last) += pairs_[k].s_gradient;
    yy_(last, k) = yy_(k, last) += pairs_[k].y_gradient;
  }
  std::tie(sy_(last, last), yy_(last, last)) = std::tuple_cat(sums);
}

void FactorDescent::meet_gradient() {
  std::vector<const double*> lines = {point_.gradient.data()};
  for (const Pair& pair : pairs_) lines.insert(lines.end(), {pair.s.data(), pair.y.data()});
  std::vector<double> dots(lines.size());
  add_dots(
      lines.size(), [&](size_t k) { return lines[k]; }, as_span(point_.gradient), dots.data());
  local_.team().sum(dots);
  gradient_squares_ = dots[0];
  for (size_t k = 0; k < pairs_.size(); ++k) {
    pairs_[k].s_gradient = dots[2 * k + 1];
    pairs_[k].y_gradient = dots[2 * k + 2];
  }
}

void FactorDescent::gather(const Vector& /*nothing*/) {
  const Index side = program_.pattern.side;
  const Index width = point_.factor.size() / side;
  const std::vector<double> parts = local_.team().gather(as_span(point_.factor));
  whole.resize(std::ssize(parts) / side, side);
  for (Index first = 0; first < whole.rows(); first += width)
    whole.middleRows(first, width) = Eigen::MatrixXd::Map(parts.data() + first * side, width, side);
}

void FactorDescent::publish(const Vector& whole_factor) {
  const Index side = program_.pattern.side;
  const Eigen::MatrixXd rows =
      whole_factor.reshaped(whole_factor.size() / side, side) * dual().scales().asDiagonal();
  const auto& slices = local_.lane(0).slices;
  for (size_t s = 0; s < slices.size(); ++s) {
    const size_t number = local_.block_of(s);
    Block block = local_.problem().constraints[number];
    block.set.entries = slices[s]->set().description().entries;
    const Vector y = program_.multipliers(block, number, rows);
    ListedMultipliers& listed = slices[s]->multipliers();
    listed.clear(slices[s]->function().rows());
    Row own = 0;
    for (const RowRange& range : slices[s]->function().held()) {
      for (Index row = range.begin; row < range.end; ++row, ++own) {
        if (y[row] != 0) listed.append(own, y[row]);
      }
    }
    slices[s]->state_changed();
  }
}

}  // namespace sesqm
