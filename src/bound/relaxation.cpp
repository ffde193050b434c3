#include "bound/relaxation.h"

#include "bound/propagation.h"

namespace sesqm::bound {
namespace {

/// A power of two near the largest coefficient that is not the constant.
double unit_of(const Polynomial& polynomial) {
  double largest = 0;
  for (const auto& [monomial, coefficient] : polynomial) {
    if (monomial != kOne) largest = std::max(largest, std::abs(coefficient.value));
  }
  return std::isnormal(largest) ? std::ldexp(1.0, std::ilogb(largest)) : 1;
}

/// sign * (polynomial - level), of size one.
Polynomial normal_row(Polynomial polynomial, double sign, double level = 0) {
  if (level != 0) polynomial[kOne] += {-level};
  Polynomial row;
  add_to(row, {sign / unit_of(polynomial)}, polynomial);
  return row;
}

Polynomial line_through(int variable, double slope, double constant) {
  Polynomial line;
  if (slope != 0) line[monomial_of(variable)] = {slope};
  if (constant != 0) line[kOne] = {constant};
  return line;
}

/// A variable's size at the anchor, or that at which its highest power in the objective matters.
Vector typical_sizes(const Polynomial& objective, const Vector& anchor) {
  constexpr double kSmallestShare = 1e-2;
  double size = 0;
  for (const auto& [monomial, coefficient] : objective) {
    double term = monomial == kOne ? 0 : coefficient.value;
    for (const int j : std::span(monomial).first(degree_of(monomial))) term *= anchor[j];
    size = std::max(size, std::abs(term));
  }
  Vector sizes = Vector::Constant(anchor.size(),
                                  anchor.any() ? kSmallestShare * largest_magnitude(anchor) : 1);
  // A variable's powers come in rising order.
  for (const auto& [monomial, coefficient] : objective) {
    const int degree = degree_of(monomial);
    if (degree < 2 || monomial[degree - 1] != monomial[0]) continue;
    const double found = std::pow(size / std::abs(coefficient.value), 1.0 / degree);
    if (std::isnormal(found)) sizes[monomial[0]] = found;
  }
  return sizes.cwiseMax(anchor.cwiseAbs());
}

/// Maps each finite range to [-1, 1]. Returns each x as a polynomial in u.
std::vector<Polynomial> choose_units(const PolynomialProblem& problem,
                                     const std::vector<Range>& box, const Vector& anchor,
                                     Relaxation& relaxation) {
  // A range that is so much wider than x says nothing of its size.
  constexpr double kLoose = 1e4;
  // A width or a centre that is so small beside the other is what propagation has added for safety.
  constexpr double kNegligible = 1e-6;
  const Vector typical = typical_sizes(problem.objective, anchor);
  const double widest = kLoose * std::max(largest_magnitude(typical), 1.0);
  std::vector<Polynomial> lines;
  for (int j = 0; j < typical.size(); ++j) {
    const auto [lower, upper] = box[j];
    const double width = upper - lower;
    double centre = width <= widest ? lower + width / 2 : std::clamp(0.0, lower, upper);
    if (width <= widest && std::abs(centre) < kNegligible * width) centre = 0;
    const bool is_narrowed = width < problem.box[j].upper - problem.box[j].lower;
    const bool is_fixed = width <= (is_narrowed ? kNegligible * std::abs(centre) : 0);
    const double reach = width <= widest ? std::max(upper - centre, centre - lower) : typical[j];
    const double scale = is_fixed ? 0 : reach;
    relaxation.centre[j] = centre;
    relaxation.scale[j] = scale;
    lines.push_back(line_through(j, scale, centre));
    if (is_fixed && width > 0) lines.back()[kOne].error = width;
    const auto mapped = [&](double end, double outward) {
      const double u = is_fixed ? 0 : (end - centre) / scale;
      return std::isfinite(u) ? u + outward * 4 * kEpsilon * std::abs(u) : u;
    };
    relaxation.box.push_back({mapped(lower, -1), mapped(upper, 1)});
  }
  return lines;
}

Polynomial substitute(const Polynomial& polynomial, const std::vector<Polynomial>& lines) {
  Polynomial sum;
  for (const auto& [monomial, coefficient] : polynomial) {
    Polynomial term = {{kOne, coefficient}};
    for (const int j : std::span(monomial).first(degree_of(monomial))) term = times(term, lines[j]);
    for (const auto& [part, value] : term) sum[part] += value;
  }
  return sum;
}

/// Up to a degree, the lower degrees first.
std::vector<Monomial> monomials_in(const Clique& clique, int degree) {
  std::vector<Monomial> all = {kOne};
  for (size_t k = 0; k < all.size() && degree_of(all[k]) < degree; ++k) {
    for (const int j : clique) {
      if (j >= all[k][0]) all.push_back(times(all[k], monomial_of(j)));
    }
  }
  return all;
}

/// Adds rows to a relaxation, with the products of them that its order allows.
class RowMaker {
 public:
  RowMaker(Relaxation& relaxation, int order)
      : relaxation_(relaxation), order_(order), cliques_of_(relaxation.box.size()) {
    for (const Clique& clique : relaxation.cliques) {
      spend(square(std::pow(clique.size() + 1, order) / order) / 2);
      for (const int j : clique) cliques_of_[j].push_back(&clique);
    }
    for (const Clique& clique : relaxation.cliques) {
      relaxation.bases.push_back(monomials_in(clique, order));
      add_matrix({{kOne, {1}}}, relaxation.bases.back(), Relaxation::kMomentMatrices);
    }
    relaxation.conditions.push_back({{.kind = "semidefinite"}, {}});
    localizing_ = relaxation.conditions.size() - 1;
  }

