// The measurements of bench_machine. Each prints one JSON object a line.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "parallel/team.h"

namespace sesqm::bench {

struct Trial {
  std::string kind;
  std::string name;
  double size = 0;  ///< bytes; for an eigensolver, the side
  std::function<void()> work;
  int calls = 1;  ///< in one timing, for work too brief for the clock
};

/// Times the trials in turn, round after round, so that noise hits all alike. Prints the median
/// seconds of one call of each, on the slowest rank.
void race(const std::vector<Trial>& trials, const Team& team = Team());

/// One for each way of reading a buffer of `bytes`.
std::vector<Trial> read_trials(double bytes);
/// A sweep of each kind of term over about `bytes`.
std::vector<Trial> kernel_trials(double bytes);
std::vector<Trial> eigensolver_trials();
/// `team` must outlive them.
std::vector<Trial> collective_trials(const Team& team);

}  // namespace sesqm::bench
