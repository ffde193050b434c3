#include "transform/conic/presolve.h"

#include <algorithm>

#include "kinds/shapes.h"
#include "support/deadline.h"
#include "transform/conic/soft_rows.h"

namespace sesqm::conic {
namespace {

/// P1 or a round C would have a share in the slope that restore() gives to a row. And the entries
/// of a matrix variable are cheapest to eliminate where none is bounded or fixed.
bool can_take_bounds(const Problem& problem) {
  const auto is_matrix = [](const Block& block) {
    return shape_of(block.set) == SetShape::semidefinite;
  };
  return shape_of(problem.regularizer) == RegularizerShape::none &&
         shape_of(problem.domain) == DomainShape::box &&
         std::ranges::none_of(problem.constraints, is_matrix);
}

}  // namespace

Presolve::Presolve(const Problem& problem, const std::vector<OwnedRows>& blocks,
                   const Selection& selection, const Team& team)
    : blocks_(blocks),
      selection_(selection),
      team_(team),
      may_make_bounds_(selection.is_whole() && can_take_bounds(problem)),
      lower_(Vector::Constant(problem.variables, -kInfinity)),
      upper_(Vector::Constant(problem.variables, kInfinity)) {
  if (problem.domain.lower) lower_ = problem.domain.lower.to_vector();
  if (problem.domain.upper) upper_ = problem.domain.upper.to_vector();
  for (Index j = 0; j < problem.variables; ++j) {
    if (!selection.has_variable(j)) lower_[j] = upper_[j] = 0;
  }
}

std::vector<Presolve::Candidate> Presolve::list_candidates(const Vector& x, const Vector& values,
                                                           const RowMatrix& jacobian) {
  fates_.assign(values.size(), Fate::kept);
  for (Index row = 0; row < values.size(); ++row) {
    const bool is_soft = selection_.soft && selection_.soft->takes(row);
    if (is_soft || !selection_.has_row(row)) fates_[row] = Fate::removed;
  }
  std::vector<Candidate> candidates;
  for (const OwnedRows& block : blocks_) {
    const SetPart& set = block.slice->set();
    if (!block.slice->function().traits().affine) continue;
    for (Index local = 0, row = block.first; local < block.count; ++local, ++row) {
      check_deadline_at(row);
      if (has_removed(row)) continue;
      if (jacobian.columns(row).empty() && values[row] == 0) fates_[row] = Fate::zero;
      if (!set.by_rows() || set.is_priced()) continue;
      const double constant = values[row] - jacobian.dot(row, x);
      const Interval interval = set.interval(local);
      candidates.push_back({row, interval.lower - constant, interval.upper - constant});
    }
  }
  return candidates;
}

void Presolve::reduce(const Vector& x, const Vector& values, const RowMatrix& jacobian) {
  std::vector<Singleton> singletons;
  std::vector<Candidate> longer;
  for (const Candidate& candidate : list_candidates(x, values, jacobian)) {
    Singleton found{candidate.row, -1, 0, candidate.lower, candidate.upper};
    Index count = 0;
    jacobian.each(candidate.row, [&](int j, double value) {
      if (lower_[j] == upper_[j]) {
        found.lower -= value * lower_[j];
        found.upper -= value * lower_[j];
      } else if (value != 0 && ++count == 1) {
        found.variable = j;
        found.coefficient = value;
      }
    });
    if (count == 0 && found.lower <= 0 && found.upper >= 0) fates_[candidate.row] = Fate::removed;
    if (count > 1) longer.push_back(candidate);
    if (count != 1 || !may_make_bounds_) continue;
    found.lower /= found.coefficient;
    found.upper /= found.coefficient;
    if (found.coefficient < 0) std::swap(found.lower, found.upper);
    singletons.push_back(found);
  }
  make_bounds(singletons);
  remove_repeats(std::move(longer), jacobian);
}

void Presolve::make_bounds(const std::vector<Singleton>& singletons) {
  has_made_bounds_ = team_.sum(static_cast<double>(singletons.size())) > 0;
  if (!has_made_bounds_) return;
  // Each variable's lower bound, and its upper one negated.
  Eigen::MatrixX2d given(lower_.size(), 2);
  given << lower_, -upper_;
  Eigen::MatrixX2d tightest = given;
  const auto sides = [](const Singleton& row) { return Eigen::RowVector2d(row.lower, -row.upper); };
  for (const Singleton& row : singletons) {
    tightest.row(row.variable) = tightest.row(row.variable).cwiseMax(sides(row));
  }
  team_.max({tightest.data(), static_cast<size_t>(tightest.size())});
  // Rows whose bounds cross stay rows, so that they can take part in a proof.
  const auto crossed = [&](Index j) { return tightest.row(j).sum() > 0; };

  // Of the rows that set a bound, one on the highest rank gets its multiplier.
  Eigen::MatrixX2d claims = Eigen::MatrixX2d::Constant(lower_.size(), 2, -1);
  const auto sets = [&](const Singleton& row, int side) {
    const double bound = tightest(row.variable, side);
    return sides(row)[side] == bound && bound > given(row.variable, side);
  };
  for (const Singleton& row : singletons) {
    for (const int side : {0, 1}) {
      if (sets(row, side)) claims(row.variable, side) = team_.rank();
    }
  }
  team_.max({claims.data(), static_cast<size_t>(claims.size())});
  for (Singleton row : singletons) {
    if (crossed(row.variable)) continue;
    fates_[row.row] = Fate::removed;
    for (const int side : {0, 1}) {
      const bool wins = sets(row, side) && claims(row.variable, side) == team_.rank();
      if (wins) claims(row.variable, side) = -1;
      if (!wins) (side == 0 ? row.lower : row.upper) = kNaN;
    }
    bounding_.push_back(row);
  }
  for (Index j = 0; j < lower_.size(); ++j) {
    if (crossed(j)) continue;
    lower_[j] = tightest(j, 0);
    upper_[j] = -tightest(j, 1);
  }
}

void Presolve::remove_repeats(std::vector<Candidate> candidates, const RowMatrix& jacobian) {
  const Vector mixer = Vector::LinSpaced(lower_.size(), 2, 3).cwiseSqrt();
  std::vector<double> keys(jacobian.rows());
  for (const Candidate& candidate : candidates) {
    keys[candidate.row] = jacobian.dot(candidate.row, mixer);
  }
  // Equal rows become neighbours, the tightest first.
  std::ranges::stable_sort(candidates, {}, [&](const Candidate& candidate) {
    return std::tuple(keys[candidate.row], candidate.upper, -candidate.lower);
  });
  for (size_t k = 1, kept = 0; k < candidates.size(); ++k) {
    const Candidate& a = candidates[kept];
    const Candidate& b = candidates[k];
    if (keys[a.row] == keys[b.row] && b.lower <= a.lower &&
        std::ranges::equal(jacobian.columns(a.row), jacobian.columns(b.row)) &&
        std::ranges::equal(jacobian.values(a.row), jacobian.values(b.row))) {
      fates_[b.row] = Fate::removed;
    } else {
      kept = k;
    }
  }
}

void Presolve::restore(const Vector& slope, Vector& y) const {
  for (const Singleton& row : bounding_) {
    const int j = row.variable;
    const double bound = slope[j] > 0 ? row.lower : row.upper;
    if (!std::isnan(bound)) y[row.row] = -slope[j] / row.coefficient;
  }
}

}  // namespace sesqm::conic
