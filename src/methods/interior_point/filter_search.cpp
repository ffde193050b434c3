// A barrier method with a line search, after Waechter and Biegler. Where the search fails or jams,
// Levenberg-Marquardt steps lower the violation instead.
#include <algorithm>

#include "methods/interior_point/filter.h"
#include "methods/interior_point/path.h"

namespace sesqm::interior {
namespace {

struct SearchConstants {
  double push = 1e-2;  ///< the start goes this far inside its bounds and rows
  double first_barrier = 0.1;
  double least_barrier = 1e-16;
  double solved_within = 10;  ///< times the barrier, an error lets the barrier fall
  double barrier_fall = 0.2;  ///< at least; and to the power 1.5, but by no more than
  double fastest_fall = 0.01;
  double large_multiplier = 100;  ///< above it, errors are judged beside the multipliers' size
  double boundary_share = 0.99;   ///< of the way to a bound, or more as the barrier falls
  double farthest_from_central = 1e10;

  double primal_proximal = 1e-12;
  double dual_proximal = 1e-8;  ///< times the barrier's fourth root; it admits dependent rows
  double first_shift = 1e-4;
  double first_shift_growth = 100;  ///< while no shift is known to work
  double shift_growth = 8;
  double shift_fall = 3;  ///< from one iteration to the next
  double largest_shift = 1e30;
  double poor_solve = 1e3;  ///< an error of this many accuracies calls for stable pivots

  double shortest_step = 1e-8;
  int most_corrections = 4;
  double correction_gain = 0.99;
  double tiny_move = 1e-10;
  double tiny_slope = 1e-11;
  double feasible = 1e-10;
  double nearly_feasible = 1e-5;

  /// So many steps in a row that are so short have jammed against the bounds.
  Index jamming_steps = 10;
  double jamming_length = 1e-2;
  double restored_share = 0.9;  ///< of the violation at which the search failed
  double first_damping = 1e-4;  ///< times the squared violation, up to
  double largest_squares = 1e4;
  double damping_growth = 10;
  double restoring_shift = 1e-2;  ///< the price of a move, beside the barrier's
  int most_dampings = 12;
  double least_gain = 1e-5;  ///< relative, for a fall to count
  double largest_new_multiplier = 1e3;

  Index most_iterations = 3000;
  Index patience = 300;  ///< short steps along a boundary can take this long
  double runaway = 1e15;
};
constexpr SearchConstants kSearch;

class FilterSearch final : public Path {
 public:
  using Path::Path;

  void begin() override {
    at_ = {inside_bounds(), {}, system_.unit()};
    program_.evaluate(at_.v, values_);
    at_.s = system_.unit().cwiseProduct(values_.rows.cwiseMax(kSearch.push));
    at_.s.head(program_.bound_count()) = values_.rows.head(program_.bound_count());
    linearise();
    filter_.begin(measure(at_, values_).violation);
  }

  void advance() override {
    lower_barrier();
    const bool moved = move();
    if (!moved) program_.evaluate(at_.v, values_);
    linearise();
    note_progress(standing_.residual(), kSearch.patience);
    standing_.ended = standing_.ended || !moved || iterations_ >= kSearch.most_iterations ||
                      program_.largest(at_.v) > kSearch.runaway;
  }

  void persist(const Archive& archive) override {
    Path::persist(archive);
    archive("barrier", barrier_);
    archive("is_settled", is_settled_);
    archive("last_shift", last_shift_);
    filter_.persist(archive.in("filter"));
    archive("restoring", restoring_);
    archive("violation_to_beat", violation_to_beat_);
    archive("damping", damping_);
    if (archive.has("short_steps")) archive("short_steps", short_steps_);
  }

 private:
  Vector inside_bounds() const {
    Vector v = program_.start();
    const ConicForm& form = program_.form();
    for (const Program::Bound& bound : program_.bounds()) {
      const int j = bound.variable;
      const double room = std::min(std::max(1.0, std::abs(bound.offset)),
                                   (form.upper[j] - form.lower[j]) / program_.units().columns[j]);
      v[j] = bound.sign * std::max(bound.sign * v[j], kSearch.push * room - bound.offset);
    }
    return v;
  }

  void linearise() {
    if (program_.update_jacobian()) system_.analyse();
    assess();
    residuals_.primal.head(program_.bound_count()).setZero();
    standing_.ended = standing_.ended || !system_.scale(at_);
  }

  auto in_orthant() const { return system_.in_orthant().array() > 0; }
  double sum_rows(const Vector& rows) const {
    return program_.sum(program_.counted_rows(rows).sum());
  }