  void add_row(const BoundedRow& row) {
    const auto [lower, upper] = row.range;
    if (degree_of(row.polynomial) == 0) return;
    if (lower == upper) return add_equality(normal_row(row.polynomial, 1, upper));
    if (upper < kInfinity) add_nonnegative(normal_row(row.polynomial, -1, upper));
    if (lower > -kInfinity) add_nonnegative(normal_row(row.polynomial, 1, lower));
  }

  void add_range(int j) {
    const Range range = relaxation_.box[j];
    const Polynomial u = line_through(j, 1, 0);
    if (cliques_of_[j].empty()) {
      auto& rows = relaxation_.conditions[Relaxation::kLinearBounds].rows;
      if (range.upper < kInfinity) rows.push_back(normal_row(u, 1, range.upper));
      if (range.lower > -kInfinity) rows.push_back(normal_row(u, -1, range.lower));
    } else if (range.is_finite()) {
      add_nonnegative(times(normal_row(u, 1, range.lower), normal_row(u, -1, range.upper)));
    } else {
      add_row({u, range});
    }
  }

  void finish() {
    for (const auto& [place, sizes] : sizes_) {
      relaxation_.conditions[place].set.sizes = Array({std::ssize(sizes)}, sizes);
    }
  }

 private:
  void spend(double entries) {
    constexpr double kMostEntries = 300'000;
    entries_ += entries;
    if (entries_ > kMostEntries) throw NoRelaxation(kTooLarge);
  }

  /// The monomials up to a degree in a clique that holds all of a row's variables, or else just 1.
  std::vector<Monomial> partners(const Polynomial& row, int degree) const {
    for (const Clique* clique : cliques_of_[row.rbegin()->first[0]]) {
      const auto has = [&](int j) { return j < 0 || std::ranges::binary_search(*clique, j); };
      const auto holds = [&](const auto& term) { return std::ranges::all_of(term.first, has); };
      if (std::ranges::all_of(row, holds)) return monomials_in(*clique, degree);
    }
    return {kOne};
  }

