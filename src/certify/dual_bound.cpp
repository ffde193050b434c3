#include "certify/dual_bound.h"

#include <utility>

#include "certify/linear_bound.h"
#include "certify/newton_krylov.h"

namespace sesqm {
namespace {

struct BoundConstants {
  /// The share of the solve's work that a factor may take, and that Krylov steps without one may.
  double factor_share = 0.1;
  double krylov_share = 0.04;
  /// Work that is always affordable for those steps: a few milliseconds.
  double krylov_moment = 6e7;
  Index fewest_krylov_steps = 2;
  /// An old factor is tried for so many steps, and a new one gets so much work in them.
  Index steps_on_old_factor = 4;
  double steps_work = 1e10;
  Index most_steps = 700;
  /// Newton steps that need no patience as long as nothing cuts them short, and that are the most.
  Index fewest_rounds = 5;
  Index most_rounds = 200;
  /// A step is quiet if it promises less than this part of the unit. The minimum is reached when a
  /// quiet step is followed by a far smaller one, or when so many come in a row, which is rounding.
  double quiet = 1e-2;
  double far_smaller = 1e-3;
  Index quiet_rounds = 4;
  /// A search ends where this part of the first slope is left.
  double level = 0.1;
  int most_trials = 30;
  /// In units, a rise of M that is no rounding.
  double clear_rise = 1e3;
  double large_gain = 1e7;
  /// In sizes of x, a flat move that may be a ray.
  double far = 1e3;
};
constexpr BoundConstants kBound;

struct LineTrial {
  double length;
  double slope;  ///< NaN where M has none that can be trusted
  double rise = 0;
};

double root_of(LineTrial a, LineTrial b) {
  return a.length - a.slope * (b.length - a.length) / (b.slope - a.slope);
}

double meeting_of_tangents(LineTrial a, LineTrial b) {
  return a.length + (b.rise - a.rise - b.slope * (b.length - a.length)) / (a.slope - b.slope);
}

/// A kink may lie at any order of magnitude. Two trials beyond it point at the minimum itself,
/// unless M is linear there too.
double next_length(LineTrial low, LineTrial high, LineTrial higher, bool extrapolates) {
  constexpr double kNarrow = 1e-6;
  const double kink = meeting_of_tangents(low, high);
  for (const double guess : {root_of(high, higher), kink}) {
    if (extrapolates && guess > low.length && guess < high.length)
      return guess + kNarrow * (high.length - guess);
  }
  const double chord = kink > low.length ? root_of(low, high) : low.length;
  return std::sqrt(std::max(chord, kEpsilon * high.length) * high.length);
}

class BoundSearch {
 public:
  BoundSearch(const Subject& subject, AugmentedLagrangian& merit, double slack, double unit,
              const BoundEffort& effort)
      : evaluator_(subject.evaluator),
        merit_(merit),
        newton_(merit, evaluator_.overview(), unit, effort.rough_factor),
        slack_(slack),
        unit_(unit),
        effort_(effort),
        first_evaluations_(evaluator_.counts().evaluations),
        gained_(merit.first_gap()) {}

  DualBound run() {
    if (newton_.is_factored() || factor()) return search();
    if (!newton_.confine(factor_share())) return effort_.estimates ? search() : DualBound();
    // Small components get the close look that they would get alone, and the rest an estimate.
    DualBound bound = search();
    newton_.release();
    was_cut_ = was_whole_ = false;
    const DualBound rest = effort_.estimates && bound.gap < kInfinity ? search() : DualBound();
    const double estimate = rest.blocked_at.value_or(rest.gap);
    bound.is_proved = false;
    bound.gap = worse(bound.gap, estimate);
    if (bound.blocked_at) bound.blocked_at = worse(*bound.blocked_at, estimate);
    if (!(gained_ > unit_)) bound.better = Vector();
    return bound;
  }

 private:
  DualBound search() {
    DualBound bound;
    double unkept = 0;  // the largest promise of a step that was cut short
    for (Index round = 0; round < kBound.most_rounds; ++round) {
      const NewtonKrylov::Step step = find_step(round);
      bound.gap = worse(std::abs(gained_) + step.decrease, slack_);
      bound.is_proved = is_last(step);
      if (bound.is_proved || !goes_on(step, round)) break;
      const double size = std::max(1.0, largest_magnitude(merit_.x()));
      const double length = take(step);
      if (length < 1) unkept = std::max(unkept, step.decrease);
      if (length == 0 || (was_cut_ && !newton_.is_factored())) break;
      if (step.is_flat && length * largest_magnitude(step.direction) > kBound.far * size)
        bound.ray = step.direction;
      if (step.is_flat && length == 1) return bound;
    }
    if (newton_.is_factored() && (bound.is_proved || gained_ > unit_))
      bound.better = merit_.prox_point();
    if (was_cut_ && !bound.is_proved) {
      bound.gap = worse(bound.gap, unkept);
      bound.blocked_at = worse(std::abs(gained_) + unsearched_, slack_);
    }
    bound.is_factored = newton_.is_factored();
    bound.rough_factor = newton_.rough_factor();
    bound.work = work();
    return bound;
  }

  double factor_share() const {
    return kBound.factor_share * effort_.sweeps * evaluator_.overview().sweep_work;
  }
  bool factor() { return newton_.factor(factor_share()); }
  double work() const {
    const Index evaluations = evaluator_.counts().evaluations - first_evaluations_;
    return newton_.work() + newton_.step_work() * static_cast<double>(evaluations);
  }

