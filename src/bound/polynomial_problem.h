// A problem's data as polynomials.
#pragma once

#include <stdexcept>

#include "bound/polynomial.h"
#include "sesqm/problem.h"

namespace sesqm::bound {

/// Why there is no relaxation, as the end of a sentence.
struct NoRelaxation : std::runtime_error {
  using std::runtime_error::runtime_error;
};
inline constexpr const char* kTooLarge = "its relaxation would be too large";

struct BoundedRow {
  Polynomial polynomial;
  Range range;
};

/// Rows that must lie in a set, or that pay its price.
struct Condition {
  Set set;
  std::vector<Polynomial> rows;
};

/// Minimise the objective plus the prices. P1 is one of those, and a ball domain is a row.
struct PolynomialProblem {
  Polynomial objective;
  std::vector<Range> box;
  std::vector<BoundedRow> rows;
  std::vector<Condition> conditions;  ///< all that is not a plain row

  /// Calls visit() with each polynomial.
  template <class Self, class Visit>
  static void each(Self& problem, Visit visit) {
    visit(problem.objective);
    for (auto& row : problem.rows) visit(row.polynomial);
    for (auto& condition : problem.conditions) std::ranges::for_each(condition.rows, visit);
  }
  int degree() const;
};

/// Of a valid problem. Throws NoRelaxation.
PolynomialProblem as_polynomials(const Problem& problem);

}  // namespace sesqm::bound
