#include "methods/recentred/descent.h"

#include "methods/recentred/evidence.h"

namespace sesqm {
namespace {

/// How many times its first size x may grow before divergence is suspected.
constexpr double kFirstHorizon = 1e4;

}  // namespace

Descent::Descent(Workspace& workspace, Index lane)
    : work_(workspace),
      lane_(lane),
      scaling_(workspace.evaluator, workspace.nonsmooth, lane),
      inner_(workspace, lane),
      schedule_(workspace.options.tolerance) {}

void Descent::evaluate(Iterate& iterate) {
  work_.evaluator.penalise(lane_, iterate.x, schedule_.weight(), iterate.at);
  iterate.complete(work_.nonsmooth);
}

void Descent::reweigh() {
  work_.evaluator.reweigh(lane_, schedule_.weight(), current_.at);
  current_.sum_gradient();
}

void Descent::assess() {
  scaling_.note_visit(current_.x);
  residuals_ = work_.judge.residuals(current_, scaling_);
  const bool feasible = current_.is_finite() && residuals_.feasibility <= work_.options.tolerance;
  work_.best.offer(lane_, current_, residuals_.certificate,
                   feasible ? Grade::feasible : Grade::other);
}

void Descent::begin(const StartPlan& plan) {
  state_ = State::running;
  number_ = plan.number;
  draws_ = suspicions_ = 0;
  ray_.resize(0);
  schedule_.reset();
  current_.x = plan.x;
  scaling_.restart();
  scaling_.measure(current_.x, bits());
  if (plan.warm) {
    work_.evaluator.recall(lane_);
    work_.evaluator.recentre(lane_);
  } else {
    work_.evaluator.clear_centre(lane_);
  }
  evaluate(current_);
  if (current_.is_finite()) {
    schedule_.begin(scaling_.balanced_weight(current_), plan.softness);
    reweigh();
  }
  assess();
  if (number_ == 0)
    work_.monitor.record(0, current_.x, residuals_.certificate, 1 / schedule_.weight());
  if (!current_.is_finite()) {
    if (!find_finite_start()) return finish(State::not_finite);
    schedule_.begin(scaling_.balanced_weight(current_), plan.softness);
    reweigh();
  } else if (!work_.convex && !plan.warm) {
    nudge();
  }
  origin_ = current_.x;
  floor_ = -1e30 * std::max({1.0, std::abs(current_.objective()), scaling_.force()});
  restart_at(origin_);
  finish_if_certified();
}

bool Descent::find_finite_start() {
  const Vector given = current_.x;
  for (const double fraction : {1e-3, 1e-1, 1e-1, 1.0, 1.0, 1.0, 1.0, 10.0, 10.0, 10.0}) {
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
  trial_.x = scaling_.nearby(current_.x, 1e-2, random);
  evaluate(trial_);
  if (trial_.is_finite()) return std::swap(current_, trial_);
  evaluate(current_);
}

void Descent::restart_at(const Vector& x) {
  if (x != current_.x) {
    current_.x = x;
    evaluate(current_);
  }
  assess();
  landmark_ = x;
  horizon_ = kFirstHorizon * std::max(scaling_.size(x), current_.at.scaled_violation);
  inner_.reset(scaling_.scales(), schedule_.weight() + schedule_.balanced_weight());
  inner_.consider_upgrade(schedule_.weight(), false);
  schedule_.begin_round(residuals_);
}

const Vector* Descent::propose() {
  const bool needed = !schedule_.round_is_done(residuals_);
  proposal_ = needed ? inner_.propose(current_, schedule_.weight(), scaling_) : nullptr;
  proposed_ = true;
  if (proposal_ == nullptr) return nullptr;
  LineSearch::place(current_.x, *proposal_, first_length(), trial_.x);
  return &trial_.x;
}

// Without convexity a long step may leave the basin for a region where the merit is unbounded.
double Descent::first_length() const {
  const double size = std::max({scaling_.size(current_.x), current_.at.scaled_violation,
                                std::min(1.0, horizon_ / kFirstHorizon)});
  const double reach = (work_.convex ? 100 : 3) * size;
  return std::min(1.0, reach / scaling_.extent(proposal_->point - current_.x));
}

bool Descent::take_step() {
  if (proposal_ == nullptr) return false;
  const LineSearch search(current_, *proposal_, work_.nonsmooth,
                          work_.convex && work_.evaluator.overview().affine);
  const double length = search.run(first_length(), trial_, evaluation());
  if (length == 0) {
    evaluate(current_);
    return false;
  }
  inner_.learn(current_, trial_, length == first_length() ? 1 : length);
  const bool fell = trial_.merit() < current_.merit() - LineSearch::allowance(current_);
  std::swap(current_, trial_);
  assess();
  const bool is_model_step = length == 1 && !inner_.is_second_order();
  schedule_.note_step(residuals_, fell,
                      is_model_step ? -search.first_slope() / current_.at.unrest : kInfinity);
  return true;
}

void Descent::advance() {
  proposed_ = false;
  const bool stepped = take_step();
  work_.monitor.record(number_, current_.x, residuals_.certificate, 1 / schedule_.weight());
  if (!current_.is_finite()) return finish(State::not_finite);
  if (ray_.size() > 0 && work_.best.grade() >= Grade::feasible) return finish(State::unbounded);
  if (finish_if_certified() || handle_divergence()) return;
  const bool done = schedule_.round_is_done(residuals_);
  const bool stuck = !done && (!stepped || schedule_.is_stuck(inner_.is_second_order()));
  if (inner_.consider_upgrade(schedule_.weight(), stuck)) {
    schedule_.forgive();
    if (stuck) return;
  }
  if (done || stuck) end_round(stuck);
}

void Descent::end_round(bool stuck) {
  if (finish_if_infeasible()) return;
  const bool idle = schedule_.round_steps() == 0;
  const bool closer =
      schedule_.end_round(residuals_, current_.at.unrest, stuck, inner_.is_second_order());
  if (schedule_.has_stalled()) {
    if (!inner_.consider_upgrade(schedule_.weight(), true)) return finish(State::stalled);
    schedule_.forgive();
  }
  work_.evaluator.recentre(lane_);
  if (!remeasure()) reweigh();
  const bool far =
      residuals_.feasibility > work_.options.tolerance && residuals_.scaled_primal > 1e-3;
  if (!work_.convex && (suspicions_ > 0 || (far && idle && !closer))) nudge();
  if (!current_.is_finite()) return finish(State::not_finite);
  assess();
  if (!finish_if_certified()) schedule_.begin_round(residuals_);
}

/// Returns whether it evaluated the iterate again.
bool Descent::remeasure() {
  if (!scaling_.is_stale(current_.x) || !scaling_.measure(current_.x, bits())) return false;
  evaluate(current_);
  return true;
}

bool Descent::finish_if_certified() {
  const double tolerance = work_.options.tolerance;
  if (!(residuals_.largest() <= tolerance) || ray_.size() > 0) return false;
  // The point is judged with its own multipliers, whatever new row scales would make of them.
  const bool stale = scaling_.is_stale(current_.x);
  if (stale) scaling_.measure(current_.x, bits());
  trial_.x = current_.x;
  work_.certify(lane_, trial_);
  const Residuals verified = work_.judge.residuals(trial_, scaling_);
  if (verified.largest() <= tolerance) {
    work_.best.offer(lane_, trial_, verified.certificate, Grade::certified);
    finish(State::solved);
    return true;
  }
  evaluate(current_);
  assess();
  // A point that passes with screening and fails without must not be tried for ever.
  if (!stale) residuals_.stationarity = worse(residuals_.stationarity, verified.largest());
  return false;
}

bool Descent::finish_if_infeasible() {
  const bool suspect = residuals_.feasibility > work_.options.tolerance &&
                       proves_infeasible(current_, work_.nonsmooth, scaling_, work_.convex);
  suspicions_ = suspect ? suspicions_ + 1 : 0;
  // Without convexity, x may be on a saddle of the violation, so it is nudged between the rounds.
  if (suspicions_ < (work_.convex ? 1 : 3)) return false;
  work_.best.offer(lane_, current_, residuals_.certificate, Grade::evidence_of_infeasibility);
  finish(State::infeasible);
  return true;
}

/// Returns whether it has dealt with this iteration.
bool Descent::handle_divergence() {
  constexpr double kBeyondCertificates = 1e9;
  constexpr double kEndless = 1e20;
  const double extent = scaling_.extent(current_.x);
  if (current_.objective() < floor_ && residuals_.feasibility <= work_.options.tolerance) {
    ray_ = current_.x - origin_;
    finish(State::unbounded);
    return true;
  }
  if (extent < horizon_) return false;
  // Without convexity, a soft penalty can be unbounded below where the problem is not.
  if (!work_.convex && current_.at.scaled_violation > 1e-3 * extent) {
    if (!schedule_.stiffen(10)) finish(State::stalled);
    restart_at(origin_);
    return true;
  }
  if (largest_magnitude(current_.x) > kBeyondCertificates && ray_.size() == 0) {
    remeasure();
    ray_ = find_ray(landmark_, current_, work_.nonsmooth, scaling_,
                    work_.evaluator.overview().affine, evaluation());
    if (ray_.size() == 0 && extent > kEndless && current_.at.scaled_violation <= 1e-9 * extent) {
      ray_ = (current_.x - landmark_) / extent;
    }
    evaluate(current_);
    if (ray_.size() > 0) {
      schedule_.stiffen(1e10);
      work_.evaluator.clear_centre(lane_);
      scaling_.restart();
      scaling_.measure(origin_, bits());
      restart_at(origin_);
      return true;
    }
  }
  landmark_ = current_.x;
  horizon_ = 10 * extent;
  return false;
}

void Descent::finish(State state) {
  constexpr double kNearly = 1e3;
  state_ = state;
  if (state == State::stalled && residuals_.largest() <= kNearly * work_.options.tolerance) {
    work_.best.offer(lane_, current_, residuals_.certificate, Grade::nearly_certified);
  }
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
  if (archive.restoring() && state_ == State::running) evaluate(current_);
}

}  // namespace sesqm
