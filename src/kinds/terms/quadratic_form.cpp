#include <unordered_map>

#include "kinds/terms/term_kind.h"
#include "linalg/cholesky.h"

namespace sesqm {
namespace {

constexpr double kMostProofWork = 1e10;

/// The symmetric matrix of the form, as a lower triangle over the variables that it uses.
Eigen::SparseMatrix<double> compact_matrix(QuadraticTerms terms) {
  std::unordered_map<int, int> places;
  const auto place = [&](int j) { return places.try_emplace(j, std::ssize(places)).first->second; };
  for (auto& term : terms) {
    const int i = place(term.row());
    const int j = place(term.col());
    term = {std::max(i, j), std::min(i, j), i == j ? term.value() : term.value() / 2};
  }
  for (int j = 0; j < std::ssize(places); ++j) terms.emplace_back(j, j, 0.0);
  Eigen::SparseMatrix<double> lower(std::ssize(places), std::ssize(places));
  lower.setFromTriplets(terms.begin(), terms.end());
  return lower;
}

/// The shift admits a singular matrix, and the rounding of data that was printed.
Vector shifted(const Vector& diagonal) { return (1 + 1e-9) * diagonal.array() + 1e-300; }

}  // namespace

bool is_convex_form(QuadraticTerms terms) {
  std::erase_if(terms, [](const auto& term) { return term.value() == 0; });
  const auto is_square = [](const auto& term) {
    return term.row() == term.col() && term.value() > 0;
  };
  if (std::ranges::all_of(terms, is_square)) return true;
  Eigen::SparseMatrix<double> lower = compact_matrix(std::move(terms));
  const Vector diagonal = lower.diagonal();
  if (diagonal.minCoeff() < 0) return false;
  const Eigen::SparseMatrix<double> sizes = lower.cwiseAbs();
  const Vector row_sums = sizes.selfadjointView<Eigen::Lower>() * Vector::Ones(diagonal.size());
  if ((row_sums.array() <= 2 * diagonal.array()).all()) return true;
  lower.diagonal() = shifted(diagonal);
  Cholesky factor;
  return factor.analyse(lower) <= kMostProofWork && factor.factor(lower);
}

bool is_convex_form(Eigen::MatrixXd lower) {
  lower.diagonal() = shifted(lower.diagonal());
  return Cholesky().factor(std::move(lower));
}

}  // namespace sesqm
