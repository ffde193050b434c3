#include "methods/method.h"

#include <fmt/format.h>

#include <algorithm>

#include "certify/proofs.h"

namespace sesqm {
namespace {

/// The best point's certificate, by a full sweep with the kept multipliers.
Certificate certify_best(Workspace& workspace, Iterate& iterate) {
  iterate.x = workspace.best.x();
  workspace.evaluator.recall(0);
  return workspace.judge.examine(0, iterate);
}

/// Earlier releases had a laxer judge, so what their checkpoints claim is tried again.
void judge_again(Workspace& workspace) {
  const Grade grade = workspace.best.grade();
  Iterate iterate;
  if (grade == Grade::certified) {
    const Certificate found = certify_best(workspace, iterate);
    const bool holds = found.holds(workspace.options.tolerance);
    workspace.best.replace(0, iterate, found, holds ? grade : Grade::nearly_certified);
  } else if (grade == Grade::evidence_of_infeasibility) {
    certify_best(workspace, iterate);
    workspace.prove_infeasible(0, iterate.x);
  }
}

/// No fingerprint can see into the user's functions, but they must still give the saved values.
void require_same_functions(Workspace& workspace) {
  const Certificate saved = workspace.best.certificate();
  Iterate iterate;
  const Certificate found = certify_best(workspace, iterate);
  const auto differ = [](double a, double b) {
    return std::abs(a - b) > 1e-6 * std::max(1.0, std::abs(a));
  };
  if (!differ(saved.objective, found.objective) && !differ(saved.violation, found.violation))
    return;
  throw InputError(workspace.options.checkpoint +
                   ": is a checkpoint of another problem: its functions have other values");
}

/// Makes a point that was certified at a looser tolerance the start of a new run.
void start_from_best(Workspace& workspace) {
  Iterate iterate;
  const Certificate found = certify_best(workspace, iterate);
  workspace.best.replace(0, iterate, found, Grade::other);
  workspace.start = iterate.x;
  workspace.warm = true;
}

void persist_progress(const Archive& archive, Workspace& workspace, Method& method) {
  if (archive.has("start")) archive("start", workspace.start);
  if (archive.has("warm")) archive("warm", workspace.warm);
  if (archive.has("doubts")) archive("doubts", workspace.judge.doubts());
  method.persist(archive.in("method"));
  // Last, since restoring a method evaluates its points again, which must not be counted.
  workspace.monitor.persist(archive.in("run"));
}

void resume_run(const Archive& archive, Workspace& workspace, Method& method) {
  Incumbent& best = workspace.best;
  best.persist(archive.in("best"));
  if (workspace.has_oracles) require_same_functions(workspace);
  if (best.grade() == Grade::certified && !best.certificate().holds(workspace.options.tolerance)) {
    start_from_best(workspace);
    workspace.monitor.persist(archive.in("run"));
    return method.begin();
  }
  if (!archive.has("best/ray")) judge_again(workspace);
  persist_progress(archive, workspace, method);
}

void save_run(Workspace& workspace, Method& method) {
  NamedNumbers state;
  const Archive archive{state, Archive::Mode::save};
  workspace.best.persist(archive.in("best"));
  persist_progress(archive, workspace, method);
  workspace.monitor.write_checkpoint(state);
}

std::optional<Status> iterate_to_the_end(Workspace& workspace, Method& method) {
  Monitor& monitor = workspace.monitor;
  while (!method.finished()) {
    if (const std::optional<Status> limit = monitor.limit()) return limit;
    if (workspace.has_met_rounding()) return Status::stalled;
    if (monitor.checkpoint_is_due()) save_run(workspace, method);
    method.step();
  }
  return std::nullopt;
}

/// The judge's own steps work from the data and not from its square, so they may get further.
void correct_best(Workspace& workspace, Verdict& verdict) {
  if (!workspace.convex || verdict.status != Status::stalled || workspace.has_met_rounding())
    return;
  workspace.evaluator.recall(0);
  workspace.submit(0, Vector(workspace.best.x()), true);
  if (std::optional<Verdict> established = workspace.established()) {
    established->starts = verdict.starts;
    verdict = std::move(*established);
  }
}

/// What the certificate shows of why a run has stalled, if anything.
std::string cause_of_stall(const Workspace& workspace, const Certificate& found) {
  const double tolerance = workspace.options.tolerance;
  if (workspace.has_met_rounding()) {
    return fmt::format(
        "x is the optimum: a dual bound puts its objective within {:.1e}. But x or the data is so "
        "large or so ill-conditioned that rounding alone keeps a residual in your units at {:.1e}. "
        "Centre or rescale the variables, or ask for that tolerance.",
        found.absolute_gap, largest_plain_residual(found));
  }
  if (found.row_error > tolerance && found.violation <= ProofLimits::kRoundedConstant) {
    return fmt::format(
        "The constraints are missed by only {:.1e}, which may be the rounding of a constant that "
        "should be zero.",
        found.violation);
  }
  if (workspace.convex && largest_plain_residual(found) <= tolerance && found.gap > tolerance) {
    return "The slopes are small, but the objective may still be far from its optimum: the problem "
           "is too ill-conditioned or degenerate to tell. Centring or rescaling the data may help.";
  }
  return "";
}

/// A certified point has had its full sweep. Any other gets one now, in which the worst violations
/// are also found, and the verdict says if it passes.
Certificate final_certificate(Workspace& workspace, Verdict& verdict) {
  const Incumbent& best = workspace.best;
  if ((best.grade() == Grade::certified && verdict.status == Status::solved) ||
      workspace.has_met_rounding())
    return best.certificate();
  Iterate iterate;
  Certificate found = certify_best(workspace, iterate);
  found.proves_infeasible = best.certificate().proves_infeasible;
  found.proves_unbounded = best.certificate().proves_unbounded;
  if (best.grade() == Grade::proof || !found.holds(workspace.options.tolerance)) return found;
  if (verdict.status == Status::stalled || verdict.status == Status::numerical_error) {
    verdict = {.status = Status::solved, .starts = verdict.starts};
  } else {
    verdict.message = fmt::format("The residuals of the returned point hold all the same.{}{}",
                                  verdict.message.empty() ? "" : " ", verdict.message);
  }
  return found;
}

}  // namespace

Result run_method(Workspace& workspace, NamedNumbers& saved) {
  const Options& options = workspace.options;
  const auto method =
      (options.method == "paper" ? make_paper_method : make_default_method)(workspace);
  if (saved.empty()) {
    method->begin();
  } else {
    resume_run({saved, Archive::Mode::restore}, workspace, *method);
    saved.clear();
  }
  const std::optional<Status> limit = iterate_to_the_end(workspace, *method);
  // Also after a finished run, so that a job that is requeued just then has nothing left to do.
  if (!options.checkpoint.empty()) save_run(workspace, *method);
  Verdict verdict = method->conclude(limit);
  if (options.method != "paper") correct_best(workspace, verdict);
  const Certificate certificate = final_certificate(workspace, verdict);
  if (verdict.status == Status::stalled && options.method != "paper") {
    const std::string cause = cause_of_stall(workspace, certificate);
    if (!cause.empty()) verdict.message = cause;
  }
  Result result{.status = verdict.status,
                .message = std::move(verdict.message),
                .x = workspace.best.x(),
                .certificate = certificate,
                .iterations = workspace.monitor.iterations(),
                .evaluations = workspace.evaluator.counts().evaluations,
                .hessian_products = workspace.evaluator.counts().products,
                .starts = verdict.starts,
                .solve_seconds = workspace.monitor.seconds(),
                .history = workspace.monitor.history(),
                .ray = std::move(verdict.ray),
                .convex = workspace.convex,
                .steps = workspace.monitor.steps()};
  return result;
}

}  // namespace sesqm
