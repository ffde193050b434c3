#include "sesqm/solve.h"

#include "api/session.h"
#include "support/stopwatch.h"

namespace sesqm {

Result solve(const Problem& problem, const Options& options, MPI_Comm communicator) {
  const Stopwatch clock;
  const Team team(communicator);
  require_valid(options, problem, team);
  const Session session(problem, team, Radii::fixed);
  return session.solve(options, {.load_seconds = clock.seconds()});
}

Certificate check(const Problem& problem, const Point& point, MPI_Comm communicator) {
  return Session(problem, Team(communicator), Radii::fixed).check(point);
}

double check_bound(const Problem& problem, const Result& result, MPI_Comm communicator) {
  return Session(problem, Team(communicator), Radii::fixed).check_bound(result);
}

}  // namespace sesqm
