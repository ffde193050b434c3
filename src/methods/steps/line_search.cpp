#include "methods/steps/line_search.h"

#include <algorithm>

namespace sesqm {
namespace {

/// Wolfe's two constants, at their usual values for quasi-Newton steps.
constexpr double kSufficientFall = 1e-4;
constexpr double kFlatter = 0.9;
/// The part of the merit's terms that may be rounding, in sums of very many.
constexpr double kMeritRounding = 1e-11;
/// A trial keeps this far from the ends of its bracket, or nearer if a kink may lie there.
constexpr double kBracketEdge = 0.1;
constexpr double kKinkEdge = 1e-3;
/// Where the merit is not finite there is nothing to interpolate, so the step is cut hard.
constexpr double kBlindCut = 0.125;
/// Enough to shorten a step until rounding, and to refine one a little.
constexpr int kMostLengths = 40;
constexpr int kMostRefinedLengths = 8;

}  // namespace

LineSearch::LineSearch(const Iterate& from, const ModelStep& step, const Nonsmooth& nonsmooth,
                       bool kinked)
    : from_(from), step_(step), kinked_(kinked), allowance_(allowance(from)) {
  convex_slope_ = convex_rise(from, step, nonsmooth);
  origin_ = {0, from.merit(), slope_at(from)};
}

double LineSearch::allowance(const Iterate& at) {
  const double pulls =
      (at.at.objective_gradient.cwiseAbs() + at.at.pullback.cwiseAbs()).dot(at.x.cwiseAbs());
  return kMeritRounding * (std::abs(at.at.objective) + std::abs(at.convex) + std::abs(at.concave) +
                           at.at.magnitude + pulls);
}

void LineSearch::place(double length, Vector& x) const {
  if (length == 1) {
    x = step_.point;
  } else {
    x = from_.x + length * (step_.point - from_.x);
  }
}

// Where the fall is lost in rounding the slope decides, which is exact for a quadratic.
bool LineSearch::descends(const Sample& sample) const {
  const double rise = sample.merit - origin_.merit;
  if (std::abs(rise) <= allowance_) return sample.slope <= -kFlatter * origin_.slope;
  return rise <= kSufficientFall * sample.length * origin_.slope;
}

double LineSearch::next_length(const Sample& low, const Sample& high) const {
  const double width = high.length - low.length;
  if (!std::isfinite(high.merit)) return low.length + kBlindCut * width;
  const double turn = high.slope - low.slope;
  const double excess = high.merit - low.merit - low.slope * width;
  double fraction = excess > allowance_ ? -low.slope * width / (2 * excess) : -low.slope / turn;
  // A line that turns into a parabola at an unknown point is fixed by two merits and two slopes.
  const double bent = 2 * excess / (turn * width);
  if ((kinked_ || low.length > 0) && excess > allowance_ && bent > 0 && bent < 1) {
    fraction = 1 - bent - bent * low.slope / turn;
  }
  const double edge = kinked_ ? kKinkEdge : kBracketEdge;
  return low.length + width * (fraction > 0 ? std::clamp(fraction, edge, 1 - kBracketEdge) : 0.5);
}

double LineSearch::leap(Iterate& trial, const Evaluate& evaluate) const {
  trial.x = step_.point;
  evaluate(trial);
  const double highest = origin_.merit - kSufficientFall * step_.leap_fall + allowance_;
  return trial.is_finite() && trial.merit() <= highest ? 1 : 0;
}

double LineSearch::run(double first_length, Iterate& trial, const Evaluate& evaluate) const {
  if (step_.is_leap()) return first_length == 1 ? leap(trial, evaluate) : 0;
  if (!(origin_.slope < 0)) return 0;
  Sample low = origin_;
  Sample high;
  double length = first_length;
  for (int trials = 0, refinements = 0; trials < kMostLengths && refinements < kMostRefinedLengths;
       ++trials) {
    place(length, trial.x);
    if (trial.x == from_.x) break;
    evaluate(trial);
    const Sample sample{length, trial.is_finite() ? trial.merit() : kNaN, slope_at(trial)};
    if (!descends(sample)) {
      high = sample;
    } else if (trials == 0 || sample.slope >= kFlatter * origin_.slope ||
               !std::isfinite(high.merit)) {
      return length;
    } else {
      // Short of whatever stopped the full step, which the next model would then miss again.
      low = sample;
    }
    refinements += low.length > 0 ? 1 : 0;
    length = next_length(low, high);
  }
  if (low.length == 0) return 0;
  place(low.length, trial.x);
  evaluate(trial);
  return trial.is_finite() ? low.length : 0;
}

}  // namespace sesqm
