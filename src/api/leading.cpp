#include "api/leading.h"

namespace sesqm {

void lead_or_serve(Worker& worker, const std::function<void(Evaluator&)>& lead) {
  LocalProblem& local = worker.local();
  std::exception_ptr failure;
  if (local.team().leads()) {
    try {
      Evaluator evaluator(worker);
      lead(evaluator);
    } catch (const RankFailed&) {
      // That rank's guard has the cause.
    } catch (...) {
      failure = std::current_exception();
    }
    worker.issue({});
  } else {
    worker.serve();
  }
  local.team().agree(failure ? failure : local.guard().failure());
}

void broadcast_from_leader(const Team& team, const std::function<void(const Archive&)>& persist) {
  if (team.size() == 1) return;
  // Saving gives every rank the same names, so only the values need travel.
  NamedNumbers numbers;
  persist({numbers, Archive::Mode::save});
  for (auto& [name, values] : numbers) {
    values.resize(
        static_cast<size_t>(team.sum(team.leads() ? static_cast<double>(values.size()) : 0)));
    team.broadcast(values);
  }
  persist({numbers, Archive::Mode::restore});
}

}  // namespace sesqm
