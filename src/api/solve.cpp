#include "sesqm/solve.h"

#include <fmt/format.h>

#include <filesystem>

#include "api/leading.h"
#include "evaluator/outline.h"
#include "evaluator/row_state.h"
#include "methods/method.h"
#include "support/option_table.h"

namespace sesqm {
namespace {

std::string schedule_name(const Options& options) {
  if (options.method != "paper") return "";
  const PaperOptions& paper = options.paper;
  return paper.schedule == "theory" ? "theory" : fmt::format("{}, {}", paper.rate, paper.log_rate);
}

CheckpointFile checkpoint_file(const Problem& problem, const Options& options, const Team& team) {
  if (options.checkpoint.empty()) return {};
  const std::string schedule = schedule_name(options);
  return {options.checkpoint,
          {options.method + (schedule.empty() ? "" : " (" + schedule + ")"),
           fingerprint(problem, team)}};
}

/// Rank 0's saved state, or nothing for a fresh run.
NamedNumbers resume_or_start(Share& share, const Options& options,
                             const CheckpointFile& checkpoint) {
  std::error_code unknown;
  const bool exists =
      options.resume && share.team().leads() && std::filesystem::exists(checkpoint.path, unknown);
  if (share.team().max(exists ? 1 : 0) > 0)
    return restore_state(share, checkpoint.path, checkpoint.identity);
  try {
    if (options.start) keep_multipliers_of(*options.start, share);
  } catch (const InputError& error) {
    throw InputError(std::string("start: ") + error.what());
  }
  return {};
}

void broadcast_outcome(Result& result, const Team& team) {
  team.broadcast(result.message);
  broadcast_from_leader(team, [&](const Archive& archive) {
    archive("status", result.status);
    archive("x", result.x);
    archive("iterations", result.iterations);
    archive("evaluations", result.evaluations);
    archive("hessian_products", result.hessian_products);
    archive("starts", result.starts);
    archive("solve_seconds", result.solve_seconds);
    archive("ray", result.ray);
    archive("convex", result.convex);
    persist_certificate(archive.in("certificate"), result.certificate);
    persist_history(archive.in("history"), result.history);
  });
}

std::vector<RankTimes> gather_times(const Worker& worker, Share& share, double load_seconds) {
  const RankTimes& own = worker.times();
  const std::array mine = {load_seconds, own.sweep,          own.communication, own.waiting,
                           own.step,     share.bytes_held(), share.bytes_read()};
  const std::vector<double> all = share.team().all_gather(mine);
  std::vector<RankTimes> times;
  for (size_t k = 0; k < all.size(); k += mine.size()) {
    times.push_back(
        {all[k], all[k + 1], all[k + 2], all[k + 3], all[k + 4], all[k + 5], all[k + 6]});
  }
  return times;
}

void describe_run(const Problem& problem, const Options& options, Result& result) {
  result.source = problem.source;
  result.method = options.method;
  result.schedule = schedule_name(options);
  result.tolerance = options.tolerance;
  result.maximize = problem.maximize;
  result.groups = problem.groups.to_vector();
  result.variable_names = problem.variable_names;
}

}  // namespace

Result solve(const Problem& problem, const Options& options, MPI_Comm communicator) {
  const Stopwatch clock;
  const Team team(communicator);
  team.together([&] { validate(options); });
  require_same_outline(options, team);
  Share share(problem, options.screening, team);
  const CheckpointFile checkpoint = checkpoint_file(problem, options, team);
  NamedNumbers saved = resume_or_start(share, options, checkpoint);
  const double load_seconds = clock.seconds();

  Worker worker(share, options.stop_requested, checkpoint);
  Result result;
  lead_or_serve(worker, [&](Evaluator& evaluator) {
    Workspace workspace(problem, options, evaluator, load_seconds);
    result = run_method(workspace, saved);
  });

  broadcast_outcome(result, team);
  if (result.status != Status::solved &&
      (result.status == Status::infeasible || result.certificate.feasibility > options.tolerance)) {
    result.worst = worst_violations(share);
    const double rounding = options.tolerance * result.certificate.violation;
    std::erase_if(result.worst, [&](const Violation& found) { return found.amount < rounding; });
  }
  result.multipliers = kept_multipliers(share, options.gather_multipliers);
  result.times = gather_times(worker, share, load_seconds);
  describe_run(problem, options, result);
  return result;
}

Certificate check(const Problem& problem, const Point& point, MPI_Comm communicator) {
  const Team team(communicator);
  Share share(problem, false, team);
  keep_multipliers_of(point, share);
  Worker worker(share, nullptr);
  Certificate certificate;
  lead_or_serve(worker, [&](Evaluator& evaluator) {
    const Nonsmooth nonsmooth(problem);
    Iterate iterate;
    iterate.x = point.x;
    evaluator.recall(0);
    evaluator.certify(0, iterate.x, iterate.at);
    iterate.complete(nonsmooth);
    certificate = Judge(problem, nonsmooth).certificate(iterate);
  });
  broadcast_from_leader(team,
                        [&](const Archive& archive) { persist_certificate(archive, certificate); });
  return certificate;
}

}  // namespace sesqm
