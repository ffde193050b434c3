#include "methods/workspace.h"

#include <fmt/format.h>

#include "certify/convexity.h"
#include "certify/proofs.h"
#include "kinds/shapes.h"

namespace sesqm {
namespace {

Vector starting_point(const Problem& problem, const Options& options, const Nonsmooth& nonsmooth) {
  Vector x = Vector::Zero(problem.variables);
  if (problem.x0) x = problem.x0.to_vector();
  if (options.start) x = options.start->x;
  nonsmooth.project(x);
  return x;
}

}  // namespace

double gate_after(double residual, double shortfall) {
  constexpr double kLeastFall = 0.7;
  constexpr double kMostFall = 0.03;
  return residual * (shortfall > kMostFall ? std::min(shortfall, kLeastFall) : kMostFall);
}

Workspace::Workspace(const Problem& problem, const Options& given, Evaluator& evaluator,
                     double load_seconds, std::optional<bool> known_convex, SaveState save)
    : problem(problem),
      options(given),
      evaluator(evaluator),
      monitor(given, evaluator, load_seconds, std::move(save)),
      nonsmooth(problem),
      convex(known_convex ? *known_convex : is_known_convex(problem)),
      judge(problem, evaluator, nonsmooth, convex, given.tolerance),
      best(evaluator),
      start(starting_point(problem, given, nonsmooth)),
      warm(given.start.has_value()),
      has_oracles(!oracles_of(problem).empty()) {
  if (!given.start) return;
  for (const auto& [name, factor] : given.start->factors)
    factors[name] =
        factor.to_vector().reshaped<Eigen::RowMajor>(factor.shape()[0], factor.shape()[1]);
}

void Workspace::offer(const Iterate& iterate, const Certificate& figures, double feasibility) {
  const bool is_feasible = feasibility <= options.tolerance && iterate.is_finite();
  best.offer(iterate, figures, is_feasible ? Grade::feasible : Grade::other);
}

Judgement Workspace::judge_and_offer(const Vector& x, Advice& advice) {
  Iterate iterate;
  iterate.x = x;
  const Certificate found = judge.examine(iterate, advice);
  const bool certified = found.holds(options.tolerance);
  const bool feasible = worse(found.feasibility, found.row_error) <= options.tolerance;
  const Grade grade = certified               ? Grade::certified
                      : advice.is_at_rounding ? Grade::nearly_certified
                      : feasible              ? Grade::feasible
                                              : Grade::other;
  // Between points that are proved optimal, a lower objective is only a larger violation. There a
  // correction that is certified is closer, and else the least residual counts.
  const bool are_optimal =
      grade >= Grade::nearly_certified && grade == best.grade() && has_dual_bound(found);
  if (!are_optimal) {
    best.offer(iterate, found, grade);
  } else if (certified || !has_met_rounding() ||
             largest_residual(found) < largest_residual(best.certificate())) {
    best.replace(iterate, found, grade);
  }
  return {found, certified};
}

Judgement Workspace::submit(const Vector& x, bool insists) {
  // The work that corrections may take: a moment and a share of the solve's, or more at its end.
  constexpr double kMoment = 4e8;
  constexpr double kShare = 0.1;
  constexpr double kLastResort = 2e10;
  constexpr int kMostCorrections = 30;
  constexpr int kMostIdle = 3;
  const double work = evaluator.counts().evaluations * evaluator.overview().sweep_work;
  Advice advice{.insists = insists, .patience = (insists ? kLastResort : kMoment) + kShare * work};
  Judgement given = judge_and_offer(x, advice);
  if (given.certified && !advice.is_rough) return given;
  Vector point = x;
  double least = largest_residual(given.certificate);
  for (int round = 0, idle = 0; round < kMostCorrections && idle < kMostIdle; ++round) {
    if (advice.ray.size() > 0 && prove_unbounded(point, advice.ray))
      return {given.certificate, true};
    if (advice.better.size() == 0) break;
    point = std::move(advice.better);
    advice.insists = judge.adopt_multipliers();
    Judgement corrected = judge_and_offer(point, advice);
    if (corrected.certified) return corrected;
    const double residual = largest_residual(corrected.certificate);
    idle = residual < least / 2 ? 0 : advice.patience > 0 ? idle + 1 : kMostIdle;
    least = std::min(least, residual);
  }
  return given;
}

bool Workspace::passes(const Vector& x, double residual, double& gate) {
  if (!(residual <= gate)) return false;
  const Judgement judged = submit(x);
  gate = gate_after(residual, options.tolerance / largest_residual(judged.certificate));
  return judged.certified;
}

bool Workspace::prove_infeasible(const Vector& x) {
  Iterate iterate;
  iterate.x = x;
  if (!convex || !proves_infeasible(judge.subject(), iterate.x, Candidate::corrected)) return false;
  evaluator.certify(iterate.x, iterate.at);
  iterate.complete(nonsmooth);
  Certificate found = judge.certificate(iterate);
  found.proves_infeasible = true;
  best.conclude(iterate, found, {});
  return true;
}

Vector Workspace::exact_ray(const Vector& x, const Vector& direction, const Vector& scales) {
  // Variables that merely settled meanwhile are no part of the ray.
  const Vector sizes = direction.cwiseAbs().cwiseQuotient(scales);
  Vector tried;
  for (const double noise : {0.0, 1e-6, 1e-3}) {
    Vector ray = (sizes.array() > noise * largest_magnitude(sizes)).select(direction, 0);
    if (tried.size() > 0 && ray == tried) continue;
    tried = ray;
    if (is_improving_ray(judge.subject(), x, ray, Candidate::corrected)) return ray;
  }
  return {};
}

bool Workspace::prove_unbounded(const Vector& x, const Vector& direction) {
  const Vector ray = convex ? exact_ray(x, direction, Vector::Ones(x.size())) : Vector();
  return ray.size() > 0 && accept_ray(x, ray);
}

bool Workspace::accept_ray(const Vector& x, const Vector& ray) {
  Iterate iterate;
  iterate.x = x;
  if ((!convex && !judge.falls_along(x, ray)) || !judge.is_ray_origin(iterate)) return false;
  Certificate found = judge.certificate(iterate);
  if (!(found.feasibility <= options.tolerance)) return false;
  found.proves_unbounded = convex;
  best.conclude(iterate, found, ray / largest_magnitude(ray));
  return true;
}

std::optional<Verdict> Workspace::established() const {
  if (best.grade() == Grade::certified) return Verdict{Status::solved};
  if (best.grade() != Grade::proof) return std::nullopt;
  if (best.ray().size() == 0) {
    return Verdict{Status::infeasible,
                   "The multipliers weigh the constraints into one that no point can satisfy."};
  }
  return Verdict{
      Status::unbounded,
      convex ? "x is feasible, and the objective improves without end along the result's ray."
             : "x is feasible, and far out the objective kept improving along the result's "
               "ray. The problem is not known to be convex, so that is no proof.",
      best.ray()};
}

bool Workspace::may_ignore(Status limit) const {
  return best.grade() == Grade::certified && limit != Status::interrupted &&
         options.checkpoint.empty();
}

bool Workspace::is_same_minimum(double objective, double other) const {
  constexpr double kTolerances = 100;
  return std::abs(objective - other) <=
         kTolerances * options.tolerance * std::max(1.0, std::abs(objective));
}

bool Workspace::has_met_rounding() const {
  return best.grade() == Grade::nearly_certified &&
         is_optimal_in_value(best.certificate(), options.tolerance);
}

std::string Workspace::describe_runaway() const {
  return fmt::format(
      "x runs off while the objective keeps improving, but along no ray that proves it unbounded. "
      "It may be so along a curve, or have no optimum, or have one further out. Bounds on the "
      "variables would tell. The largest entry of the returned x is {:.3g}.",
      largest_magnitude(best.x()));
}

}  // namespace sesqm
