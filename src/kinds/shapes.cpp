#include "kinds/shapes.h"

#include <algorithm>

#include "kinds/losses/loss_kind.h"
#include "kinds/operators/operator_kind.h"
#include "kinds/regularizers/regularizer.h"
#include "kinds/sets/coupled_set.h"

namespace sesqm {

SetShape shape_of(const Set& set) { return traits_of(set).shape; }

RegularizerShape shape_of(const Regularizer& regularizer) {
  return regularizer.oracle.prox ? RegularizerShape::other
                                 : RegularizerKind::named(regularizer.kind).shape;
}

DomainShape shape_of(const Domain& domain) { return DomainKind::named(domain.kind).shape; }

void read_row_bounds(const Set& set, Index first, std::span<double> lower,
                     std::span<double> upper) {
  const Interval common = interval_of(set).value();
  std::ranges::fill(lower, common.lower);
  std::ranges::fill(upper, common.upper);
  if (set.lower) set.lower.read(first, lower);
  if (set.upper) set.upper.read(first, upper);
}

void read_prices(const Set& set, Index first, std::span<double> prices) {
  if (set.price.size() > 1) return set.price.read(first, prices);
  std::ranges::fill(prices, set.price.size() == 1 ? set.price.to_vector()[0] : kInfinity);
}

bool is_in_pieces(const Set& set) {
  const SetTraits traits = traits_of(set);
  return traits.piece_rows > 0 || (traits.shape != SetShape::interval && set.sizes.size() > 1);
}

std::vector<Index> piece_starts(const Set& set, Index rows) {
  if (!is_in_pieces(set)) return {0, rows};
  const Index each = traits_of(set).piece_rows;
  std::vector<Index> starts = {0};
  while (each > 0 && starts.back() < rows) starts.push_back(std::min(starts.back() + each, rows));
  for (const double size : set.sizes.to_vector())
    starts.push_back(starts.back() + static_cast<Index>(size));
  return starts;
}

Vector effective_weights(const Regularizer& regularizer, Index count) {
  if (!regularizer.weights) return Vector::Constant(count, regularizer.weight);
  return regularizer.weight * regularizer.weights.to_vector();
}

bool has_concave_part(const Problem& problem) {
  return problem.concave.kind != kNoKind || problem.concave.function;
}

Problem without_concave_part(Problem problem) {
  problem.concave = {};
  return problem;
}

bool is_affine(const Block& block) {
  const auto is_linear = [](const auto& of_order) { return of_order.first == 1; };
  return !block.oracle && !block.monomials.row && block.losses.empty() && !block.factors &&
         std::ranges::all_of(block.dense, is_linear) &&
         std::ranges::all_of(block.packed, is_linear);
}

Block polynomial_of(const Objective& objective) {
  Block block{.constant = Vector::Zero(1), .monomials = objective.monomials};
  const auto as_row = [](const Array& tensor) {
    Array::Shape shape = tensor.shape();
    shape.insert(shape.begin(), 1);
    return Array(shape, std::bind_front(&Array::read, tensor));
  };
  for (const auto& [order, tensor] : objective.dense) block.dense[order] = as_row(tensor);
  for (const auto& [order, tensor] : objective.packed) block.packed[order] = as_row(tensor);
  if (const Array& terms = objective.monomials.coefficient) {
    block.monomials.row =
        Array(terms.shape(), [](Index, std::span<double> out) { std::ranges::fill(out, 0); });
  }
  return block;
}

bool has_polynomial(const Objective& objective) {
  return objective.monomials.coefficient || !objective.dense.empty() || !objective.packed.empty();
}

std::vector<Loss> fits_of(const Objective& objective) {
  std::vector<Loss> fits = objective.losses;
  for (Loss& fit : fits) fit.name = "losses/" + fit.name;
  const auto& [matrix, target] = objective.least_squares;
  if (matrix) fits.insert(fits.begin(), {kLeastSquaresName, "squared", matrix, target});
  return fits;
}

bool is_linear(const Objective& objective) {
  return !objective.quadratic && !has_polynomial(objective) && fits_of(objective).empty();
}

bool is_quadratic(const Objective& objective) {
  const auto is_squared = [](const Loss& loss) {
    return LossKind::named(loss.kind).has_constant_curvature;
  };
  return std::ranges::all_of(objective.losses, is_squared) && !has_polynomial(objective);
}

bool is_a_fit(const Objective& objective) {
  return !objective.linear && !objective.quadratic && !has_polynomial(objective);
}

bool is_semidefinite_program(const Problem& problem) {
  const auto is_matrix = [](const Block& block) {
    const SetShape shape = shape_of(block.set);
    return shape == SetShape::semidefinite || shape == SetShape::sparse_semidefinite;
  };
  const auto fits = [&](const Block& block) {
    return is_affine(block) && !block.linear.op && !block.set.price &&
           (is_matrix(block) || shape_of(block.set) == SetShape::interval);
  };
  return is_linear(problem.objective) && !has_concave_part(problem) &&
         shape_of(problem.regularizer) == RegularizerShape::none &&
         shape_of(problem.domain) == DomainShape::box &&
         std::ranges::any_of(problem.constraints, is_matrix) &&
         std::ranges::all_of(problem.constraints, fits) && oracles_of(problem).empty();
}

void each_matrix(Problem& problem, const std::function<void(Matrix&, const std::string&)>& visit) {
  const auto visit_losses = [&](std::vector<Loss>& losses, const std::string& owner) {
    for (Loss& loss : losses) visit(loss.matrix, owner + "/losses/" + loss.name + "/matrix");
  };
  visit(problem.objective.least_squares.matrix, "objective/least_squares/matrix");
  visit_losses(problem.objective.losses, "objective");
  for (Block& block : problem.constraints) {
    visit(block.linear, "constraints/" + block.name + "/linear");
    visit_losses(block.losses, "constraints/" + block.name);
  }
}

Matrix find_matrix(const Problem& problem, bool (*test)(const Matrix&)) {
  Matrix found;
  each_matrix(const_cast<Problem&>(problem), [&](const Matrix& matrix, const std::string&) {
    if (!found && test(matrix)) found = matrix;
  });
  return found;
}

std::vector<std::string> oracles_of(const Problem& problem) {
  std::vector<std::string> paths;
  if (problem.objective.function || problem.objective.local_function)
    paths.emplace_back("objective");
  if (problem.regularizer.oracle.value) paths.emplace_back("regularizer");
  if (problem.concave.function) paths.emplace_back("concave");
  for (const Block& block : problem.constraints) {
    if (block.oracle || block.set.projection) paths.push_back("constraints/" + block.name);
  }
  each_matrix(const_cast<Problem&>(problem), [&](const Matrix& matrix, const std::string& place) {
    if (calls_the_user(matrix)) paths.push_back(place);
  });
  return paths;
}

}  // namespace sesqm
