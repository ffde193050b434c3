// The commands that make, inspect and convert files.
#include <fmt/format.h>

#include "cli/commands.h"
#include "cli/console.h"
#include "cli/description.h"
#include "cli/json_output.h"
#include "cli/summary.h"
#include "io/atomic_file.h"
#include "io/hdf5/node.h"
#include "sesqm/sesqm.h"
#include "support/numbers.h"

namespace sesqm::cli {
namespace {

int write_instance_file(const Problem& problem, const std::string& path, MPI_Comm communicator) {
  save_problem(problem, path, communicator);
  if (Team(communicator).leads()) {
    print(fmt::format("Wrote {}: {}\n", printable(path), sizes_text(problem)));
  }
  return kExitDone;
}

/// A file without a bound may hold nothing but a point, and is not read whole.
Result result_if_bounded(const std::string& path, const Team& team) {
  Result result;
  team.together([&] {
    if (hdf5::Node::open(path).has("bound")) result = load_result(path);
  });
  return result;
}

}  // namespace

std::optional<CheckedBound> check_stated_bound(const Problem& problem, const Result& result,
                                               MPI_Comm communicator) {
  // Another machine, or another number of ranks, rounds in another way.
  constexpr double kRounding = 1e-9;
  const double stated = result.bound.value_or(kInfinity);
  if (!std::isfinite(stated)) return std::nullopt;
  const double proved = check_bound(problem, result, communicator);
  const double excess = (problem.maximize ? -1 : 1) * (stated - proved);
  return CheckedBound{proved, excess <= kRounding * std::abs(stated)};
}

Problem load_and_warn(const std::string& path, MPI_Comm communicator) {
  Problem problem = load_problem(path, communicator);
  if (Team(communicator).leads()) {
    for (const std::string& warning : problem.warnings) print_warning(warning);
  }
  problem.warnings.clear();
  return problem;
}

void blame_point_file(const InputError& error, const std::string& path) {
  constexpr std::string_view kOption = "start: ";
  std::string_view message = error.what();
  if (message.starts_with(kOption)) message.remove_prefix(kOption.size());
  const bool in_point = message.starts_with("x: ") || message.starts_with("multipliers") ||
                        message.starts_with("proof");
  throw InputError(in_point && !path.empty() ? fmt::format("{}: {}", path, message) : error.what());
}

int run_generate(const Arguments& arguments, MPI_Comm communicator) {
  const Team team(communicator);
  Problem problem;
  require_writable(arguments.output, {}, team);
  team.together([&] { problem = generate(arguments.family, arguments.generator); });
  return write_instance_file(problem, arguments.output, communicator);
}

int run_convert(const Arguments& arguments, MPI_Comm communicator) {
  require_writable(arguments.output, {arguments.instance}, Team(communicator));
  return write_instance_file(load_and_warn(arguments.instance, communicator), arguments.output,
                             communicator);
}

int run_check(const Arguments& arguments, MPI_Comm communicator) {
  const Problem problem = load_and_warn(arguments.instance, communicator);
  const Point point = load_point(arguments.point, communicator);
  Certificate certificate;
  std::optional<CheckedBound> checked;
  try {
    certificate = check(problem, point, communicator);
    checked = check_stated_bound(problem, result_if_bounded(arguments.point, Team(communicator)),
                                 communicator);
  } catch (const InputError& error) {
    blame_point_file(error, arguments.point);
  }
  const double tolerance = arguments.options.tolerance;
  if (Team(communicator).leads()) {
    print(arguments.json ? check_json(certificate, tolerance, checked)
                         : check_text(certificate, tolerance, checked));
  }
  return certificate.holds(tolerance) && (!checked || checked->holds) ? kExitDone
                                                                      : kExitNoCertificate;
}

int run_info(const Arguments& arguments, MPI_Comm communicator) {
  const Team team(communicator);
  const Problem problem = load_and_warn(arguments.instance, communicator);
  team.together([&] {
    if (!team.leads()) return;
    const Description description =
        describe(problem, arguments.ranks > 0 ? arguments.ranks : team.size());
    print(arguments.json ? description_json(description) : description_text(description));
  });
  return kExitDone;
}

}  // namespace sesqm::cli
