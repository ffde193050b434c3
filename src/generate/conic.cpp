// A group lasso in a box, under a matrix inequality of side m, a second-order cone, three
// equalities and m sparse quadratic constraints.
#include <cmath>

#include "generate/families.h"

namespace sesqm::families {
namespace {

enum class ConicDraw { matrix, target, groups, lmi, cone, balance, variables, coefficients };

/// Whether a position in a lower triangle, taken row by row, is on the diagonal.
bool is_on_diagonal(Index position) {
  const auto row = static_cast<Index>(std::sqrt(2 * static_cast<double>(position + 1)));
  return row * (row + 1) / 2 == position + 1;
}

Block sums_of_squares(const Draws& variables, const Draws& coefficients, Index m, Index n) {
  constexpr Index kSquares = 4;
  const Index terms = kSquares * m;
  const Array chosen = variables.integer_array({terms}, n);
  const auto twice = [=](Index term, std::span<double> pair) {
    chosen.read(term, pair.first(1));
    pair[1] = pair[0];
  };
  return {.name = "squares",
          .constant = by_entries({m}, [](Index /*i*/) { return -1; }),
          .monomials = {.row = by_entries({terms}, [](Index term) { return term / kSquares; }),
                        .variables = by_rows({terms, 2}, 2, twice),
                        .coefficient = coefficients.uniform_array({terms}, 0.5, 1.5)}};
}

}  // namespace

Problem conic(const GeneratorSettings& settings) {
  const auto draws = [&](ConicDraw use) { return Draws(settings.seed, static_cast<int>(use)); };
  const Index n = *settings.n;
  const Index m = *settings.m;
  const Index triangle = m * (m + 1) / 2;
  const double scale = 1 / std::sqrt(n);
  Problem problem{.variables = n,
                  .groups = draws(ConicDraw::groups).integer_array({n}, n / 3),
                  .regularizer = {.kind = "group_l2", .weight = 2},
                  .domain = centred_box(n, 1)};
  problem.objective.least_squares = {draws(ConicDraw::matrix).normal_array({2 * n, n}, 0, scale),
                                     draws(ConicDraw::target).normal_array({2 * n}, 0, 3)};
  problem.constraints = {
      {.name = "lmi",
       .set = {.kind = "semidefinite"},
       .constant = by_entries({triangle}, is_on_diagonal),
       .linear = draws(ConicDraw::lmi).normal_array({triangle, n}, 0, scale / std::sqrt(m))},
      {.name = "cone",
       .set = {.kind = "second_order"},
       .constant = by_entries({m + 1}, [](Index i) { return i == 0; }),
       .linear = draws(ConicDraw::cone).normal_array({m + 1, n}, 0, scale)},
      {.name = "balance",
       .set = {.kind = "zero"},
       .constant = Vector::Zero(3),
       .linear = draws(ConicDraw::balance).normal_array({3, n})},
      sums_of_squares(draws(ConicDraw::variables), draws(ConicDraw::coefficients), m, n)};
  return problem;
}

}  // namespace sesqm::families
