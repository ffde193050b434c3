#include "sesqm/solver.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <atomic>

#include "api/session.h"
#include "certify/convexity.h"
#include "evaluate/outline.h"
#include "sesqm/error.h"
#include "sesqm/files.h"
#include "support/numbers.h"
#include "support/stopwatch.h"

namespace sesqm {
namespace {

/// Refuses a call from a callback or another thread while one is under way.
class OneCallAtATime {
 public:
  explicit OneCallAtATime(std::atomic_flag& busy) : busy_(busy) {
    if (busy.test_and_set()) throw Error("this Solver is in the middle of another call");
  }
  OneCallAtATime(const OneCallAtATime&) = delete;
  OneCallAtATime& operator=(const OneCallAtATime&) = delete;
  ~OneCallAtATime() { busy_.clear(); }

 private:
  std::atomic_flag& busy_;
};

void require_valid_path(const std::vector<double>& weights, const Options& options,
                        const Team& team) {
  team.collectively([&] {
    if (!options.checkpoint.empty())
      throw InputError("option checkpoint: a path has none; give its last result as a start");
    for (size_t k = 0; k < weights.size(); ++k) {
      if (weights[k] >= 0 && weights[k] < kInfinity) continue;
      throw InputError(
          fmt::format("weights[{}]: is {}; it must be finite and not negative", k, weights[k]));
    }
    require_as_on_leader(fmt::to_string(fmt::join(weights, " ")), "its weights", team);
  });
}

}  // namespace

struct Solver::State {
  State(const Problem& problem, const Team& team) : session(problem, team, Radii::may_change) {
    // No update can change the answer.
    team.together([&] { convex = team.leads() && is_known_convex(session.loaded().given()); });
  }

  Session session;
  bool convex = false;
  std::optional<WarmStart> last;
  std::atomic_flag busy;
};

Solver::Solver(const Problem& problem, MPI_Comm communicator)
    : state_(std::make_unique<State>(problem, Team(communicator))) {}

Solver::Solver(const std::string& path, MPI_Comm communicator)
    : Solver(load_problem(path, communicator), communicator) {}

Solver::Solver(Solver&& other) noexcept = default;
Solver& Solver::operator=(Solver&& other) noexcept = default;
Solver::~Solver() = default;

Result Solver::solve(const Options& options) {
  const OneCallAtATime call(state_->busy);
  const LoadedProblem& loaded = state_->session.loaded();
  require_valid(options, loaded.given(), loaded.team());
  return state_->session.solve(options, {.convex = state_->convex, .last = &state_->last});
}

std::vector<Result> Solver::path(const std::vector<double>& weights, const Options& options) {
  const OneCallAtATime call(state_->busy);
  const Stopwatch clock;
  const LoadedProblem& loaded = state_->session.loaded();
  require_valid(options, loaded.given(), loaded.team());
  require_valid_path(weights, options, loaded.team());
  std::any memory;
  Options each = options;
  std::vector<Result> results;
  for (const double weight : weights) {
    state_->session.update({.weight = weight});
    each.time_limit =
        options.time_limit - std::min(loaded.team().max(clock.seconds()), options.time_limit);
    results.push_back(state_->session.solve(
        each, {.convex = state_->convex, .last = &state_->last, .memory = &memory}));
    const Status status = results.back().status;
    if (status == Status::time_limit || status == Status::interrupted) break;
    each.start.reset();
  }
  return results;
}

void Solver::update(const Update& changes) {
  const OneCallAtATime call(state_->busy);
  state_->session.update(changes);
}

}  // namespace sesqm
