// Which method runs, for how long, and why: pure functions of plain facts (docs/methods.md).
#pragma once

#include <string_view>

#include "strategy/facts.h"

namespace sesqm {

struct Choice {
  Algorithm method;
  std::string_view reason;
  double budget = kInfinity;    ///< of work, after which it gives way
  bool prefers_newton = false;  ///< to L-BFGS, from the first step on
};

/// The method to begin with, or to go on with after the one that has given way. Nothing if no other
/// can take the problem.
std::optional<Choice> choose(const Facts& facts, std::optional<Algorithm> last = {});

/// Whether the interior-point method should take over from the augmented Lagrangian one now.
std::optional<Choice> hand_over(const Facts& facts, const Progress& progress,
                                const InteriorCost& cost);
/// What it may cost, to take over before any other step. 0 if those deserve a try.
double worth_at_once(const Facts& facts, const InteriorCost& cost);

}  // namespace sesqm
