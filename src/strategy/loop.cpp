#include "strategy/loop.h"

#include <fmt/format.h>

#include <algorithm>

#include "strategy/portfolio.h"
#include "strategy/stall.h"

namespace sesqm {
namespace {

/// The best point's certificate, by a full sweep with the kept multipliers.
Certificate certify_best(Workspace& workspace, Iterate& iterate) {
  iterate.x = workspace.best.x();
  workspace.evaluator.recall();
  return workspace.judge.examine(iterate);
}

/// Earlier releases had a laxer judge, so what their checkpoints claim is tried again.
void judge_again(Workspace& workspace) {
  const Grade grade = workspace.best.grade();
  Iterate iterate;
  if (grade == Grade::certified) {
    const Certificate found = certify_best(workspace, iterate);
    const bool holds = found.holds(workspace.options.tolerance);
    workspace.best.replace(iterate, found, holds ? grade : Grade::nearly_certified);
  } else if (grade == Grade::evidence_of_infeasibility) {
    certify_best(workspace, iterate);
    workspace.prove_infeasible(iterate.x);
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
  workspace.best.replace(iterate, found, Grade::other);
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
  // Now too, in case the deadline comes before the method has been restored.
  workspace.monitor.persist(archive.in("run"));
  if (workspace.has_oracles) require_same_functions(workspace);
  if (best.grade() == Grade::certified && !best.certificate().holds(workspace.options.tolerance)) {
    start_from_best(workspace);
    workspace.monitor.persist(archive.in("run"));
    return method.begin();
  }
  if (!archive.has("best/ray")) judge_again(workspace);
  persist_progress(archive, workspace, method);
}

void take_snapshot(Workspace& workspace, Method& method) {
  workspace.monitor.take_snapshot([&] {
    NamedNumbers state;
    const Archive archive{state, Archive::Mode::save};
    workspace.best.persist(archive.in("best"));
    persist_progress(archive, workspace, method);
    return state;
  });
}

std::optional<Status> iterate_to_the_end(Workspace& workspace, Method& method) {
  Monitor& monitor = workspace.monitor;
  while (!method.finished()) {
    if (const std::optional<Status> limit = monitor.limit()) return limit;
    if (is_beyond_hope(workspace)) return Status::stalled;
    const bool writes = monitor.checkpoint_is_due();
    if (writes || monitor.snapshot_is_due()) take_snapshot(workspace, method);
    if (writes) monitor.write_checkpoint();
    method.step();
  }
  return std::nullopt;
}

/// Returns whether the work came to its end before the deadline.
bool in_time(const std::function<void()>& work) {
  try {
    work();
    return true;
  } catch (const Abandoned&) {
    return false;
  }
}

/// Takes the method as far as the limits allow, and saves it.
Verdict reach_verdict(Workspace& workspace, Method& method, NamedNumbers& saved) {
  Monitor& monitor = workspace.monitor;
  const bool has_begun = in_time([&] {
    if (saved.empty()) return method.begin();
    resume_run({saved, Archive::Mode::restore}, workspace, method);
    saved.clear();
  });
  std::optional<Status> limit;
  const bool is_intact =
      has_begun && in_time([&] { limit = iterate_to_the_end(workspace, method); });
  if (!is_intact) limit = monitor.cause_of_haste();

  // Also after a finished run, so that a job that is requeued just then has nothing left to do.
  workspace.evaluator.past_any_deadline([&] {
    if (workspace.options.checkpoint.empty()) return;
    if (is_intact && monitor.has_time_for_snapshot()) take_snapshot(workspace, method);
    monitor.write_checkpoint();
  });
  workspace.evaluator.enter(Deadline::Stage::judging);
  Verdict verdict;
  if (!has_begun || !in_time([&] { verdict = method.conclude(limit); }))
    return {monitor.cause_of_haste()};
  if (workspace.options.method != "paper") in_time([&] { correct_best(workspace, verdict); });
  return verdict;
}

/// For a run that was abandoned before its first point had been evaluated.
void take_start_as_best(Workspace& workspace) {
  Iterate start;
  start.x = workspace.start;
  workspace.evaluator.recall();
  workspace.best.replace(start, kUnknownFigures, Grade::other);
}

/// NaN if that needs the rows, for their prices, or the user's functions, which may be slow.
double objective_alone(Workspace& workspace, const Vector& x) {
  Evaluator& evaluator = workspace.evaluator;
  if (evaluator.overview().priced || workspace.has_oracles) return kNaN;
  Iterate iterate;
  iterate.x = x;
  iterate.add_nonsmooth(workspace.nonsmooth);
  evaluator.past_any_deadline([&] { iterate.at.objective = evaluator.objective(x).objective; });
  const Problem& problem = workspace.problem;
  return (problem.maximize ? -1 : 1) * iterate.objective() + problem.objective.constant;
}

/// What is known of the best point without another sweep of the rows.
Certificate known_figures(Workspace& workspace, Verdict& verdict) {
  const Incumbent& best = workspace.best;
  Certificate known = best.certificate();
  if (best.grade() == Grade::certified) return known;
  if (std::isnan(known.objective)) known.objective = objective_alone(workspace, best.x());
  known.row_error = known.slope_error = known.gap = kNaN;
  verdict.message = fmt::format(
      "There was no time for the whole certificate of the returned point; `check` computes it.{}{}",
      verdict.message.empty() ? "" : " ", verdict.message);
  return known;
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
  const auto method = (options.method == "paper" ? make_paper_method : make_portfolio)(workspace);
  Verdict verdict = reach_verdict(workspace, *method, saved);
  const Incumbent& best = workspace.best;
  if (best.grade() == Grade::none) take_start_as_best(workspace);
  Certificate certificate;
  if (!in_time([&] { certificate = final_certificate(workspace, verdict); })) {
    certificate = known_figures(workspace, verdict);
  }
  if (verdict.status == Status::stalled && options.method != "paper")
    verdict.message = cause_of_stall(workspace, certificate).value_or(verdict.message);
  if (workspace.monitor.history().empty()) workspace.monitor.record(0, best.x(), certificate, kNaN);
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
                .steps = workspace.monitor.steps(),
                .choices = workspace.monitor.choices()};
  return result;
}

}  // namespace sesqm
