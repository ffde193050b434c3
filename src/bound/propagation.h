// Narrows the variables' ranges by what each row allows.
#pragma once

#include "bound/polynomial_problem.h"

namespace sesqm::bound {

struct Enclosure {
  std::vector<Range> box;
  /// Whether a range comes from a sum of squares, so that a relaxation needs no row for it.
  std::vector<bool> is_implied;
};

/// Holds every feasible point whose objective is at most `cutoff`.
Enclosure enclose(const PolynomialProblem& problem, double cutoff);

}  // namespace sesqm::bound