  void add_equality(const Polynomial& row) {
    for (const Monomial& partner : partners(row, 2 * order_ - degree_of(row))) {
      if (partner != kOne) spend(static_cast<double>(row.size()) / kTermsOfAnEntry);
      relaxation_.conditions[Relaxation::kEqualities].rows.push_back(times(row, {{partner, {1}}}));
    }
  }

  void add_nonnegative(const Polynomial& row) {
    const std::vector<Monomial> basis = partners(row, (2 * order_ - degree_of(row)) / 2);
    if (basis.size() == 1) {
      relaxation_.conditions[Relaxation::kInequalities].rows.push_back(normal_row(row, -1));
      return;
    }
    spend(static_cast<double>(row.size() * basis.size() * basis.size()) / 2 / kTermsOfAnEntry);
    add_matrix(row, basis, localizing_);
  }

  /// weight * basis * basis' is positive semidefinite.
  void add_matrix(const Polynomial& weight, const std::vector<Monomial>& basis, size_t place) {
    std::vector<Polynomial>& rows = relaxation_.conditions[place].rows;
    for (size_t i = 0; i < basis.size(); ++i) {
      for (size_t j = 0; j <= i; ++j)
        rows.push_back(times(weight, {{times(basis[i], basis[j]), {1}}}));
    }
    sizes_[place].push_back(static_cast<double>(basis.size() * (basis.size() + 1)) / 2);
  }

  static constexpr double kTermsOfAnEntry = 10;  ///< that cost as much as one of a moment matrix

  Relaxation& relaxation_;
  int order_;
  std::vector<std::vector<const Clique*>> cliques_of_;
  size_t localizing_ = 0;
  std::map<size_t, std::vector<double>> sizes_;
  double entries_ = 0;
};

}  // namespace

Relaxation::Relaxation(PolynomialProblem problem, const Recipe& recipe)
    : cutoff(recipe.cutoff), centre(recipe.anchor.size()), scale(recipe.anchor.size()) {
  // By order: so few variables share one matrix, in which every row finds its products.
  constexpr std::array<Index, 2> kMostInOne = {30, 12};
  const Enclosure enclosure = enclose(problem, cutoff);
  const std::vector<Polynomial> lines = choose_units(problem, enclosure.box, recipe.anchor, *this);
  PolynomialProblem::each(problem, [&](Polynomial& one) { one = substitute(one, lines); });
  cliques = find_cliques(problem, kMostInOne[recipe.order - 1]);
  unit = unit_of(problem.objective);
  add_to(objective, {1 / unit}, problem.objective);

  conditions.resize(kOthers);
  conditions[kEqualities].set.kind = "zero";
  conditions[kMomentMatrices].set.kind = "semidefinite";
  for (Condition& condition : problem.conditions) {
    if (condition.set.price) condition.set.price = Vector(condition.set.price.to_vector() / unit);
    conditions.push_back(std::move(condition));
  }
  RowMaker maker(*this, recipe.order);
  for (const BoundedRow& row : problem.rows) maker.add_row(row);
  for (int j = 0; j < scale.size(); ++j) {
    if (scale[j] > 0 && !enclosure.is_implied[j]) maker.add_range(j);
  }
  maker.finish();
}

void Relaxation::set_cuts(const std::vector<Cut>& cuts) {
  std::vector<Polynomial>& rows = conditions[kCuts].rows;
  rows.assign(cuts.size(), {{kOne, {-1}}});
  for (size_t k = 0; k < cuts.size(); ++k) {
    const auto member = [&](int place) -> Polynomial {
      const int j = cuts[k].variables[place];
      const double size = j < 0 ? 1 : box[j].magnitude();
      return {{monomial_of(j), {cuts[k].signs[place] / size, kEpsilon / size}}};
    };
    for (int a = 0; a < 3; ++a) add_to(rows[k], {-1}, times(member(a), member((a + 1) % 3)));
  }
}

Index Relaxation::first_row(size_t place) const {
  Index first = 0;
  for (size_t k = 0; k < place; ++k) first += std::ssize(conditions[k].rows);
  return first;
}

}  // namespace sesqm::bound