  Merit measure(const PrimalDual& point, const Values& values) const {
    if (!values.gradient.head(program_.user_variables()).allFinite()) return {kNaN, kNaN};
    const Index rows = program_.jacobian().rows();
    return {
        program_.sum((values.rows - point.s).tail(rows).lpNorm<1>()),
        values.objective - barrier_ * sum_rows(in_orthant().select(point.s.array().log(), 0.0))};
  }

  void lower_barrier() {
    const double size =
        sum_rows(at_.z.cwiseAbs()) / std::max(1.0, sum_rows(Vector::Ones(at_.z.size())));
    const double damping = std::max(1.0, size / kSearch.large_multiplier);
    while (barrier_ > kSearch.least_barrier && !restoring_) {
      const double uneven =
          program_.largest(in_orthant().select(at_.s.array() * at_.z.array() - barrier_, 0.0));
      const double error = std::max(primal_error_, std::max(dual_error_, uneven) / damping);
      if (error > kSearch.solved_within * barrier_ && !std::exchange(is_settled_, false)) return;
      barrier_ = std::max({std::min(kSearch.barrier_fall * barrier_, std::pow(barrier_, 1.5)),
                           kSearch.fastest_fall * barrier_, kSearch.least_barrier});
      filter_.clear();
    }
  }

  /// Shifts the Hessian until the inertia is that of a minimum.
  bool factor(double least_shift) {
    const NewtonSystem::Proximal proximal{kSearch.primal_proximal,
                                          kSearch.dual_proximal * std::pow(barrier_, 0.25)};
    if (system_.factor(proximal, least_shift)) return true;
    double shift = last_shift_ == 0
                       ? kSearch.first_shift
                       : std::max(last_shift_ / kSearch.shift_fall, kSearch.least_barrier);
    shift = std::max(shift, kSearch.shift_growth * least_shift);
    while (!system_.factor(proximal, shift)) {
      shift *= last_shift_ == 0 ? kSearch.first_shift_growth : kSearch.shift_growth;
      if (shift > kSearch.largest_shift) return false;
    }
    last_shift_ = shift;
    return true;
  }

  Reach lengths(const PrimalDual& direction) {
    const double share = std::max(kSearch.boundary_share, 1 - std::max(barrier_, kSearch.feasible));
    const Reach reach = system_.reach(at_, direction);
    return {std::min(1.0, share * reach.primal), std::min(1.0, share * reach.dual)};
  }

  /// Evaluates into values_.
  PrimalDual trial_at(const PrimalDual& direction, const Reach& step) {
    PrimalDual trial{at_.v + step.primal * direction.v, at_.s + step.primal * direction.s, {}};
    program_.evaluate(trial.v, values_);
    // A row that has more room than its slack says is taken at its word.
    const Index rows = program_.jacobian().rows();
    trial.s.tail(rows) = in_orthant().select(trial.s.cwiseMax(values_.rows), 0.0).tail(rows);
    const auto central = barrier_ / trial.s.array();
    trial.z = in_orthant().select((at_.z + step.dual * direction.z)
                                      .array()
                                      .max(central / kSearch.farthest_from_central)
                                      .min(central * kSearch.farthest_from_central),
                                  at_.z + step.primal * direction.z);
    return trial;
  }

  bool move() {
    if (restoring_) return restore();
    if (short_steps_ >= kSearch.jamming_steps) {
      short_steps_ = 0;
      if (restore()) return true;
      restoring_ = false;  // short steps are better than none
    }
    return optimise() || restore();
  }

  /// A direction that no search can use may be too long, for want of curvature.
  bool optimise() {
    update_hessian();
    return search(0) || search(kSearch.first_shift) || search(1);
  }

  /// Whether rounding would decide the search, so that the step is best taken as it is.
  bool is_lost_in_rounding(const PrimalDual& direction, double slope) const {
    const double move = program_.largest(direction.v.array() / (1 + at_.v.array().abs()));
    return (move < kSearch.tiny_move && primal_error_ < kSearch.nearly_feasible) ||
           (std::abs(slope) < kSearch.tiny_slope * std::abs(values_.objective) &&
            primal_error_ < kSearch.feasible);
  }

