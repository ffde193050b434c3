#include "methods/interior_point/interior_point.h"

namespace sesqm::interior {
namespace {

/// How near to a proof an iterate must be before the judge is asked, before a path that is not
/// made for proofs gives way, and before a ray is as good as it will get.
constexpr double kPlausibleProof = 1e-5;
constexpr double kLikelyProof = 1e-7;
constexpr double kExactProof = 1e-14;

/// A selection is checked at this residual, after each such fall, and where it seems to have no
/// solution.
constexpr double kFirstReview = 1e-2;
constexpr double kReviewFall = 1e-1;
constexpr double kSuspectedProof = 1e-3;
/// A band of soft rows is narrow, so an inexact point would seem to have left it.
constexpr double kFirstReviewOfBand = 1e-5;

}  // namespace

void InteriorPointMethod::open() {
  is_analysed_ = true;
  ask<&InteriorService::open>(work_.convex, work_.start);
}

double InteriorPointMethod::analyse() {
  open();
  return ask<&InteriorService::prepare>().work();
}

void InteriorPointMethod::release() {
  if (!std::exchange(is_analysed_, false)) return;
  work_.evaluator.past_any_deadline([&] { ask<&InteriorService::release>(); });
}

void InteriorPointMethod::begin() {
  if (!is_analysed_) analyse();
  state_ = State::running;
  if (work_.convex) return begin_attempt(Attempt::predictor_corrector);
  if (service_->is_polyhedral()) return begin_attempt(Attempt::filter_search);
  state_ = State::failed;
  release();
}

void InteriorPointMethod::begin_attempt(Attempt attempt) {
  attempt_ = attempt;
  refusals_ = 0;
  const Selection& selection = service_->selection();
  review_gate_ = selection.soft && !selection.is_sample() ? kFirstReviewOfBand : kFirstReview;
  offer_gate_ = refused_contradiction_ = kInfinity;
  has_iterate_ = false;
  const Index evaluations = ask<&InteriorService::begin>(attempt).take_evaluations();
  work_.evaluator.counts().evaluations += evaluations;
  has_iterate_ = true;
}

void InteriorPointMethod::begin_again() {
  ray_.resize(0);
  ray_error_ = kInfinity;
  if (service_->work() < kInfinity) return begin_attempt(Attempt::predictor_corrector);
  state_ = State::failed;
  release();
}

bool InteriorPointMethod::widens() {
  const Standing& standing = service_->standing();
  const bool is_failing = standing.ended || std::min(standing.from_infeasible,
                                                     standing.from_unbounded) < kSuspectedProof;
  const double gate = std::max(review_gate_, work_.options.tolerance);
  if (service_->is_whole() || (!is_failing && standing.residual() > gate)) return false;
  review_gate_ = std::min(review_gate_, kReviewFall * standing.residual());
  ++work_.evaluator.counts().evaluations;
  has_iterate_ = false;
  has_iterate_ = ask<&InteriorService::widen>().has_path();
  return !has_iterate_;
}

void InteriorPointMethod::step() {
  if (!service_->standing().ended) ask<&InteriorService::advance>();
  record();
  if (widens()) return begin_again();
  if (finds_solution() || proves_infeasible()) {
    state_ = State::succeeded;
  } else if (should_move_on()) {
    if (!service_->is_whole()) {
      has_iterate_ = false;
      ask<&InteriorService::take_whole>();
      return begin_again();
    }
    const std::optional<Attempt> next = next_attempt();
    if (next) return begin_attempt(*next);
    state_ = State::failed;
  }
  if (!is_running()) release();
}

void InteriorPointMethod::record() {
  const Standing& standing = service_->standing();
  work_.evaluator.counts().evaluations += service_->take_evaluations();
  Certificate figures{.objective = service_->user_objective(),
                      .violation = standing.violation,
                      .feasibility = standing.primal,
                      .stationarity = standing.dual,
                      .complementarity = standing.gap};
  work_.monitor.note_step(service_->is_whole() ? "interior-point" : "selective interior-point");
  work_.monitor.record(0, service_->point(), figures, standing.mu);
}

/// Its multipliers are left with the rows.
Vector InteriorPointMethod::solution(Tidying tidying) {
  Vector x = ask<&InteriorService::offer_solution>(tidying).point();
  if (x.allFinite()) work_.nonsmooth.project(x);
  return x;
}

void InteriorPointMethod::offer_iterate() {
  if (!has_iterate_) return;
  try {
    offer(Tidying::none);
  } catch (const Abandoned&) {
    if (attempt_ != Attempt::nearest_point && service_->is_whole()) offer_unjudged();
  }
}

// The path's own figures rank the iterate, but are of the conic form, and so are not reported.
void InteriorPointMethod::offer_unjudged() {
  Iterate iterate;
  work_.evaluator.past_any_deadline([&] { iterate.x = solution(Tidying::none); });
  const Standing& standing = service_->standing();
  iterate.at.objective = standing.objective;
  iterate.at.violation = standing.violation;
  const Grade grade = standing.primal <= work_.options.tolerance ? Grade::feasible : Grade::other;
  if (iterate.x.allFinite()) work_.best.offer(iterate, kUnknownFigures, grade);
}

bool InteriorPointMethod::offer(Tidying tidying) {
  const Vector x = solution(tidying);
  if (!x.allFinite()) return false;
  if (attempt_ == Attempt::nearest_point) return work_.prove_unbounded(x, ray_);
  const auto [figures, certified] = work_.submit(x);
  least_judged_ = std::min(least_judged_, largest_residual(figures));
  return certified;
}

bool InteriorPointMethod::finds_solution() {
  // Exact zeros are worth a few more iterations.
  constexpr Index kRefusalsBeforeUntidy = 2;
  // The judge's residual seldom falls faster than the square of the path's. The gate that follows
  // from that is kept near, and rises while it waits, so that a slow path gets its offers too.
  constexpr double kGateRise = 2;
  const Standing standing = service_->standing();
  const double tolerance = work_.options.tolerance;
  if (!(standing.residual() <= std::min(tolerance, offer_gate_)) && !standing.ended) {
    offer_gate_ *= kGateRise;
    return false;
  }
  least_judged_ = kInfinity;
  if (offer(Tidying::by_trend)) return true;
  if ((++refusals_ >= kRefusalsBeforeUntidy || standing.ended) &&
      (offer(Tidying::by_size) || offer(Tidying::none)))
    return true;
  offer_gate_ = gate_after(standing.residual(), std::sqrt(tolerance / least_judged_));
  return false;
}

bool InteriorPointMethod::proves_infeasible() {
  const Standing& standing = service_->standing();
  // A refusal is costly, so the next candidate must be far better.
  constexpr double kBetter = 1e-2;
  const double needed =
      standing.ended ? kPlausibleProof : std::min(kLikelyProof, kBetter * refused_contradiction_);
  if (!(standing.from_infeasible < needed)) return false;
  refused_contradiction_ = standing.from_infeasible;
  for (const Tidying tidying : {Tidying::by_trend, Tidying::none}) {
    ask<&InteriorService::offer_contradiction>(tidying);
    if (work_.prove_infeasible(work_.start)) return true;
  }
  return false;
}

bool InteriorPointMethod::should_move_on() {
  const Standing& standing = service_->standing();
  if (attempt_ == Attempt::nearest_point) return standing.ended;
  if (standing.from_unbounded < std::min(ray_error_, kPlausibleProof)) {
    ray_error_ = standing.from_unbounded;
    ray_ = service_->heading();
  }
  if (attempt_ == Attempt::homogeneous) return standing.ended || ray_error_ < kExactProof;
  return standing.ended || standing.from_unbounded < kLikelyProof ||
         standing.from_infeasible < kExactProof;
}

std::optional<Attempt> InteriorPointMethod::next_attempt() const {
  if (attempt_ == Attempt::predictor_corrector && service_->is_quadratic())
    return Attempt::homogeneous;
  if (attempt_ == Attempt::homogeneous && ray_.size() > 0) return Attempt::nearest_point;
  return std::nullopt;
}

void InteriorPointMethod::persist(const Archive& archive) {
  archive("state", state_);
  if (!is_running()) return;
  archive("attempt", attempt_);
  archive("refusals", refusals_);
  archive("refused_contradiction", refused_contradiction_);
  archive("review_gate", review_gate_);
  archive("offer_gate", offer_gate_);
  archive("ray", ray_);
  archive("ray_error", ray_error_);
  InteriorService::Saved saved;
  if (!archive.restoring()) saved = ask<&InteriorService::save>().take_saved();
  archive("path", saved.state);
  if (archive.has("layout")) archive("layout", saved.layout);
  if (!archive.restoring()) return;
  open();
  const auto vector_of = [](std::vector<double> numbers) -> Vector {
    return Vector::Map(numbers.data(), std::ssize(numbers));
  };
  ask<&InteriorService::restore>(attempt_, vector_of(std::move(saved.state)),
                                 vector_of(std::move(saved.layout)))
      .take_evaluations();
  has_iterate_ = true;
}

}  // namespace sesqm::interior
