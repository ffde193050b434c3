// A polynomial problem with the rows that follow from it. Once each monomial is taken for a
// variable of its own, its moment, all of them are linear (docs/bounds.md).
#pragma once

#include "bound/cliques.h"

namespace sesqm::bound {

/// Three of the variables or -1, each with a sign. If |a|, |b|, |c| <= 1, then
/// 1 + ab + ac + bc >= 0. That is Padberg's triangle row, or with c = 1 a product of two bounds.
struct Cut {
  std::array<int, 3> variables;
  std::array<int, 3> signs;
};

/// What a relaxation is made from, beside the problem. Any values give a valid one.
struct Recipe {
  int order = 1;              ///< the degree of the monomials that index a moment matrix
  double cutoff = kInfinity;  ///< points with a higher objective are left out
  Vector anchor{};            ///< a point, whose entries give unbounded variables their units
};

/// It is in variables u, with x = centre + scale * u, and its rows are of size one.
struct Relaxation {
  /// Throws NoRelaxation.
  Relaxation(PolynomialProblem problem, const Recipe& recipe);

  /// Replaces the cuts, which must be on variables with finite ranges.
  void set_cuts(const std::vector<Cut>& cuts);
  /// The places in `conditions` of those that are always there, though perhaps without rows.
  enum Place { kEqualities, kInequalities, kCuts, kLinearBounds, kMomentMatrices, kOthers };
  /// Where a condition begins among the rows of all.
  Index first_row(size_t place) const;

  double cutoff;
  Vector centre;
  Vector scale;
  std::vector<Range> box;
  double unit = 1;  ///< of the objective and the prices
  Polynomial objective;
  std::vector<Condition> conditions;
  std::vector<Clique> cliques;
  std::vector<std::vector<Monomial>> bases;  ///< of the moment matrices; each begins with kOne
};

}  // namespace sesqm::bound