  bool search(double least_shift) {
    if (!factor(least_shift)) return false;
    Demand demand{residuals_.dual, residuals_.primal, system_.aim(at_, barrier_, nullptr)};
    PrimalDual direction;
    const double error = system_.solve(demand, accuracy(), direction);
    if (error > kSearch.poor_solve && system_.may_search_for_pivots()) {
      system_.search_for_pivots();
      return search(least_shift);
    }
    if (error == kInfinity) return false;
    const Merit from = measure(at_, values_);
    const double slope =
        program_.dot_variables(values_.gradient, direction.v) -
        barrier_ * sum_rows(in_orthant().select(direction.s.array() / at_.s.array(), 0.0));
    const bool is_tiny = is_lost_in_rounding(direction, slope);
    const Reach full = lengths(direction);
    for (Reach step = full; step.primal >= kSearch.shortest_step * full.primal && step.primal > 0;
         step.primal /= 2) {
      PrimalDual trial = trial_at(direction, step);
      const Merit to = measure(trial, values_);
      if ((is_tiny && std::isfinite(to.objective)) ||
          filter_.accepts(from, to, slope, step.primal) ||
          (step.primal == full.primal && correct(from, slope, full.primal, demand, trial))) {
        is_settled_ = is_tiny;
        const bool is_short =
            step.primal < kSearch.jamming_length && primal_error_ > kSearch.nearly_feasible;
        short_steps_ = is_short ? short_steps_ + 1 : 0;
        take(std::move(trial));
        return true;
      }
    }
    program_.evaluate(at_.v, values_);
    return false;
  }

  /// Second-order corrections of a full step that has raised the violation.
  bool correct(const Merit& from, double slope, double first_length, Demand& demand,
               PrimalDual& trial) {
    double violation = measure(trial, values_).violation;
    double length = first_length;
    if (!(violation >= from.violation) || !std::isfinite(violation) || violation == 0) return false;
    for (int k = 0; k < kSearch.most_corrections; ++k) {
      demand.primal = length * demand.primal + values_.rows - trial.s;
      demand.primal.head(program_.bound_count()).setZero();
      PrimalDual direction;
      if (system_.solve(demand, accuracy(), direction) == kInfinity) return false;
      const Reach step = lengths(direction);
      length = step.primal;
      trial = trial_at(direction, step);
      const Merit to = measure(trial, values_);
      if (filter_.accepts(from, to, slope, first_length)) return true;
      if (!(to.violation < kSearch.correction_gain * std::exchange(violation, to.violation)))
        return false;
    }
    return false;
  }

  /// One damped Gauss-Newton step on the violation, inside the bounds.
  bool restore() {
    const Merit from = measure(at_, values_);
    if (primal_error_ < kSearch.feasible) return false;
    if (!std::exchange(restoring_, true)) {
      filter_.forbid(from);
      violation_to_beat_ = kSearch.restored_share * from.violation;
      damping_ = kSearch.first_damping;
    }
    const Index rows = program_.jacobian().rows();
    const auto squares = [&](const PrimalDual& point) {
      return program_.sum((values_.rows - point.s).tail(rows).squaredNorm());
    };
    const double before = squares(at_);
    program_.clear_hessian();
    for (int k = 0; k < kSearch.most_dampings; ++k, damping_ *= kSearch.damping_growth) {
      // Moves are measured against the room that is left, so the bounds do not cut them short.
      PrimalDual metric = at_;
      metric.z = in_orthant().select(1 / at_.s.array(), 0.0);
      system_.scale(metric);
      PrimalDual direction;
      if (!system_.factor({0, damping_ * std::min(before, kSearch.largest_squares), true},
                          kSearch.restoring_shift))
        continue;
      const Vector none = Vector::Zero(program_.rows());
      system_.solve({Vector::Zero(program_.variables()), residuals_.primal, none}, accuracy(),
                    direction);
      direction.z.setZero();
      PrimalDual trial = trial_at(direction, lengths(direction));
      const Merit to = measure(trial, values_);
      if (!(squares(trial) < (1 - kSearch.least_gain) * before) || !std::isfinite(to.objective))
        continue;
      damping_ *=
          lengths(direction).primal < 0.5 ? kSearch.damping_growth : 1 / kSearch.damping_growth;
      restoring_ = !(to.violation <= violation_to_beat_ && filter_.passes(to));
      trial.z = in_orthant().select(
          (barrier_ / trial.s.array()).min(kSearch.largest_new_multiplier), 0.0);
      take(std::move(trial));
      return true;
    }
    return false;
  }

  double barrier_ = kSearch.first_barrier;  // mu
  bool is_settled_ = false;
  double last_shift_ = 0;
  Filter filter_;
  Index short_steps_ = 0;
  bool restoring_ = false;
  double violation_to_beat_ = 0;
  double damping_ = 0;
};

}  // namespace

std::unique_ptr<Path> make_filter_search(Program& program, NewtonSystem& system) {
  return std::make_unique<FilterSearch>(program, system);
}

}  // namespace sesqm::interior