  NewtonKrylov::Step find_step(Index round) {
    if (newton_.is_factored() && (round > 0 || newton_.is_rough())) {
      NewtonKrylov::Step step = newton_.solve(kBound.steps_on_old_factor);
      if (step.is_exact || !factor()) return step;
    }
    const double steps = newton_.is_factored() ? kBound.steps_work / newton_.step_work()
                                               : kBound.krylov_share * effort_.sweeps +
                                                     kBound.krylov_moment / newton_.step_work();
    return newton_.solve(
        std::clamp(static_cast<Index>(steps), kBound.fewest_krylov_steps, kBound.most_steps));
  }

  // The model knows nothing of a row or bound that its step sets free, so one step proves nothing.
  bool is_last(const NewtonKrylov::Step& step) {
    const bool is_quiet = step.is_exact && step.decrease <= kBound.quiet * unit_;
    const bool has_converged = was_whole_ && step.decrease <= kBound.far_smaller * last_decrease_;
    last_decrease_ = step.decrease;
    quiet_rounds_ = is_quiet ? quiet_rounds_ + 1 : 0;
    return is_quiet &&
           (step.decrease == 0 || has_converged || quiet_rounds_ >= kBound.quiet_rounds);
  }

  bool goes_on(const NewtonKrylov::Step& step, Index round) const {
    // An estimate that is small needs no trial.
    const bool is_estimate = !step.is_exact && !newton_.is_factored();
    if (!(step.decrease > (is_estimate ? unit_ : 0)) || (is_estimate && round > 0)) return false;
    // After a large gain the weights suit another point.
    if (gained_ > kBound.large_gain * unit_ && step.decrease < kBound.far_smaller * gained_ &&
        was_whole_)
      return false;
    return (round < kBound.fewest_rounds && !was_cut_) || work() < effort_.patience;
  }

  /// Far out, rounding leaves a slope no digit, which then shows in the value.
  LineTrial try_length(const Vector& from, double value, const Vector& direction, double length) {
    merit_.move_to(from + length * direction);
    const double slope = merit_.gradient().dot(direction);
    const double rise = merit_.value() - value;
    const bool has_risen = !(rise <= kBound.clear_rise * unit_);
    return {length, std::isinf(slope) || (has_risen && slope <= 0) ? kNaN : slope, rise};
  }

  /// Returns the part of the step that it took.
  double take(const NewtonKrylov::Step& step) {
    const Vector from = merit_.x();
    const double value = merit_.value();
    const double first_slope = merit_.gradient().dot(step.direction);
    const double level = -kBound.level * first_slope;
    LineTrial low{0, first_slope};
    LineTrial high = try_length(from, value, step.direction, 1);
    was_whole_ = std::abs(high.slope) <= level;
    if (high.slope <= level) {
      // Slopes keep their digits where two values would cancel.
      gained_ -= (low.slope + high.slope) / 2;
      return 1;
    }
    if (std::max(step.decrease, high.rise) <= kBound.quiet * unit_) return 1;
    was_cut_ = true;
    LineTrial higher = high;
    LineTrial found = high;
    for (int trial = 0; trial < kBound.most_trials && !(std::abs(found.slope) <= level); ++trial) {
      // Without a factor no step follows, so it is enough to know that little is to be gained.
      if (!newton_.is_factored() && -first_slope * high.length <= unit_) return 0;
      found =
          try_length(from, value, step.direction, next_length(low, high, higher, trial % 2 == 1));
      if (found.slope < 0) {
        low = found;
      } else {
        higher = std::exchange(high, found);
      }
    }
    // Just beyond the kink, the next step knows what has stopped this one.
    if (!(std::abs(found.slope) <= level))
      found = try_length(from, value, step.direction, high.length);
    if (!(found.rise <= kBound.quiet * unit_)) {
      found = try_length(from, value, step.direction, low.length);
      unsearched_ = std::max(unsearched_, -low.slope * (high.length - low.length));
    }
    gained_ += value - merit_.value();
    return found.length;
  }

  Evaluator& evaluator_;
  AugmentedLagrangian& merit_;
  NewtonKrylov newton_;
  double slack_;  ///< in which what violations gain and what slack rows lose cannot cancel
  double unit_;
  const BoundEffort& effort_;
  Index first_evaluations_;
  double gained_;          ///< the objective less the merit
  double unsearched_ = 0;  ///< the most that a search which ran out of trials may have left
  double last_decrease_ = 0;
  Index quiet_rounds_ = 0;
  bool was_whole_ = false;  ///< whether the last step ended where its model said
  bool was_cut_ = false;    ///< whether any has met a kink
};

}  // namespace

DualBound find_dual_bound(const Subject& subject, const Iterate& iterate, const Vector& pulls,
                          double unit, const BoundEffort& effort) {
  AugmentedLagrangian merit(subject, iterate, pulls, unit);
  double linearised = linearised_gap(subject, iterate, merit.rounding(), unit);
  // No search can follow, and slopes above rounding make this bound useless. They then speak alone.
  if (!subject.evaluator.overview().projects && linearised > 2 * iterate.at.slack + unit)
    linearised = kInfinity;
  DualBound bound{linearised, true};
  if (!(linearised <= effort.enough) && subject.evaluator.overview().projects)
    bound = BoundSearch(subject, merit, iterate.at.slack, unit, effort).run();
  if (linearised <= (bound.blocked_at ? unit : bound.gap)) {
    bound.blocked_at.reset();
    bound.gap = linearised;
    bound.is_proved = linearised < kInfinity;
  }
  bound.unseen = merit.rounding_of_curvature(iterate.x);
  merit.close();
  return bound;
}

}  // namespace sesqm
