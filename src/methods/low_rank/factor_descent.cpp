#include "methods/low_rank/factor_descent.h"

#include "data/kernels/samples.h"
#include "support/chunks.h"
#include "support/deadline.h"

namespace sesqm {
namespace {

constexpr Index kFactorPairs = 4;

}  // namespace

FactoredDual& FactorDescent::dual() {
  if (!dual_) dual_.emplace(program_, local_);
  return *dual_;
}

void FactorDescent::load(const Vector& whole_factor) {
  const RowRange own = dual().own_rows();
  point_.width = whole_factor.size() / program_.pattern.side;
  point_.factor = whole_factor.segment(point_.width * own.begin, point_.width * own.size());
  dual_->retract(point_, 0, direction_.setZero(point_.factor.size()), point_);
  lines_.setZero(2 * kFactorPairs * direction_.size() + kSamplePadding);
  pairs_.clear();
  sy_.setZero(kFactorPairs, kFactorPairs);
  yy_ = sy_;
  dual_->evaluate(point_);
  dual_->complete(point_);
  meet_gradient();
}

void FactorDescent::recentre(const Vector& centre, double weight) {
  dual().centre = centre;
  dual_->weight = weight;
  if (point_.width == 0) return;
  dual_->evaluate(point_);
  dual_->complete(point_);
  meet_gradient();
}

void FactorDescent::descend(Index most_steps, double wanted_norm) {
  steps = evaluations = 0;
  is_stuck = false;
  for (; steps < most_steps && gradient_norm() > wanted_norm && !is_stuck; ++steps) {
    check_deadline();
    const double slope = find_direction();
    if (slope < 0 && search_line(slope)) {
      learn();
    } else {
      is_stuck = pairs_.empty();
      pairs_.clear();
    }
  }
  dual_->complete(point_);
}

std::vector<Row> FactorDescent::pair_lines() const {
  std::vector<Row> lines(2 * pairs_.size());
  for (size_t k = 0; k < lines.size(); ++k)
    lines[k] = pairs_[k % pairs_.size()].line + static_cast<Row>(k / pairs_.size());
  return lines;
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
  const std::vector<Row> lines = pair_lines();
  run(SamplePass<float>{.lines = lines_.data(),
                        .width = direction_.size(),
                        .added = lines,
                        .weights = weights.data(),
                        .out = direction_.data()});
  return 2 * (weights.dot(products) - scale * gradient_squares_);
}

bool FactorDescent::search_line(double slope) {
  constexpr double kSufficient = 1e-4;
  constexpr double kRounding = 1e-14;
  constexpr int kMostCuts = 20;
  double length = 1;
  for (int cuts = 0; cuts < kMostCuts; ++cuts) {
    dual_->retract(point_, length, direction_, trial_);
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
  const Pair pair{pairs_.empty() ? 0
                                 : static_cast<Row>((pairs_.back().line + 2) % (2 * kFactorPairs))};
  if (std::ssize(pairs_) == kFactorPairs) {
    pairs_.pop_front();
    for (Eigen::MatrixXd* products : {&sy_, &yy_}) {
      products->topLeftCorner(kFactorPairs - 1, kFactorPairs - 1) =
          products->bottomRightCorner(kFactorPairs - 1, kFactorPairs - 1).eval();
    }
  }
  const Index last = std::ssize(pairs_);
  const Index size = direction_.size();
  std::array sums = {0.0, 0.0};
  each_chunk(size, [&](Chunk chunk) {
    const auto keep = [&](Index line, const Vector& to, const Vector& from) {
      auto change = lines_.segment(line * size + chunk.first, chunk.size);
      const double* const first = to.data() + chunk.first;
      std::transform(first, first + chunk.size, from.data() + chunk.first, change.data(),
                     std::minus());
      return change;
    };
    const auto s = keep(pair.line, trial_.factor, point_.factor);
    const auto y = keep(pair.line + 1, trial_.gradient, point_.gradient);
    sums[0] += s.dot(y);
    sums[1] += y.squaredNorm();
  });
  dual_->sum(sums);
  std::swap(point_, trial_);
  // The new y's products with the older pairs are the changes of their products with the gradient.
  for (Index k = 0; k < last; ++k) {
    sy_(k, last) = -pairs_[k].s_gradient;
    yy_(k, last) = -pairs_[k].y_gradient;
  }
  if (sums[0] > 0) pairs_.push_back(pair);
  meet_gradient();
  for (Index k = 0; k < last; ++k) {
    sy_(k, last) += pairs_[k].s_gradient;
    yy_(last, k) = yy_(k, last) += pairs_[k].y_gradient;
  }
  std::tie(sy_(last, last), yy_(last, last)) = std::tuple_cat(sums);
}

void FactorDescent::meet_gradient() {
  const std::vector<Row> lines = pair_lines();
  std::vector<double> dots(lines.size() + 1, point_.gradient.squaredNorm());
  run(SamplePass<float>{.lines = lines_.data(),
                        .width = point_.gradient.size(),
                        .dotted = lines,
                        .x = point_.gradient.data(),
                        .dots = dots.data()});
  dual_->sum(dots);
  gradient_squares_ = dots.back();
  for (size_t k = 0; k < pairs_.size(); ++k) {
    pairs_[k].s_gradient = dots[k];
    pairs_[k].y_gradient = dots[pairs_.size() + k];
  }
}

void FactorDescent::gather() {
  // A descent may have been cut short.
  dual_->complete(point_);
  whole = dual_->gather_factor(point_);
}

void FactorDescent::publish(const Vector& whole_factor) {
  const Index side = program_.pattern.side;
  const Eigen::MatrixXd rows =
      whole_factor.reshaped(whole_factor.size() / side, side) * dual().scales().asDiagonal();
  const auto& slices = local_.slices();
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
