#include "bound/polynomial.h"

namespace sesqm::bound {
namespace {

/// Zero times an infinite end is zero, since that end is never reached.
Range product_of_ranges(Range a, Range b) {
  const auto of = [](double s, double t) { return s == 0 || t == 0 ? 0 : s * t; };
  const auto [low, high] = std::minmax(
      {of(a.lower, b.lower), of(a.lower, b.upper), of(a.upper, b.lower), of(a.upper, b.upper)});
  return {low, high};
}

Range power_of_range(Range range, int exponent) {
  if (exponent % 2 == 0) range = {std::max({range.lower, -range.upper, 0.0}), range.magnitude()};
  return {std::pow(range.lower, exponent), std::pow(range.upper, exponent)};
}

}  // namespace

int degree_of(const Polynomial& polynomial) {
  int degree = 0;
  for (const auto& term : polynomial) degree = std::max(degree, degree_of(term.first));
  return degree;
}

Monomial times(const Monomial& a, const Monomial& b) {
  std::array<int, 2 * static_cast<size_t>(kHighestDegree)> all{};
  std::ranges::merge(a, b, all.begin(), std::greater());
  return {all[0], all[1], all[2], all[3]};
}

Polynomial times(const Polynomial& a, const Polynomial& b) {
  Polynomial product;
  for (const auto& [left, s] : a) {
    for (const auto& [right, t] : b) product[times(left, right)] += s * t;
  }
  return product;
}

void add_to(Polynomial& sum, Inexact factor, const Polynomial& other) {
  if (factor.value == 0 && factor.error == 0) return;
  for (const auto& [monomial, coefficient] : other) sum[monomial] += factor * coefficient;
}

Range range_of(const Monomial& monomial, Inexact coefficient, const std::vector<Range>& ranges) {
  const double slack = coefficient.error + 8 * kEpsilon * std::abs(coefficient.value);
  if (!std::isfinite(slack)) return {};
  Range range{coefficient.value - slack, coefficient.value + slack};
  for (int k = 0; k < degree_of(monomial);) {
    const int exponent = static_cast<int>(std::ranges::count(monomial, monomial[k]));
    range = product_of_ranges(range, power_of_range(ranges[monomial[k]], exponent));
    k += exponent;
  }
  return range;
}

}  // namespace sesqm::bound
