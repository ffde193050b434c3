#include <fmt/format.h>

#include <chrono>
#include <filesystem>

#include "cli/commands.h"
#include "cli/console.h"
#include "cli/json_output.h"
#include "cli/path.h"
#include "cli/progress.h"
#include "cli/signals.h"
#include "cli/summary.h"
#include "io/atomic_file.h"
#include "sesqm/sesqm.h"

namespace sesqm::cli {
namespace {

/// Where a path leads, through links whose target need not exist yet.
std::filesystem::path destination_of(std::filesystem::path path) {
  constexpr int kMostLinks = 40;
  std::error_code ignored;
  path = std::filesystem::absolute(path, ignored);
  for (int links = 0; links < kMostLinks && is_symlink(path, ignored); ++links) {
    path = path.parent_path() / read_symlink(path, ignored);
  }
  const std::filesystem::path canonical = weakly_canonical(path, ignored);
  return canonical.empty() ? path : canonical;
}

/// Before any work, so that a long solve cannot end with nowhere to write.
void require_solve_outputs(const Arguments& arguments, const Team& team) {
  const std::string& checkpoint = arguments.options.checkpoint;
  if (!arguments.output.empty()) require_writable(arguments.output, {arguments.instance}, team);
  if (checkpoint.empty()) return;
  std::vector<std::string> inputs = {arguments.instance};
  if (!arguments.point.empty()) inputs.push_back(arguments.point);
  require_writable(checkpoint, inputs, team);
  team.together([&] {
    if (!team.leads() || arguments.output.empty()) return;
    if (destination_of(checkpoint) == destination_of(arguments.output)) {
      throw InputError(checkpoint + ": the checkpoint and the result must be different files");
    }
  });
}

Result solve_with_progress(const Problem& problem, Options options, bool show,
                           MPI_Comm communicator) {
  Progress progress(options, show && output_is_terminal());
  if (show) {
    options.on_iteration = [&](const Iteration& iteration, const Vector& /*x*/) {
      progress.show(iteration);
      return true;
    };
  }
  options.on_warning = [&](const std::string& message) {
    progress.clear();
    print_warning(message);
  };
  try {
    Result result = solve(problem, options, communicator);
    progress.finish();
    return result;
  } catch (...) {
    progress.clear();
    throw;
  }
}

/// `written` is the result file; empty if there is none.
void print_outcome(const Arguments& arguments, const Result& result, const std::string& written) {
  const bool is_path = !arguments.weights.empty();
  if (arguments.json) return print((is_path ? path_json : summary_json)(result, written));
  if (arguments.quiet) return;
  print(is_path ? path_text(result, arguments.weights.size()) : summary_text(result));
  if (!written.empty()) print(fmt::format("The result is in {}\n", printable(written)));
  if (arguments.output.empty()) print("No result file was written; -o RESULT.h5 asks for one.\n");
}

}  // namespace

int run_solve(const Arguments& arguments, MPI_Comm communicator) {
  const auto began = std::chrono::steady_clock::now();
  const Team team(communicator);
  require_solve_outputs(arguments, team);
  const OutputClaim result_claim(arguments.output, team);
  const OutputClaim checkpoint_claim(arguments.options.checkpoint, team);
  const Problem problem = load_and_warn(arguments.instance, communicator);

  Options options = arguments.options;
  if (!arguments.point.empty()) options.start = load_point(arguments.point, communicator);
  options.gather_multipliers = false;
  options.stop_requested = stop_signal_arrived;
  if (team.leads() && !arguments.stop_file.empty()) {
    options.stop_requested = stop_signal_or_file(arguments.stop_file);
  }
  // Parsing a foreign format can take long, and counts towards the limit.
  const std::chrono::duration<double> loading = std::chrono::steady_clock::now() - began;
  options.time_limit = std::max(0.0, options.time_limit - team.max(loading.count()));

  const bool talks = !arguments.quiet && !arguments.json;
  if (talks && team.leads()) print(heading_text(problem, options, team.size()));
  const std::vector<double>& weights = arguments.weights;
  Result result;
  try {
    result = weights.empty()
                 ? solve_with_progress(problem, std::move(options), talks, communicator)
                 : solve_path(problem, weights, std::move(options), talks, communicator);
  } catch (const InputError& error) {
    blame_point_file(error, arguments.point);
  }

  // The file comes before the summary: after SIGTERM a launcher leaves only a moment.
  std::string written = arguments.output;
  std::string failure;
  try {
    if (!written.empty()) save_result(result, written, communicator);
  } catch (const Error& error) {
    failure = error.what();
    written.clear();
  }
  if (team.leads()) print_outcome(arguments, result, written);
  if (!failure.empty()) throw Error(failure);
  const bool is_solved = result.status == Status::solved && is_solved_path(result, weights.size());
  return is_solved ? kExitDone : kExitNoCertificate;
}

}  // namespace sesqm::cli
