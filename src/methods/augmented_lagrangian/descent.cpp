#include "methods/augmented_lagrangian/descent.h"

#include <bit>
#include <utility>

#include "certify/proofs.h"
#include "methods/augmented_lagrangian/evidence.h"

namespace sesqm {

Descent::Descent(Workspace& workspace)
    : work_(workspace),
      scaling_(workspace.evaluator, workspace.nonsmooth),
      inner_(workspace),
      expansion_(workspace.evaluator),
      schedule_(workspace.options.tolerance) {}

void Descent::advance() {
  const bool stepped = take_step();
  if (expansion_.is_spent(current_.x, scaling_, residuals_)) renew_expansion();
  record();
  if (!current_.is_finite()) finish(State::not_finite);
  if (state_ != State::running || finish_if_done(schedule_.tolerance()) || handle_divergence())
    return;
  const bool done = schedule_.round_is_done(residuals_);
  const bool stuck = !done && (!stepped || schedule_.is_stuck(inner_.is_second_order()));
  if (inner_.consider_upgrade(schedule_.weight(), stuck)) {
    schedule_.forgive();
    if (stuck) return;
  }
  if (done || stuck) end_round(stuck);
}

void Descent::end_round(bool stuck) {
  if ((stuck && finish_if_done(work_.options.tolerance)) || finish_if_infeasible(false)) return;
  if (!stuck && finish_if_outrun()) return;
  schedule_.end_round(residuals_, current_.at.dual_gain, stuck, inner_.is_second_order());
  if (stuck && schedule_.is_idling() && rescale()) return;
  if (schedule_.has_stalled()) {
    if (!inner_.consider_upgrade(schedule_.weight(), true)) {
      if (!finish_if_done(kInfinity) && !finish_if_infeasible(true)) finish(State::stalled);
      return;
    }
    schedule_.forgive();
  }
  work_.evaluator.recentre();
  if (!remeasure()) reweigh();
  if (!work_.convex && suspicions_ > 0) nudge();
  if (!current_.is_finite()) {
    finish(State::not_finite);
    return;
  }
  assess();
  if (!finish_if_done(schedule_.tolerance())) schedule_.begin_round(residuals_);
}

// The iterate.

void Descent::evaluate(Iterate& iterate) {
  work_.evaluator.penalise(iterate.x, schedule_.weight(), iterate.at);
  iterate.add_nonsmooth(work_.nonsmooth);
  complete(iterate);
}

void Descent::reweigh() {
  work_.evaluator.reweigh(schedule_.weight(), current_.at);
  complete(current_);
}

void Descent::complete(Iterate& iterate) const {
  if (phase() == Phase::seeking_feasibility) {
    iterate.at.penalty -= iterate.at.objective - iterate.at.paid;
    iterate.at.objective_gradient.setZero();
  }
  iterate.sum_gradient();
}

void Descent::assess() {
  scaling_.note_visit(current_.x);
  residuals_ = residuals_of(current_, scaling_, work_.judge);
  if (expansion_.is_exact_at(current_.x))
    work_.offer(current_, residuals_.certificate, residuals_.feasibility);
}

void Descent::record() {
  work_.monitor.note_step(inner_.is_second_order() ? "newton" : "bfgs");
  work_.monitor.record(number_, current_.x, residuals_.certificate, 1 / schedule_.weight());
}

/// Returns whether it evaluated the iterate again.
bool Descent::remeasure() {
  if (!scaling_.is_stale(current_.x) || !scaling_.measure(current_.x, bits())) return false;
  evaluate(current_);
  return true;
}

void Descent::renew_expansion() {
  const double foreseen = current_.merit() + LineSearch::allowance(current_);
  expansion_.renew(current_.x);
  evaluate(current_);
  if (expansion_.is_in_use()) expansion_.note_error(current_.merit() - foreseen);
  assess();
}

// The first scales come from the gradients alone, and cannot know how far each variable will go.
bool Descent::rescale() {
  // A soft penalty that is unbounded below must still be seen to diverge.
  if (far_steps_ > 0 && !work_.convex && !is_feasible()) return false;
  if (phase() != Phase::optimising || !scaling_.outgrow(current_.x)) return false;
  scaling_.measure(current_.x, bits());
  evaluate(current_);
  schedule_.begin(scaling_.balanced_weight(current_), 1);
  schedule_.forgive();
  reweigh();
  restart_at(current_.x);
  return true;
}

// Starting.

void Descent::begin(const StartPlan& plan) {
  state_ = State::running;
  number_ = plan.number;
  draws_ = suspicions_ = 0;
  ray_.resize(0);
  schedule_ = PenaltySchedule(work_.options.tolerance);
  current_.x = plan.x;
  expansion_.reset();
  // Near a warm start, a few readings of the true rows are enough.
  if (work_.convex || plan.warm) {
    expansion_.give_up();
  } else if (plan.number > 0 && work_.evaluator.overview().expands) {
    // One reading then serves the scaling too. The given point may be 0, where a cubic is flat.
    expansion_.renew(plan.x);
  }
  scaling_.restart();
  scaling_.measure(current_.x, bits());
  if (plan.warm) {
    work_.evaluator.recall();
    work_.evaluator.recentre();
  } else {
    work_.evaluator.clear_centre();
  }
  const auto choose_weight = [&] {
    schedule_.begin(scaling_.balanced_weight(current_), plan.softness);
    reweigh();
  };
  evaluate(current_);
  if (current_.is_finite()) choose_weight();
  assess();
  if (work_.monitor.history().empty()) {
    work_.monitor.record(0, current_.x, residuals_.certificate, 1 / schedule_.weight());
  }
  if (current_.is_finite()) {
    if (!work_.convex && !plan.warm) nudge();
  } else if (find_finite_start()) {
    choose_weight();
  } else {
    finish(State::not_finite);
    return;
  }
  origin_ = current_.x;
  floor_ = -Tuning::kBottomless * std::max({1.0, std::abs(current_.objective()), scaling_.force()});
  restart_at(origin_);
  finish_if_done(schedule_.tolerance());
}

bool Descent::find_finite_start() {
  const Vector given = current_.x;
  for (const double fraction : Tuning::kFiniteSearch) {
    auto random = bits();
    current_.x = scaling_.nearby(given, fraction, random);
    evaluate(current_);
    if (!current_.is_finite()) continue;
    if (scaling_.measure(current_.x, bits())) evaluate(current_);
    return current_.is_finite();
  }
  return false;
}

// Symmetry can hold the iterates on a saddle for ever, and a start is often symmetric.
void Descent::nudge() {
  auto random = bits();
  trial_.x = scaling_.nearby(current_.x, Scaling::kNudge, random);
  evaluate(trial_);
  if (trial_.is_finite()) return std::swap(current_, trial_);
  evaluate(current_);
}

void Descent::restart_at(const Vector& x) {
  if (x != current_.x) {
    current_.x = x;
    if (expansion_.is_in_use()) expansion_.renew(x);
    evaluate(current_);
  }
  assess();
  landmark_ = x;
  far_steps_ = 0;
  paced_extent_ = 0;
  horizon_ = Tuning::kFirstHorizon * std::max(scaling_.size(x), current_.at.scaled_violation);
  inner_.reset(scaling_.scales(), schedule_.weight() + schedule_.balanced_weight());
  inner_.consider_upgrade(schedule_.weight(), false);
  schedule_.begin_round(residuals_);
}

// Stepping.

double Descent::first_length(const ModelStep& step) const {
  const double size = std::max({scaling_.size(current_.x), current_.at.scaled_violation,
                                std::min(1.0, horizon_ / Tuning::kFirstHorizon)});
  const double reach = (work_.convex ? Tuning::kConvexReach : Tuning::kLocalReach) * size;
  const auto move = step.point - current_.x;
  const double length = std::min(1.0, reach / scaling_.extent(move));
  if (!expansion_.is_in_use()) return length;
  return std::min(length, expansion_.reach(current_.x, scaling_) / scaling_.norm(move));
}

bool Descent::take_step() {
  if (schedule_.round_is_done(residuals_)) return false;
  const ModelStep* step = inner_.propose(current_, schedule_.weight(), scaling_);
  if (step == nullptr) return false;
  const LineSearch search(current_, *step, work_.nonsmooth,
                          work_.convex && work_.evaluator.overview().affine);
  const double first = first_length(*step);
  const double length = search.run(first, trial_, evaluation());
  if (length == 0) {
    evaluate(current_);
    if (!step->is_leap()) return false;
    // With more damping, the next model may do better.
    inner_.learn(current_, current_, 0);
    schedule_.note_step(residuals_, false, kInfinity);
    return true;
  }
  inner_.learn(current_, trial_, length == first ? 1 : length);
  const bool fell = search.falls_to(trial_);
  expansion_.note_step(current_.merit() - trial_.merit());
  std::swap(current_, trial_);
  assess();
  const bool is_model_step = length == 1 && !inner_.is_second_order();
  schedule_.note_step(residuals_, fell,
                      is_model_step ? -search.first_slope() / current_.at.dual_gain : kInfinity);
  return true;
}

// Ending.

/// Asks the judge, if the residuals are within `gate`.
bool Descent::finish_if_done(double gate) {
  if (phase() == Phase::seeking_feasibility) {
    return residuals_.feasibility <= gate && finish_if_at_ray_origin();
  }
  return residuals_.largest() <= gate && finish_if_certified();
}

bool Descent::finish_if_certified() {
  // The judge needs many vectors of its own, and this is most often the end.
  trial_ = {};
  current_.drop_gradients();
  inner_.free_scratch();
  const Judgement judgement = work_.submit(current_.x);
  if (judgement.certified) return finish(State::solved);
  if (!expansion_.is_exact_at(current_.x)) {
    evaluate(current_);
    renew_expansion();
    return false;
  }
  if (!remeasure()) {
    evaluate(current_);
    schedule_.tighten(residuals_.largest(),
                      work_.options.tolerance / largest_residual(judgement.certificate));
  }
  assess();
  return false;
}

bool Descent::finish_if_at_ray_origin() {
  if (work_.convex ? work_.prove_unbounded(current_.x, ray_) : work_.accept_ray(current_.x, ray_)) {
    return finish(State::unbounded);
  }
  evaluate(current_);
  schedule_.tighten(residuals_.feasibility, 0);
  return false;
}

bool Descent::finish_if_infeasible(bool last_chance) {
  const bool violated = work_.convex ? current_.at.violation > 0 : !is_feasible();
  const bool suspect =
      violated && looks_infeasible(current_, work_.nonsmooth, scaling_, work_.convex);
  suspicions_ = suspect ? suspicions_ + 1 : 0;
  if (!work_.convex) {
    // Only the true rows are evidence.
    if (suspect && expansion_.give_up()) {
      suspicions_ = 0;
      evaluate(current_);
    }
    return suspicions_ >= Tuning::kSuspiciousRounds && finish_if_least_violated();
  }
  // A proof costs many sweeps, so it is tried ever more rarely.
  if (!(last_chance && violated) && !std::has_single_bit(static_cast<size_t>(suspicions_)))
    return false;
  if (work_.prove_infeasible(current_.x)) return finish(State::infeasible);
  evaluate(current_);
  return false;
}

bool Descent::finish_if_least_violated() {
  work_.evaluator.clear_centre();
  const Violated found = descend_on_violation(current_, work_.nonsmooth, scaling_, evaluation());
  suspicions_ = 0;
  if (found == Violated::lowered) {
    assess();
    return false;
  }
  evaluate(current_);
  const State state = found == Violated::not_finite ? State::level : judge_violation();
  if (state == State::infeasible)
    work_.best.offer(current_, residuals_.certificate, Grade::evidence_of_infeasibility);
  return state != State::running && finish(state);
}

// Along a valley a descent finds nothing either, but there the rows' slopes fail to cancel.
Descent::State Descent::judge_violation() {
  const Subject& subject = work_.judge.subject();
  const Vector sizes = current_.x.cwiseAbs().cwiseQuotient(scaling_.scales());
  State state = State::running;
  // Terms that cancel unseen inside the user's functions give x no scale near zero.
  for (const double least : {0.0, Tuning::kNearlyZero * scaling_.size(current_.x)}) {
    Vector x = (sizes.array() < least).select(0, current_.x);
    if (least > 0 && x == current_.x) break;
    const bool is_level = weighs_level_rows(subject, x);
    const bool cancel = !is_level && proves_infeasible(subject, x, Candidate::corrected);
    const bool is_proof = cancel && !weighs_level_rows(subject, x);
    evaluate(current_);
    if (is_proof) return State::infeasible;
    if (is_level || cancel) state = State::level;
  }
  return state;
}

// The merit at the end of a round is a bound on the minimum that further rounds would reach nearby.
bool Descent::finish_if_outrun() {
  const Incumbent& best = work_.best;
  if (!expansion_.is_in_use() || best.grade() != Grade::certified) return false;
  const double margin = Tuning::kOutrunMargin * std::abs(best.score());
  return current_.merit() > best.score() + margin &&
         residuals_.stationarity < Tuning::kOutrunStationarity && finish(State::outrun);
}

// On its way to a distant answer x soon settles in size, even if it is slow to converge.
bool Descent::keeps_growing(double extent) {
  if (far_steps_ == 0) return false;
  if (far_steps_++ % Tuning::kPacingSteps != 0) return false;
  const bool grew = extent > Tuning::kRunawayGrowth * std::exchange(paced_extent_, extent);
  if (!grew || current_.at.scaled_violation > Tuning::kFarFromFeasible * extent) far_steps_ = 1;
  return far_steps_ > Tuning::kRunawaySteps;
}

bool Descent::handle_divergence() {
  const double extent = scaling_.extent(current_.x);
  const bool bottomless = current_.objective() < floor_ && is_feasible();
  const bool endless =
      keeps_growing(extent) || bottomless || largest_magnitude(current_.x) > Tuning::kEndless;
  if (extent < horizon_ && !endless) return false;
  // Without convexity, a soft penalty can be unbounded below where the problem is not.
  if (!work_.convex && current_.at.scaled_violation > Tuning::kFarFromFeasible * extent) {
    if (!schedule_.stiffen(Tuning::kRetryStiffening)) finish(State::stalled);
    restart_at(origin_);
    return true;
  }
  const bool may_be_ray =
      work_.convex || endless || largest_magnitude(current_.x) > Tuning::kBeyondCertificates;
  if (phase() == Phase::optimising && may_be_ray && look_for_ray()) return true;
  if (endless) return finish(State::ran_off);
  far_steps_ = std::max<Index>(far_steps_, 1);
  landmark_ = current_.x;
  horizon_ = Tuning::kNextHorizon * extent;
  return false;
}

bool Descent::look_for_ray() {
  if (expansion_.give_up()) evaluate(current_);
  if (work_.convex) {
    ray_ = work_.exact_ray(origin_, current_.x - landmark_, scaling_.scales());
  } else {
    remeasure();
    ray_ = find_ray(landmark_, current_, work_.nonsmooth, scaling_,
                    work_.evaluator.overview().affine, evaluation());
  }
  if (phase() == Phase::optimising) {
    evaluate(current_);
    return false;
  }
  schedule_.stiffen(Tuning::kFeasibilityStiffening);
  work_.evaluator.clear_centre();
  scaling_.restart();
  scaling_.measure(origin_, bits());
  restart_at(origin_);
  finish_if_done(schedule_.tolerance());
  return true;
}

bool Descent::finish(State state) {
  state_ = state;
  expansion_.give_up();
  if (state == State::stalled && phase() == Phase::optimising &&
      residuals_.largest() <= Tuning::kNearlyCertified * work_.options.tolerance) {
    work_.best.offer(current_, residuals_.certificate, Grade::nearly_certified);
  }
  return true;
}

void Descent::persist(const Archive& archive) {
  archive("state", state_);
  archive("number", number_);
  archive("draws", draws_);
  archive("x", current_.x);
  archive("origin", origin_);
  archive("landmark", landmark_);
  archive("horizon", horizon_);
  archive("floor", floor_);
  if (archive.has("far_steps")) archive("far_steps", far_steps_);
  if (archive.has("paced_extent")) archive("paced_extent", paced_extent_);
  archive("ray", ray_);
  archive("suspicions", suspicions_);
  archive("feasibility", residuals_.feasibility);
  archive("complementarity", residuals_.complementarity);
  archive("stationarity", residuals_.stationarity);
  archive("scaled_primal", residuals_.scaled_primal);
  persist_certificate(archive.in("certificate"), residuals_.certificate);
  scaling_.persist(archive.in("scaling"));
  inner_.persist(archive.in("step"));
  schedule_.persist(archive.in("schedule"));
  if (state_ == State::running) expansion_.persist(archive.in("expansion"));
  if (archive.restoring()) resume();
}

}  // namespace sesqm
