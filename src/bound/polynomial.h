// Polynomials up to degree four, in an arithmetic that keeps count of its rounding.
#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <vector>

#include "support/numbers.h"

namespace sesqm::bound {

/// The true number is within `error` of `value`.
struct Inexact {
  double value = 0;
  double error = 0;

  Inexact& operator+=(Inexact other) {
    const bool is_exact = value == 0 || other.value == 0;
    value += other.value;
    error += other.error + (is_exact ? 0 : kEpsilon * std::abs(value));
    return *this;
  }
  Inexact operator*(Inexact other) const {
    const double product = value * other.value;
    return {product, std::abs(value) * other.error + error * (std::abs(other.value) + other.error) +
                         kEpsilon * std::abs(product)};
  }
};

/// Either end may be infinite.
struct Range {
  double lower = -kInfinity;
  double upper = kInfinity;

  double magnitude() const { return std::max(-lower, upper); }
  bool is_finite() const { return magnitude() < kInfinity; }
};

inline constexpr int kHighestDegree = 4;
/// Its variables in falling order, and then -1.
using Monomial = std::array<int, kHighestDegree>;
inline constexpr Monomial kOne = {-1, -1, -1, -1};
using Polynomial = std::map<Monomial, Inexact>;

/// Of one variable; -1 gives kOne.
inline Monomial monomial_of(int variable) { return {variable, -1, -1, -1}; }
inline int degree_of(const Monomial& monomial) {
  return static_cast<int>(std::ranges::find(monomial, -1) - monomial.begin());
}
int degree_of(const Polynomial& polynomial);

/// The degrees must add up to at most kHighestDegree.
Monomial times(const Monomial& a, const Monomial& b);
Polynomial times(const Polynomial& a, const Polynomial& b);
/// sum += factor * other.
void add_to(Polynomial& sum, Inexact factor, const Polynomial& other);

/// Holds all values of a term while the variables are in their ranges.
Range range_of(const Monomial& monomial, Inexact coefficient, const std::vector<Range>& ranges);

}  // namespace sesqm::bound
