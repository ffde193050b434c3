#include "api/explanation.h"

#include <fmt/format.h>

#include "api/conflict.h"
#include "api/leading.h"
#include "api/run.h"
#include "evaluate/row_transfer.h"
#include "methods/incumbent.h"

namespace sesqm {
namespace {

/// If the kept multipliers are a proof at x, the result gets that point and its figures. Returns
/// the slopes that the domain answers, or nothing if they are none.
Vector verify_kept_proof(LocalProblem& local, double tolerance, const Vector& x, Result& result) {
  Vector normals;
  Worker worker(local, nullptr);
  lead_or_serve(worker, [&](Evaluator& evaluator) {
    const Problem& problem = local.loaded().given();
    const Nonsmooth nonsmooth(problem);
    Judge judge(problem, evaluator, nonsmooth, true, tolerance);
    evaluator.recall();
    Certificate found = judge.check(x, {}, &normals);
    if (!found.proves_infeasible) return;
    result.x = x;
    result.certificate = std::move(found);
  });
  broadcast_from_leader(local.team(), [&](const Archive& archive) {
    archive("normals", normals);
    archive("x", result.x);
    persist_certificate(archive.in("certificate"), result.certificate);
  });
  return normals;
}

Conflict search_for_conflict(LocalProblem& local, const Options& given, double seconds) {
  constexpr Index kMostIterations = 3000;
  const Team& team = local.team();
  const Stopwatch clock;
  const auto solve = [&](const Problem& part) {
    const Options options{.tolerance = given.tolerance,
                          .max_iterations = kMostIterations,
                          .time_limit = std::max(0.0, seconds - team.max(clock.seconds())),
                          .stop_requested = given.stop_requested};
    return run(LoadedProblem(part, team, Radii::fixed), options, {.convex = true});
  };
  std::vector<Multipliers> multipliers;
  team.collectively([&] { multipliers = kept_multipliers(local, false); });
  return find_conflict(local.loaded().given(), multipliers, solve, team);
}

/// Returns what to tell the user.
std::string reduce_proof(LocalProblem& local, const Options& options, double seconds,
                         Result& result) {
  const Conflict conflict = search_for_conflict(local, options, seconds);
  if (conflict.proof.x.size() > 0) {
    std::vector<ListedMultipliers> earlier = local.kept();
    local.team().collectively([&] { keep_multipliers_of(conflict.proof, local); });
    if (verify_kept_proof(local, options.tolerance, conflict.proof.x, result).size() == 0) {
      local.kept() = std::move(earlier);
      return "No smaller proof could be verified.";
    }
  }
  if (conflict.doubts == 0)
    return "It is irreducible: without any one of its rows the rest have a common point.";
  return fmt::format(
      "It may not be irreducible: {} of its {} rows could not be shown to be needed.",
      conflict.doubts, conflict.size);
}

}  // namespace

void explain_proof(LocalProblem& local, const Options& options, double seconds, Result& result) {
  const Team& team = local.team();
  const Stopwatch clock;
  if (options.conflict) result.message += " " + reduce_proof(local, options, seconds, result);
  const Vector normals = verify_kept_proof(local, options.tolerance, result.x, result);
  team.collectively([&] {
    const std::vector<Multipliers> multipliers = kept_multipliers(local, false);
    result.worst = members_of_proof(local.loaded().given(), multipliers, normals, team);
  });
  result.solve_seconds += team.max(clock.seconds());
}

}  // namespace sesqm
