#include "bound/conic_program.h"

#include "kinds/sets/coupled_set.h"

namespace sesqm::bound {
namespace {

using Triplets = std::vector<Eigen::Triplet<double, Index>>;

/// What is left of a cancellation would mislead the solver's scaling. The proof still counts it.
bool is_significant(Inexact number) {
  constexpr double kErrors = 100;
  return std::abs(number.value) > kErrors * number.error;
}

Vector repeats_of_entries(const std::vector<std::vector<Monomial>>& bases, Index entries) {
  Vector repeats = Vector::Constant(entries, 2);
  Index end = 0;
  for (const std::vector<Monomial>& basis : bases) {
    for (Index i = 1; i <= std::ssize(basis); ++i) repeats[(end += i) - 1] = 1;
  }
  return repeats;
}

}  // namespace

ConicProgram::ConicProgram(const Relaxation& relaxation) : relaxation_(relaxation) {
  const auto column = [&](const Monomial& monomial) {
    return columns_.try_emplace(monomial, std::ssize(columns_)).first->second;
  };
  column(kOne);
  for (const auto& [monomial, cost] : relaxation.objective) {
    if (is_significant(cost)) column(monomial);
  }
  Triplets entries;
  Index count = 0;
  for (const Condition& condition : relaxation.conditions) {
    for (const Polynomial& row : condition.rows) {
      for (const auto& [monomial, coefficient] : row) {
        if (is_significant(coefficient))
          entries.emplace_back(count, column(monomial), coefficient.value);
      }
      ++count;
    }
  }
  rows_.resize(count, std::ssize(columns_));
  rows_.setFromTriplets(entries.begin(), entries.end());
  costs_.setZero(rows_.cols());
  for (const auto& [monomial, cost] : relaxation.objective) {
    if (is_significant(cost)) costs_[column(monomial)] = cost.value;
  }

  for (const std::vector<Monomial>& basis : relaxation.bases)
    dense_side_ = std::max(dense_side_, std::ssize(basis) * (std::ssize(basis) + 1) / 2);
  dense_side_ = std::min(dense_side_, rows_.cols());
  const Index first = relaxation.first_row(Relaxation::kMomentMatrices);
  repeats_ =
      repeats_of_entries(relaxation.bases, relaxation.first_row(Relaxation::kOthers) - first);
  is_dual_ = relaxation.bases.size() == 1 && relaxation.first_row(Relaxation::kOthers) == count &&
             std::max(first, count - rows_.cols()) < dense_side_;
  is_dual_ ? state_dual_side() : state_moment_side();
}

void ConicProgram::state_moment_side() {
  const Index n = rows_.cols() - 1;
  problem_.variables = n;
  problem_.objective = {.linear = costs_.tail(n), .constant = costs_[0]};
  for (size_t place = 0; place < relaxation_.conditions.size(); ++place) {
    const Condition& condition = relaxation_.conditions[place];
    if (condition.rows.empty()) continue;
    const Sparse part = rows_.middleRows(relaxation_.first_row(place), std::ssize(condition.rows));
    problem_.constraints.push_back({.name = std::to_string(place),
                                    .set = condition.set,
                                    .constant = Vector(part * Vector::Unit(n + 1, 0)),
                                    .linear = Sparse(part.rightCols(n))});
  }
}

// The multipliers y must leave no monomial in costs + rows'y, whose constant is then the bound.
void ConicProgram::state_dual_side() {
  const Index first = relaxation_.first_row(Relaxation::kMomentMatrices);
  const Index entries = rows_.rows() - first;
  homes_.assign(rows_.cols(), -1);
  offset_.setZero(rows_.rows());
  Triplets spread;
  std::vector<double> lower;
  std::vector<Index> free_rows;
  for (Index row = 0; row < rows_.rows(); ++row) {
    const Index column = row < first ? 0 : Sparse::InnerIterator(rows_, row).col();
    if (column > 0 && homes_[column] < 0) {
      homes_[column] = row;
      offset_[row] = -costs_[column];
      continue;
    }
    const bool has_sign = row >= relaxation_.first_row(Relaxation::kInequalities) && row < first;
    lower.push_back(has_sign ? 0 : -kInfinity);
    free_rows.push_back(row);
  }
  const Index n = std::ssize(free_rows);
  for (Index k = 0; k < n; ++k) {
    spread.emplace_back(free_rows[k], k, 1);
    for (Sparse::InnerIterator term(rows_, free_rows[k]); term; ++term) {
      if (homes_[term.col()] >= 0) spread.emplace_back(homes_[term.col()], k, -term.value());
    }
  }
  spread_.resize(rows_.rows(), n);
  spread_.setFromTriplets(spread.begin(), spread.end());
  const Sparse left = rows_.transpose() * spread_;

  dense_side_ = problem_.variables = n;
  problem_.objective = {.linear = Vector(-left.row(0).transpose()), .constant = -costs_[0]};
  problem_.domain = {.kind = "box", .lower = Array({n}, lower)};
  const Vector to_gram = -repeats_.cwiseInverse();
  problem_.constraints.push_back(
      {.name = "gram",
       .set = relaxation_.conditions[Relaxation::kMomentMatrices].set,
       .constant = Vector(to_gram.cwiseProduct(offset_.tail(entries))),
       .linear = Sparse(to_gram.asDiagonal() * spread_.bottomRows(entries))});
  Triplets homeless;
  for (Index column = 1; column < rows_.cols(); ++column) {
    if (homes_[column] < 0) homeless.emplace_back(std::ssize(homeless), column, 1);
  }
  if (homeless.empty()) return;
  Sparse choice(std::ssize(homeless), rows_.cols());
  choice.setFromTriplets(homeless.begin(), homeless.end());
  problem_.constraints.push_back({.name = "linear",
                                  .set = {.kind = "zero"},
                                  .constant = Vector(choice * costs_),
                                  .linear = Sparse(choice * left)});
}

RelaxedSolution ConicProgram::read(const Result& result) const {
  Vector moments = Vector::Ones(rows_.cols());
  RelaxedSolution solution;
  if (is_dual_) {
    const Index first = relaxation_.first_row(Relaxation::kMomentMatrices);
    solution.multipliers = spread_ * result.x + offset_;
    for (Index column = 1, homeless = 0; column < rows_.cols(); ++column) {
      const Index entry = homes_[column] - first;
      moments[column] = entry >= 0 ? -result.multipliers[0].values[entry] / repeats_[entry]
                                   : -result.multipliers[1].values[homeless++];
    }
  } else {
    moments.tail(result.x.size()) = result.x;
    solution.multipliers.resize(rows_.rows());
    double* next = solution.multipliers.data();
    for (const Multipliers& block : result.multipliers)
      next = std::ranges::copy(block.values, next).out;
  }
  for (const auto& [monomial, column] : columns_) solution.moments[monomial] = moments[column];
  return solution;
}

// Alternating projections with Nesterov's momentum.
Vector ConicProgram::refined(Vector y, const std::function<bool()>& goes_on) const {
  const Index first = relaxation_.first_row(Relaxation::kMomentMatrices);
  const Index count = repeats_.size();
  const Sparse entries = rows_.middleRows(first, count);
  const auto cone =
      make_coupled_set(relaxation_.conditions[Relaxation::kMomentMatrices].set, {.rows = count});
  Vector shares = (entries.transpose() * repeats_).cwiseMax(1).cwiseInverse();
  shares[0] = 0;  // the constant is free
  auto own = y.segment(first, count);
  Vector last = own;
  Vector next(count);
  for (double k = 0; goes_on(); ++k) {
    const Vector residual = costs_ + rows_.transpose() * y;
    Vector z = own - repeats_.cwiseProduct(entries * shares.cwiseProduct(residual));
    cone->to_primal(z);
    cone->analyse(z);
    cone->residual(z, 0, next);
    own = next + k / (k + 3) * (next - last);
    last = next;
  }
  own = last;
  return y;
}

}  // namespace sesqm::bound
