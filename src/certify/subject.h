#pragma once

#include "evaluate/evaluator.h"
#include "kinds/nonsmooth.h"

namespace sesqm {

/// The problem that is judged, as rank 0 has it.
struct Subject {
  const Problem& problem;
  Evaluator& evaluator;
  const Nonsmooth& nonsmooth;
  bool convex;  ///< known to be
};

}  // namespace sesqm
