#include "bound/proof.h"

#include <Eigen/Cholesky>
#include <utility>

#include "kinds/sets/coupled_set.h"
#include "sesqm/error.h"

namespace sesqm::bound {
namespace {

/// A polynomial that is below the objective at every feasible point.
class Minorant {
 public:
  explicit Minorant(Polynomial objective) : sum_(std::move(objective)) {}

  /// Adds y'c less the support function at y, after moving y to where that is valid.
  void add(const Condition& condition, const Vector& y) {
    const SetShape shape = shape_of(condition.set);
    if (shape == SetShape::interval) return add_intervals(condition, y);
    const std::vector<Index> starts = piece_starts(condition.set, y.size());
    Vector prices(std::ssize(starts) - 1);
    read_prices(condition.set, 0, as_span(prices));
    const bool is_ball = takes_radius(condition.set);
    Vector moved = y;
    const double doubt = is_ball ? 0 : move_into_polar_cone(condition.set, moved);
    for (Index piece = 0; piece < prices.size(); ++piece) {
      const Index first = starts[piece];
      auto part = moved.segment(first, starts[piece + 1] - first);
      double norm = shape == SetShape::two_norm_ball   ? part.stableNorm()
                    : shape == SetShape::one_norm_ball ? largest_magnitude(part)
                                                       : part.lpNorm<1>();
      norm *= 1 + kEpsilon * static_cast<double>(part.size() + 2);
      if (norm > prices[piece]) part *= prices[piece] / std::exchange(norm, prices[piece]);
      if (is_ball) sum_[kOne] += Inexact{-condition.set.radius} * Inexact{norm};
      for (Index i = 0; i < part.size(); ++i)
        add_to(sum_, {part[i], doubt}, condition.rows[first + i]);
    }
  }

  Polynomial& polynomial() { return sum_; }

 private:
  void add_intervals(const Condition& condition, const Vector& y) {
    Vector lower(y.size());
    Vector upper(y.size());
    Vector prices(y.size());
    read_row_bounds(condition.set, 0, as_span(lower), as_span(upper));
    read_prices(condition.set, 0, as_span(prices));
    for (Index i = 0; i < y.size(); ++i) {
      const double side = y[i] > 0 ? upper[i] : lower[i];
      if (!std::isfinite(side)) continue;
      const Inexact multiplier{std::clamp(y[i], -prices[i], prices[i])};
      add_to(sum_, multiplier, condition.rows[i]);
      sum_[kOne] += multiplier * Inexact{-side};
    }
  }

  /// Returns how far outside an entry may still be.
  static double move_into_polar_cone(const Set& set, Vector& y) {
    constexpr double kErrorOfProjection = 1e-13;
    if (!y.any()) return 0;
    const auto cone = make_coupled_set(set, {.rows = y.size()});
    Vector z = y;
    cone->to_primal(z);
    cone->analyse(z);
    cone->residual(z, 0, y);
    const double outside = cone->wrong_sign(Vector::Zero(y.size()), y);
    return 2 * worse(outside, 0) + kErrorOfProjection * z.norm();
  }

