#include "evaluate/outline.h"

#include <fmt/format.h>

#include "sesqm/error.h"

namespace sesqm {
namespace {

std::string outline_of(const std::vector<Loss>& losses) {
  std::string outline;
  for (const Loss& loss : losses) outline += fmt::format(" {} {}", loss.kind, loss.target.size());
  return outline;
}

std::string outline_of(const Set& set) {
  return fmt::format(" {} {} {} {} {} {} {}", set.kind, set.norm, set.radius, set.level,
                     static_cast<bool>(set.projection), set.sizes.size(), set.price.size());
}

std::string outline_of(const Block& block) {
  return fmt::format(" {} {} {} {} {} {} {} {}", block.name, block.oracle.has_value(),
                     block.constant.size(), block.linear.data.size() + block.linear.rows,
                     block.factors.size(), block.dense.size(), block.packed.size(),
                     block.monomials.row.size()) +
         outline_of(block.set) + outline_of(block.losses);
}

}  // namespace

void require_as_on_leader(const std::string& outline, const char* what, const Team& team) {
  std::string leaders = outline;
  team.broadcast(leaders);
  team.together([&] {
    if (outline == leaders) return;
    throw InputError(fmt::format("rank {} differs from rank 0 in {}", team.rank(), what));
  });
}

void require_same_outline(const Problem& problem, const Team& team) {
  if (team.size() == 1) return;
  std::string outline =
      fmt::format("{} {} {} {}", problem.variables, problem.maximize,
                  problem.objective.quadratic.rows, problem.objective.least_squares.matrix.rows);
  outline += outline_of(problem.objective.losses);
  for (const Block& block : problem.constraints) outline += outline_of(block);
  require_as_on_leader(outline, "its variables, objective or blocks", team);
}

void require_same_outline(const Options& options, const Team& team) {
  require_as_on_leader(
      fmt::format("{} {} {} {} {} {} {}", options.method, options.start.has_value(),
                  options.gather_multipliers, options.checkpoint, options.resume, options.conflict,
                  options.bound),
      "the option method, start, checkpoint, resume, conflict, bound or gather_multipliers", team);
}

}  // namespace sesqm
