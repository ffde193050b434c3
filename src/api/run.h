// One solve of a loaded problem. Both calls are collective.
#pragma once

#include <any>

#include "evaluate/local_problem.h"
#include "sesqm/options.h"

namespace sesqm {

/// Where a run ended, as one rank holds it.
struct WarmStart {
  Vector x;
  std::vector<ListedMultipliers> multipliers;  ///< by slice
  std::map<std::string, Eigen::MatrixXd> factors;
};

struct RunSetting {
  double load_seconds = 0;       ///< that count against the time limit
  std::optional<bool> convex{};  ///< on rank 0, if that is already known
  /// If given, the run starts there unless the options have a start, and leaves its end there.
  std::optional<WarmStart>* last = nullptr;
  std::any* memory = nullptr;  ///< Workspace::memory
};

/// Throws InputError on all ranks unless they have the same valid options, fit for the problem.
void require_valid(const Options& options, const Problem& problem, const Team& team);

Result run(const LoadedProblem& loaded, const Options& options, const RunSetting& setting);

}  // namespace sesqm
