#include "evaluate/smoothed_max.h"

#include <array>

namespace sesqm {

void SmoothedMax::measure_sets() {
  std::array maxima = {-kInfinity, 1.0};
  for (const auto& slice : local_.slices()) {
    maxima = {std::max(maxima[0], slice->lowest_level()), std::max(maxima[1], slice->steepness())};
  }
  local_.team().max(maxima);
  lowest_level_ = maxima[0];
  steepness_ = maxima[1];
}

void SmoothedMax::smooth_at(const Vector& x, double mu) {
  Evaluation& sum = local_.begin_evaluation();
  sum.objective = local_.objective().add_gradient(local_.x() = x, sum.objective_gradient);
  if (steepness_ == 0) measure_sets();
  find_values_above(std::min(last_threshold_, 0.0) - last_depth_);
  smooth(mu);
}

void SmoothedMax::pull(double factor) {
  Evaluation& sum = local_.found();
  sum.objective = 0;
  sum.clear_constraints();
  for (const auto& slice : local_.slices()) slice->pull(factor, sum);
}

void SmoothedMax::find_values_above(double level) {
  screened_below_ = level;
  double h = -kInfinity;
  for (const auto& slice : local_.slices()) h = worse(h, slice->find_values(local_.x(), level));
  h_ = local_.team().max(std::isnan(h) ? kInfinity : h);
}

// Newton's method on a falling function. That is convex and piecewise linear for most sets, so that
// after one step the level only rises. The bracket is for the cones of triples.
double SmoothedMax::find_threshold(double mu) {
  constexpr int kMostSteps = 200;
  constexpr double kRounding = 1e-12;
  const double lowest = std::max(lowest_level_, h_ - mu * steepness_);
  double level = std::max(lowest, h_ - last_depth_);
  double below = lowest;
  double above = kInfinity;
  for (int step = 0; step < kMostSteps; ++step) {
    Excess excess;
    for (const auto& slice : local_.slices()) excess += slice->excess(level);
    std::array sums = {excess.intercept, excess.slope};
    local_.team().sum(sums);
    if (!(sums[1] > 0)) return level;
    const double next = std::max(lowest, (sums[0] - mu) / sums[1]);
    if (!(std::abs(next - level) > kRounding * (h_ - level))) return next;
    (next > level ? below : above) = level;
    const bool is_inside = next < above && (next > below || step == 0);
    level = is_inside ? next : (below + above) / 2;
    if (!is_inside && (level == below || level == above)) return level;
  }
  return level;
}

void SmoothedMax::smooth(double mu) {
  if (local_.overview().rows == 0) return;
  if (h_ == -kInfinity) find_values_above(-kInfinity);
  double threshold = std::isfinite(h_) ? find_threshold(mu) : kNaN;
  if (threshold < screened_below_) {
    // More rows can only raise the threshold, so this time none that matters is left out.
    find_values_above(threshold);
    threshold = find_threshold(mu);
  }
  smoothed = {kNaN, kNaN, kNaN};
  if (!std::isfinite(threshold)) return;
  last_threshold_ = threshold;
  last_depth_ = h_ - threshold;
  double squares = 0;
  for (const auto& slice : local_.slices()) squares += slice->overshoot(threshold);
  squares = local_.team().sum(squares);
  smoothed = {h_, threshold + squares / (2 * mu) + mu * steepness_ / 2, threshold + squares / mu};
}

}  // namespace sesqm
