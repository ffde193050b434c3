#pragma once

#include "bound/polynomial_problem.h"

namespace sesqm::bound {

/// Variables in rising order.
using Clique = std::vector<int>;

/// Sets of variables, one of which holds each product in the problem: the cliques of a chordal
/// extension, joined where that costs little. Up to `most_in_one` variables are never split.
std::vector<Clique> find_cliques(const PolynomialProblem& problem, Index most_in_one);

}  // namespace sesqm::bound
