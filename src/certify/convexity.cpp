#include "certify/convexity.h"

#include "kinds/losses/loss_kind.h"
#include "kinds/regularizers/regularizer.h"
#include "kinds/sets/coupled_set.h"
#include "kinds/terms/term_kind.h"

namespace sesqm {
namespace {

bool terms_are_convex(const Block& block, Index variables, double sign) {
  return std::ranges::all_of(kinds_of(TermKind::kFamily), [&](const auto& term) {
    return TermKind::named(term.first).is_convex(block, variables, sign);
  });
}

bool objective_is_convex(const Problem& problem) {
  const Objective& objective = problem.objective;
  if ((objective.function || objective.local_function) && !objective.convex) return false;
  if (!terms_are_convex(polynomial_of(objective), problem.variables, problem.maximize ? -1 : 1))
    return false;
  if (!losses_are_convex(fits_of(objective), problem.maximize ? -1 : 1)) return false;
  const Matrix& q = objective.quadratic;
  if (!q) return true;
  if (q.data.size() > kMostEntriesToInspect) return false;
  const Vector values = (problem.maximize ? -1 : 1) * q.data.to_vector();
  const Vector columns = q.indices.to_vector();
  const Vector starts =
      q.is_sparse() ? q.indptr.to_vector() : Vector::LinSpaced(q.rows + 1, 0, q.rows) * q.columns;
  QuadraticTerms terms;
  for (int i = 0; i < q.rows; ++i) {
    for (Index e = std::lround(starts[i]); e < std::lround(starts[i + 1]); ++e) {
      terms.emplace_back(i, q.is_sparse() ? std::lround(columns[e]) : e % q.columns, values[e]);
    }
  }
  return is_convex_form(std::move(terms));
}

bool bounds_nothing(const Array& bounds) {
  return bounds.size() <= kMostEntriesToInspect && bounds.to_vector().array().isInf().all();
}

bool block_is_convex(const Block& block, Index variables) {
  const auto are_convex = [&](double sign) { return terms_are_convex(block, variables, sign); };
  const ConvexFor rows = traits_of(block.set).convex_for;
  if (block.oracle) return block.oracle->convex;
  if (rows == ConvexFor::unknown) return false;
  if (block.constant.size() == 0) return true;
  if (rows == ConvexFor::rows_that_bend_to_their_bounds) {
    return (are_convex(1) || bounds_nothing(block.set.upper)) &&
           (are_convex(-1) || bounds_nothing(block.set.lower));
  }
  return are_convex(1) && (rows == ConvexFor::convex_rows || are_convex(-1));
}

}  // namespace

bool is_known_convex(const Problem& problem) {
  const auto convex = [&](const Block& block) { return block_is_convex(block, problem.variables); };
  return !has_concave_part(problem) && RegularizerKind::named(problem.regularizer.kind).convex &&
         DomainKind::named(problem.domain.kind).convex && objective_is_convex(problem) &&
         std::ranges::all_of(problem.constraints, convex);
}

bool may_be_convex(Problem problem) {
  problem.objective.function = problem.objective.local_function = nullptr;
  std::erase_if(problem.constraints, [](const Block& block) { return block.oracle.has_value(); });
  const auto is_large_quadratic = [](const auto& of_order) {
    return of_order.first == 2 && of_order.second.size() > kMostEntriesToInspect;
  };
  for (Block& block : problem.constraints) {
    std::erase_if(block.dense, is_large_quadratic);
    std::erase_if(block.packed, is_large_quadratic);
  }
  return is_known_convex(problem);
}

}  // namespace sesqm
