#include "cli/ampl_solution.h"

#include <fmt/format.h>

#include <algorithm>

#include "cli/console.h"
#include "io/atomic_file.h"
#include "sesqm/solve.h"

namespace sesqm::cli {
namespace {

/// AMPL's classes go by hundreds: solved, doubtful, infeasible, unbounded, limit, failure.
int solve_result_num(Status status) {
  switch (status) {
    case Status::solved:
      return 0;
    case Status::infeasible:
      return 200;
    case Status::unbounded:
      return 300;
    case Status::iteration_limit:
      return 400;
    case Status::time_limit:
      return 401;
    case Status::interrupted:
      return 402;
    case Status::stalled:
      return 500;
    case Status::numerical_error:
      break;
  }
  return 501;
}

/// AMPL's dual of a row is the rate at which the optimal value grows with the row's side.
std::vector<double> ampl_duals(const RowModel& model, const Result& result) {
  std::vector<double> duals(model.rows.size(), 0.0);
  const double sense = model.maximize ? 1 : -1;
  for (const SideBlock& side : side_blocks(model)) {
    const auto found = std::ranges::find(result.multipliers, side.block.name, &Multipliers::block);
    if (found == result.multipliers.end()) continue;
    for (Index k = 0; k < found->values.size(); ++k) {
      duals[side.rows[k]] += sense * side.sign * found->values[k];
    }
  }
  return duals;
}

/// The options of the .nl file and the sizes. If the second option is 3, a tolerance follows the
/// options there, and the sizes here.
std::string solution_sizes(std::vector<double> options, Index rows, Index variables) {
  const auto count = static_cast<size_t>(options[0]);
  if (count == 0) return "";
  options.resize(std::max<size_t>(count, 2) + 2, 0.0);
  const bool has_tolerance = count >= 2 && options[2] == 3;
  std::string text = fmt::format("Options\n{}\n", count + (has_tolerance ? 2 : 0));
  for (size_t i = 1; i <= count; ++i) text += fmt::format("{}\n", options[i]);
  text += fmt::format("{0}\n{0}\n{1}\n{1}\n", rows, variables);
  return has_tolerance ? fmt::format("{}{}\n", text, options[count + 1]) : text;
}

}  // namespace

void write_ampl_solution(const std::string& path, const NlFile& file, const Result& result) {
  // A blank line ends the message.
  std::string text = fmt::format("sesqm {}: {}; objective {:.10g}\n", version(),
                                 to_string(result.status), result.certificate.objective);
  if (!result.message.empty()) text += printable(result.message) + '\n';
  text += '\n' + solution_sizes(file.options, file.model.rows.size(), result.x.size());
  for (const double dual : ampl_duals(file.model, result)) text += fmt::format("{}\n", dual);
  for (const double value : result.x) text += fmt::format("{}\n", value);
  text += fmt::format("objno 0 {}\n", solve_result_num(result.status));
  AtomicFile output(path);
  check_write(path, output.file().write(0, std::as_bytes(std::span(text))));
  output.commit();
}

}  // namespace sesqm::cli
