#include "methods/steps/model_step.h"

namespace sesqm {

double convex_rise(const Iterate& at, const ModelStep& step, const Nonsmooth& nonsmooth) {
  // A difference of fewer roundings of its terms has too few digits for a line search.
  constexpr double kTrustedRoundings = 1e3;
  // Of x: short enough to cross no kink, and long enough to leave ten digits.
  constexpr double kShortMove = 1e-6;
  const auto move = step.point - at.x;
  const double rise = nonsmooth.convex_value(step.point) - at.convex;
  double exposed = 0;
  double slope = 0;
  each_chunk(at.x.size(), [&](Chunk chunk) {
    const auto x = chunk.of(at.x);
    const auto gradient = chunk.of(at.gradient);
    const auto moves = one_if_positive(chunk.of(move).array().abs());
    exposed += (moves * (gradient.array() * x.array()).abs()).sum();
    slope += gradient.dot(chunk.of(move));
  });
  if (std::abs(slope + rise) > kTrustedRoundings * kEpsilon * (std::abs(at.convex) + exposed))
    return rise;
  // The trapezoid rule, on the normals at both ends. A very short prox step gives that at x.
  const double short_step = kShortMove * largest_magnitude(at.x) / largest_magnitude(at.gradient);
  if (!std::isnormal(short_step)) return rise;
  Vector nearby = at.x - short_step * at.gradient;
  nonsmooth.prox(nearby, Vector::Constant(nearby.size(), short_step));
  return (step.normal + (at.x - nearby) / short_step - at.gradient).dot(move) / 2;
}

}  // namespace sesqm
