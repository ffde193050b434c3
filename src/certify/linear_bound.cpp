#include "certify/linear_bound.h"

#include "kinds/losses/loss_kind.h"

namespace sesqm {
namespace {

/// The steps at which a slope that is all rounding gains one unit.
Vector steps_beyond(const Vector& rounding, double unit) {
  return (std::sqrt(unit) * rounding.cwiseInverse()).cwiseAbs2();
}

double linear_gain(const Subject& subject, const Iterate& at, const Vector& gradient,
                   const Vector& steps) {
  Vector lowest = at.x - steps.cwiseProduct(gradient);
  if (!all_finite(lowest)) return kInfinity;
  subject.nonsmooth.prox(lowest, steps);
  return std::abs(gradient.dot(at.x - lowest) + at.convex - subject.nonsmooth.convex_value(lowest));
}

}  // namespace

double linearised_gap(const Subject& subject, const Iterate& at, const Vector& rounding,
                      double unit) {
  const Vector steps = steps_beyond(rounding, unit);
  const double with_rows =
      at.at.wrong_sign > 0 ? kInfinity : at.at.slack + linear_gain(subject, at, at.gradient, steps);
  // Where no constraint binds, zero is a better multiplier than any noise.
  return std::min(with_rows,
                  at.at.paid + linear_gain(subject, at, at.at.objective_gradient, steps));
}

bool is_never_negative(const Problem& problem) {
  const Objective& f = problem.objective;
  const auto is_nonnegative = [](const Loss& loss) {
    return LossKind::named(loss.kind).is_nonnegative;
  };
  return !problem.maximize && is_a_fit(f) && !f.function && !f.local_function &&
         std::ranges::all_of(f.losses, is_nonnegative);
}

// f is at least s times its tangent, and s y is as good a multiplier as y.
double gap_by_scaling(const Subject& subject, const Iterate& at, double unit, double allowance) {
  // Multipliers at their price may be above it by rounding, which any scaling undoes.
  if (at.at.wrong_sign > kSumRounding || !(at.objective() > allowance)) return kInfinity;
  const double fit = at.at.objective - at.at.paid;
  const Vector curvatures = subject.evaluator.objective_diagonal();
  // The squared slopes of smooth losses add up to at most twice their curvature times their value.
  const auto terms = (2 * std::abs(fit) * curvatures).cwiseSqrt();
  const auto least = unit / at.x.array().abs().max(1);
  Vector rounding =
      kSumRounding * terms.array() +
      kDataRounding *
          (at.at.objective_gradient.cwiseAbs() + at.at.pullback.cwiseAbs()).array().max(least);
  subject.nonsmooth.pool(rounding);
  Vector steps = steps_beyond(rounding, unit);
  const double scaling = 1 - allowance / at.objective();
  if (subject.evaluator.overview().is_separable && !is_linear(subject.problem.objective)) {
    steps = steps.cwiseMin((scaling * curvatures).cwiseInverse());
    subject.nonsmooth.pool(steps);
  }
  return (1 - scaling) * std::abs(fit + at.at.pairing) + at.at.slack +
         linear_gain(subject, at, scaling * at.gradient, steps);
}

}  // namespace sesqm
