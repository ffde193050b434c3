// What the definitions say, computed in the plainest way and with none of the solver's code.
#pragma once

#include <gtest/gtest.h>

#include "support/builders.h"

namespace sesqm::test {

/// Whether all entries agree within `tolerance` times the larger of 1 and the largest expected.
testing::AssertionResult agree(const Dense& found, const Dense& expected, double tolerance);
testing::AssertionResult agree(double found, double expected, double tolerance);

/// Whether the run ended as `solved`, at x.
testing::AssertionResult solved_at(const Result& result, const Vector& x, double tolerance = 1e-4);

/// The Jacobian, by central differences.
Dense differences_of(const std::function<Vector(const Vector&)>& function, const Vector& x,
                     double step = 1e-6);

/// A block's rows, multiplied out into monomials.
class Polynomials {
 public:
  Polynomials(const Block& block, Index variables);

  const std::vector<Monomial>& terms() const { return terms_; }
  Vector values(const Vector& x) const;
  Dense jacobian(const Vector& x) const;
  /// Of y'c.
  Dense hessian(const Vector& x, const Vector& y) const;

 private:
  void add_linear(const Matrix& matrix);
  void add_factors(const Array& factors);
  void add_tensor(const Array& tensor, int order, bool packed);
  void add_monomials(const Monomials& monomials);

  Index rows_;
  Index variables_;
  std::vector<Monomial> terms_;
};

/// The h of a built-in set, which holds c just if h(c) <= 0.
double h_of(const Set& set, const Vector& c);

/// The absolute values of x, or the norms of its groups.
std::vector<double> magnitudes_of(const Problem& problem, const Vector& x, bool grouped);
double regularizer_at(const Problem& problem, const Vector& x);
Vector nearest_in_domain(const Problem& problem, Vector x);

/// How far x is from minimising slope'x + P1(x) over C: the steepest descent to any of many nearby
/// points of C, or the distance to C if that is larger.
double descent_left(const Problem& problem, const Vector& x, const Vector& slope, Draws& draws);

/// Each regulariser over each domain, on shuffled groups of unequal sizes. A box has sides that
/// hold 0, touch it, exclude it, are fixed, or are infinite.
std::vector<Problem> regularizers_over_domains(Index variables, Draws& draws);

}  // namespace sesqm::test
