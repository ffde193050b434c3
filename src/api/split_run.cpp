#include "api/split_run.h"

#include <fmt/format.h>

#include <utility>

#include "sesqm/error.h"
#include "support/option_table.h"
#include "support/point_of.h"
#include "support/stopwatch.h"
#include "transform/conic/lifting.h"

namespace sesqm {
namespace {

/// The variables of the overlaps are seldom unique, which would keep the judge busy for long. So
/// the run is stopped by its residual alone, and the answer is judged as the given problem's.
Options options_for_split(Options options, const Problem& split, Index given_variables) {
  options.inner_step = conic::has_conic_form(split) ? "interior-point" : "auto";
  options.start.reset();
  options.conflict = false;
  options.gather_multipliers = true;
  if (!options.checkpoint.empty()) options.checkpoint += ".cliques";
  options.on_iteration = [tell = options.on_iteration, target = options.tolerance, given_variables](
                             Iteration line, const Vector& x) {
    if (!line.reason.empty()) line.reason = "the matrix is split by its cliques";
    return (!tell || tell(line, x.head(given_variables))) && !(line.residual <= target);
  };
  return options;
}

/// By a limit of the user's.
bool was_cut_short(const Result& result) {
  if (result.status == Status::interrupted)
    return result.history.empty() || !(result.history.back().residual <= result.tolerance);
  return result.status == Status::time_limit || result.status == Status::iteration_limit;
}

bool has_finite_point(const Result& result) {
  return result.x.allFinite() && std::ranges::all_of(result.multipliers, [](const Multipliers& y) {
           return y.values.allFinite();
         });
}

Result solve_split(const ChordalSplitting& splitting, const Team& team, const Options& options,
                   double seconds_before) {
  const Stopwatch clock;
  Problem split;
  team.together([&] { split = splitting.split_problem(); });
  const LoadedProblem loaded(split, team, Radii::fixed);
  Result result = run(loaded, options_for_split(options, split, splitting.given().variables),
                      {.load_seconds = seconds_before + clock.seconds()});
  team.together([&] { splitting.back(result); });
  result.choices.insert(
      result.choices.begin(),
      fmt::format("chordal splitting from iteration 0: it leaves {} matrices of side {} or less",
                  splitting.clique_count(), splitting.largest_clique()));
  // The user has not asked for the method that the split problem gets.
  if (options.inner_step == "auto") result.choices.resize(1);
  return result;
}

}  // namespace

Result run_split(const ChordalSplitting& splitting, const LoadedProblem& loaded,
                 const Options& options, const RunSetting& setting,
                 const std::function<Certificate(const Point&)>& check) {
  const bool is_dense = loaded.overview().projects;
  const bool has_other_way = is_dense || is_semidefinite_program(loaded.given());
  const bool is_warm = options.start || (setting.last != nullptr && setting.last->has_value());
  const bool asks_other =
      options.inner_step != "auto" && (is_dense || inner_step_of(options) != "interior-point");
  if (has_other_way && (asks_other || options.method == "paper" || (is_dense && is_warm)))
    return run(loaded, options, setting);
  if (asks_other) {
    throw InputError(
        fmt::format("option inner-step: {} needs a dense statement of each large matrix inequality",
                    options.inner_step));
  }

  const Stopwatch clock;
  Result result;
  bool has_no_solution = false;
  // The errors of many cliques add up in the whole matrix.
  for (const double tighter : {1e-1, 1e-3}) {
    Options own = options;
    own.tolerance *= tighter;
    result = solve_split(splitting, loaded.team(), own, setting.load_seconds + clock.seconds());
    const bool is_cut_short = was_cut_short(result);
    has_no_solution = result.status == Status::infeasible || result.status == Status::unbounded;
    result.tolerance = options.tolerance;
    if (!has_finite_point(result)) {
      result.status = Status::numerical_error;
      return result;
    }
    result.certificate = check(point_of(result));
    result.solve_seconds = loaded.team().max(clock.seconds());
    if (is_cut_short) return result;
    if (has_no_solution) break;
    if (!result.certificate.holds(options.tolerance)) continue;
    result.message.clear();
    result.status = Status::solved;
    return result;
  }
  if (is_dense || (has_other_way && !has_no_solution && options.inner_step == "auto")) {
    Options again = options;
    if (!is_dense) again.start = point_of(result);
    RunSetting later = setting;
    later.load_seconds += clock.seconds();
    return run(loaded, again, later);
  }
  const Status status = std::exchange(result.status, Status::stalled);
  result.message =
      has_no_solution
          ? fmt::format(
                "The problem was found {} after chordal splitting. A proof that can be "
                "checked needs the matrix inequality stated densely.",
                to_string(status))
          : "The answer after chordal splitting is not accurate enough for the whole matrix; a "
            "looser tolerance may be within reach.";
  return result;
}

}  // namespace sesqm
