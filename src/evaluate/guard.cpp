#include "evaluate/guard.h"

#include "support/deadline.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

void shield_value(ValueAndGradient& function, Guard& guard) {
  if (!function) return;
  function = [&guard, bare = function](const VectorIn& x, VectorOut gradient) {
    double value = kNaN;
    guard.attempt([&] { value = bare(x, gradient); });
    return value;
  };
}

void shield_vector(Projection& function, Guard& guard) {
  if (!function) return;
  function = [&guard, bare = function](const VectorIn& x, VectorOut out) {
    if (!guard.attempt([&] { bare(x, out); })) out.setConstant(kNaN);
  };
}

/// A matrix whose listing fails is left incomplete.
template <class... Inputs>
void shield_entries(std::function<void(Inputs...)>& function, Guard& guard) {
  if (!function) return;
  function = [&guard, bare = function](Inputs... inputs) {
    guard.attempt([&] { bare(inputs...); });
  };
}

void shield_rows(ConstraintOracle& oracle, Guard& guard) {
  shield_entries(oracle.jacobian, guard);
  shield_entries(oracle.hessian, guard);
  shield_vector(oracle.values, guard);
  oracle.pullback = [&guard, bare = oracle.pullback](const VectorIn& x, const VectorIn& y,
                                                     VectorOut product) {
    // Multipliers that are not finite come from values that were not, so x is outside the domain.
    if (!y.allFinite() || !guard.attempt([&] { bare(x, y, product); })) product.setConstant(kNaN);
  };
}

}  // namespace

bool Guard::forgive_abandonment() {
  if (!failure_) return false;
  try {
    std::rethrow_exception(failure_);
  } catch (const Abandoned&) {
    clear();
    return true;
  } catch (...) {
    return false;
  }
}

Problem Guard::shield(Problem problem) {
  shield_value(problem.objective.function, *this);
  shield_value(problem.objective.local_function, *this);
  shield_entries(problem.objective.hessian, *this);
  shield_entries(problem.objective.local_hessian, *this);
  for (Block& block : problem.constraints) {
    shield_vector(block.set.projection, *this);
    if (block.oracle) shield_rows(*block.oracle, *this);
  }
  return problem;
}

}  // namespace sesqm
