#include "bound/propagation.h"

#include <utility>

namespace sesqm::bound {
namespace {

/// Of the numbers in a step, by which its result is widened. It is far above their rounding.
constexpr double kOutward = 1e-10;

/// A summand of a row: coefficient * (x + shift)^exponent, or any other term if that is 0.
struct Summand {
  Range range;
  int variable = -1;
  int exponent = 0;
  double coefficient = 0;
  double shift = 0;
};

/// A variable's linear term joins its square, which is then bounded on one side whatever x is.
std::vector<Summand> summands_of(const Polynomial& row, const std::vector<Range>& box) {
  const auto is_sure = [](Inexact c) { return c.error < 1e-2 * kOutward * std::abs(c.value); };
  const auto sure_value = [&](const Monomial& monomial) {
    const auto found = row.find(monomial);
    return found != row.end() && is_sure(found->second) ? found->second.value : 0;
  };
  std::vector<Summand> summands;
  for (const auto& [monomial, coefficient] : row) {
    const int j = monomial[0];
    const int degree = degree_of(monomial);
    const bool is_power = degree > 0 && monomial[degree - 1] == j && is_sure(coefficient);
    if (is_power && degree == 1 && sure_value(times(monomial, monomial)) != 0) continue;
    Summand summand{range_of(monomial, coefficient, box), j, is_power ? degree : 0,
                    coefficient.value};
    if (is_power && degree == 2) summand.shift = sure_value(monomial_of(j)) / 2 / coefficient.value;
    if (const double shift = summand.shift; shift != 0) {
      const double slack = kOutward * std::abs(shift);
      summand.range = range_of({0, 0, -1, -1}, coefficient,
                               {{box[j].lower + shift - slack, box[j].upper + shift + slack}});
      const double rest = -coefficient.value * square(shift);
      summands.push_back({range_of(kOne, {rest, kOutward * std::abs(rest)}, box)});
    }
    summands.push_back(summand);
  }
  return summands;
}

/// A sum of lower ends, from which one can be taken out again even if it is infinite.
class SumOfEnds {
 public:
  void add(double end) {
    if (!std::isfinite(end)) {
      ++infinite_;
      return;
    }
    sum_ += end;
    size_ += std::abs(end);
  }
  double without(double end) const {
    const bool is_finite = std::isfinite(end);
    if (infinite_ > (is_finite ? 0 : 1)) return -kInfinity;
    return sum_ - (is_finite ? end : 0) - kOutward * size_;
  }

 private:
  double sum_ = 0;
  double size_ = 0;
  Index infinite_ = 0;
};

/// The x at which a summand lies in `allowed`.
Range preimage(const Summand& summand, Range allowed) {
  const auto root = [&](double end) {
    const double power = end / summand.coefficient;
    return std::copysign(std::pow(std::abs(power), 1.0 / summand.exponent), power);
  };
  Range range{root(allowed.lower), root(allowed.upper)};
  if (summand.coefficient < 0) std::swap(range.lower, range.upper);
  if (summand.exponent % 2 == 0) range.lower = -range.upper;
  const auto slack = [&](double end) {
    return kOutward * (std::abs(end) + std::abs(summand.shift));
  };
  return {range.lower - summand.shift - slack(range.lower),
          range.upper - summand.shift + slack(range.upper)};
}

/// Returns whether a range has become much smaller.
bool narrow_by(const BoundedRow& row, bool is_relaxed, Enclosure& enclosure) {
  constexpr double kWorthwhile = 0.01;
  const std::vector<Summand> summands = summands_of(row.polynomial, enclosure.box);
  SumOfEnds lowest;
  SumOfEnds highest;  // negated
  lowest.add(-row.range.upper);
  highest.add(row.range.lower);
  bool is_separable = is_relaxed;
  for (const Summand& summand : summands) {
    lowest.add(summand.range.lower);
    highest.add(-summand.range.upper);
    is_separable = is_separable && (summand.variable < 0 || summand.exponent > 0);
  }
  bool has_narrowed = false;
  for (const Summand& summand : summands) {
    if (summand.exponent == 0) continue;
    const Range found = preimage(
        summand, {highest.without(-summand.range.upper), -lowest.without(summand.range.lower)});
    Range& known = enclosure.box[summand.variable];
    const Range both{std::max(known.lower, found.lower), std::min(known.upper, found.upper)};
    const double step = both.is_finite() ? kWorthwhile * (both.upper - both.lower) : 0;
    if (!(both.lower <= both.upper)) continue;
    if (!(both.lower > known.lower + step || both.upper < known.upper - step)) continue;
    enclosure.is_implied[summand.variable] = is_separable && summand.exponent == 2 &&
                                             found.lower > known.lower && found.upper < known.upper;
    known = both;
    has_narrowed = true;
  }
  return has_narrowed;
}

}  // namespace

Enclosure enclose(const PolynomialProblem& problem, double cutoff) {
  constexpr int kMostPasses = 10;
  Enclosure enclosure{problem.box, std::vector<bool>(problem.box.size())};
  const auto settle = [&] {
    bool has_narrowed = true;
    for (int pass = 0; pass < kMostPasses && std::exchange(has_narrowed, false); ++pass) {
      for (const BoundedRow& row : problem.rows) has_narrowed |= narrow_by(row, true, enclosure);
    }
  };
  settle();
  if (std::ranges::all_of(enclosure.box, &Range::is_finite)) return enclosure;
  // No price is negative, so the objective is below the cutoff without them too.
  if (narrow_by({problem.objective, {.upper = cutoff}}, false, enclosure)) settle();
  return enclosure;
}

}  // namespace sesqm::bound