  Polynomial sum_;
};

/// Below the least value of v'Zv with v_0 = 1 and |v_i| <= sizes_i. Each shift adds multiples of
/// (v_i / sizes_i)^2 - 1, which are not positive, and a Cholesky factor proves what is left convex.
double least_of_form(const Eigen::MatrixXd& gram, const Vector& sizes) {
  constexpr double kGrowth = 2;
  const Index side = gram.rows() - 1;
  const double rounding = kEpsilon * square(static_cast<double>(side + 2));
  const Vector weights = sizes.tail(side).cwiseAbs2().cwiseInverse();
  const auto bounded = static_cast<double>((weights.array() > 0).count());
  const double size = gram.cwiseAbs().sum();
  const double reach = square((weights.array() > 0).select(sizes.tail(side), 1).maxCoeff());
  if (size == 0) return 0;
  double best = -kInfinity;
  for (double shift = 0; shift <= kGrowth * kGrowth * size * std::max(reach, 1.0);
       shift = std::max(kGrowth * shift, kEpsilon * size)) {
    Eigen::MatrixXd shifted = gram.bottomRightCorner(side, side);
    shifted.diagonal() = (shifted.diagonal() + shift * weights) * (1 - rounding);
    const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> factor(shifted);
    if (factor.info() == Eigen::Success) {
      const double fall = factor.matrixL().solve(gram.col(0).tail(side)).squaredNorm();
      const double value =
          gram(0, 0) - rounding * std::abs(gram(0, 0)) - (fall + shift * bounded) * (1 + rounding);
      if (value < best) break;  // it is concave in the shift
      if (value > best) best = value;
    }
    if (bounded == 0 || !std::isnormal(kEpsilon * size) || shift == kInfinity) break;
  }
  return best;
}

/// Takes the moment matrices' quadratic forms out of `rest`, and with them all its terms that they
/// can hold. Returns a bound on their sum.
Inexact take_forms(const Relaxation& relaxation, const Vector& y, Polynomial& rest) {
  const std::vector<Polynomial>& entries = relaxation.conditions[Relaxation::kMomentMatrices].rows;
  std::map<Monomial, double> holders;
  for (Index e = 0; e < y.size(); ++e) {
    rest[entries[e].begin()->first] += {y[e]};
    ++holders[entries[e].begin()->first];
  }
  Inexact least;
  Index e = 0;
  for (const std::vector<Monomial>& basis : relaxation.bases) {
    const Index side = std::ssize(basis);
    Eigen::MatrixXd gram = Eigen::MatrixXd::Zero(side, side);
    Vector sizes(side);
    Vector errors = Vector::Zero(side);
    for (Index i = 0; i < side; ++i) {
      sizes[i] = range_of(basis[i], {1}, relaxation.box).magnitude();
      for (Index j = 0; j <= i; ++j, ++e) {
        const Monomial& monomial = entries[e].begin()->first;
        Inexact entry{-y[e]};
        if (i > 0) entry += rest[monomial] * Inexact{1 / holders[monomial], kEpsilon};
        gram(i, j) = gram(j, i) = i == j ? entry.value : entry.value / 2;
        errors[i] += entry.error;
        errors[j] += entry.error;
      }
    }
    gram.diagonal() -= errors + kEpsilon * gram.diagonal().cwiseAbs();
    least += {least_of_form(gram, sizes)};
  }
  holders.erase(kOne);
  for (const auto& held : holders) rest.erase(held.first);
  return least;
}

constexpr Index kNumbersOfCut = 3;

/// A member of a cut is stored as its sign times its variable plus two.
std::vector<Cut> read_cuts(const Vector& stored, const Relaxation& relaxation) {
  std::vector<Cut> cuts(stored.size() / kNumbersOfCut);
  for (Index k = 0; k < kNumbersOfCut * std::ssize(cuts); ++k) {
    const double j = std::abs(stored[k]) - 2;
    const bool is_known = j >= -1 && j < static_cast<double>(relaxation.box.size());
    if (!is_known || (j > -1 && !std::isnormal(relaxation.box[static_cast<int>(j)].magnitude())))
      throw InputError("proof/cuts: names a variable that has no finite range");
    cuts[k / kNumbersOfCut].variables[k % kNumbersOfCut] = static_cast<int>(j);
    cuts[k / kNumbersOfCut].signs[k % kNumbersOfCut] = stored[k] < 0 ? -1 : 1;
  }
  return cuts;
}

}  // namespace

double proved_bound(const Relaxation& relaxation, const Vector& multipliers) {
  if (!multipliers.allFinite()) return -kInfinity;
  const auto part = [&](size_t place) -> Vector {
    return multipliers.segment(relaxation.first_row(place),
                               std::ssize(relaxation.conditions[place].rows));
  };
  Minorant minorant(relaxation.objective);
  for (size_t place = 0; place < relaxation.conditions.size(); ++place) {
    // The ranges below stand for the linear bounds, with the best multipliers there are.
    if (place == Relaxation::kMomentMatrices || place == Relaxation::kLinearBounds) continue;
    const Condition& condition = relaxation.conditions[place];
    if (!condition.rows.empty()) minorant.add(condition, part(place));
  }
  Inexact least = take_forms(relaxation, part(Relaxation::kMomentMatrices), minorant.polynomial());
  for (const auto& [monomial, coefficient] : minorant.polynomial())
    least += {range_of(monomial, coefficient, relaxation.box).lower};
  const double bound = (least.value - 2 * least.error) * relaxation.unit;
  return std::isfinite(bound) ? std::min(bound, relaxation.cutoff) : -kInfinity;
}

StoredProof store_proof(const Recipe& recipe, const std::vector<Cut>& cuts,
                        const Vector& multipliers) {
  StoredProof proof = {{"order", Vector::Constant(1, recipe.order)},
                       {"cutoff", Vector::Constant(1, recipe.cutoff)},
                       {"anchor", recipe.anchor},
                       {"cuts", Vector(kNumbersOfCut * std::ssize(cuts))},
                       {"multipliers", multipliers}};
  double* number = proof["cuts"].data();
  for (const Cut& cut : cuts) {
    for (Index k = 0; k < kNumbersOfCut; ++k) *number++ = cut.signs[k] * (cut.variables[k] + 2);
  }
  std::erase_if(proof, [](const auto& part) { return part.second.size() == 0; });
  return proof;
}

double proved_bound(const Problem& problem, const StoredProof& proof) {
  const auto part = [&](const std::string& name, std::optional<Index> size) {
    const Vector found = proof.contains(name) ? proof.at(name) : Vector();
    if (found.size() == size.value_or(found.size()) && !found.hasNaN()) return found;
    throw InputError("proof/" + name + ": does not fit this problem");
  };
  try {
    PolynomialProblem polynomials = as_polynomials(problem);
    const double order = part("order", 1)[0];
    if (order != 2 && (order != 1 || polynomials.degree() > 2))
      throw InputError("proof/order: does not fit this problem");
    const Recipe recipe{static_cast<int>(order), part("cutoff", 1)[0],
                        part("anchor", problem.variables)};
    if (!recipe.anchor.allFinite()) throw InputError("proof/anchor: is not finite");
    Relaxation relaxation(std::move(polynomials), recipe);
    relaxation.set_cuts(read_cuts(part("cuts", std::nullopt), relaxation));
    return proved_bound(relaxation,
                        part("multipliers", relaxation.first_row(relaxation.conditions.size())));
  } catch (const NoRelaxation& reason) {
    throw InputError(std::string("proof: does not fit this problem, since ") + reason.what());
  }
}

}  // namespace sesqm::bound
