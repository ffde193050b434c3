#pragma once

#include "io/scratch.h"
#include "sesqm/solve.h"
#include "support/truth.h"

namespace sesqm::test {

/// Stops a run on all ranks shortly before its end and resumes it on one, and the other way round.
inline void expect_to_go_on_elsewhere(const Problem& problem, Options options) {
  const Team team(MPI_COMM_WORLD);
  const auto solve_on = [&](bool all) {
    return all            ? solve(problem, options, MPI_COMM_WORLD)
           : team.leads() ? solve(problem, options)
                          : Result();
  };
  for (const bool first_on_all : {true, false}) {
    if (team.size() == 1) return;
    SCOPED_TRACE(first_on_all ? "from all ranks to one" : "from one rank to all");
    const file_tests::Scratch scratch(team);
    options.checkpoint = "";
    options.resume = false;
    const Result whole = solve_on(first_on_all);
    if (team.max(static_cast<double>(whole.iterations)) < 3) return;
    // Later, rounding decides how the path goes.
    Index stop = std::max<Index>(whole.iterations - 2, 0);
    while (stop > 1 && whole.history[stop].residual < 1e-5) --stop;
    options.checkpoint = scratch / "state.h5";
    options.max_iterations = stop;
    solve_on(first_on_all);
    scratch.wait_for_all();
    options.max_iterations = {};
    options.resume = true;
    const Result resumed = solve_on(!first_on_all);
    if (!team.leads()) continue;
    EXPECT_EQ(resumed.status, Status::solved);
    EXPECT_TRUE(agree(resumed.certificate.objective, whole.certificate.objective, 1e-5));
    // A path that began again would be back at a large mu.
    for (Index k = stop; k < std::min(stop + 2, resumed.iterations); ++k) {
      EXPECT_LE(resumed.history[k + 1].smoothing, 1.5 * whole.history[k].smoothing);
    }
  }
}

}  // namespace sesqm::test
