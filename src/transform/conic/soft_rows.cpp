#include "transform/conic/soft_rows.h"

#include <algorithm>
#include <map>

#include "kinds/shapes.h"

namespace sesqm::conic {
namespace {

/// An account costs a variable on each rank, so it must serve this many rows.
constexpr Index kLeastRowsOfAccount = 500;

/// 1 if a row is bounded above and nothing more, -1 if below, and else 0.
double orientation(BlockSlice& slice, Index local) {
  const SetPart& set = slice.set();
  if (!set.by_rows() || set.is_priced() || slice.function().is_cut()) return 0;
  const Interval interval = set.interval(local);
  return (interval.upper < kInfinity ? 1 : 0) - (interval.lower > -kInfinity ? 1 : 0);
}

/// 1 for the variables that are held by nothing but zero from below.
Vector find_nonnegative(const Problem& problem) {
  const Domain& domain = problem.domain;
  const RegularizerShape shape = shape_of(problem.regularizer);
  const bool is_separable =
      shape == RegularizerShape::none || shape == RegularizerShape::magnitudes;
  if (!is_separable || shape_of(domain) != DomainShape::box || !domain.lower)
    return Vector::Zero(problem.variables);
  Vector marks = (domain.lower.to_vector().array() == 0).cast<double>();
  if (domain.upper) marks = (domain.upper.to_vector().array() < kInfinity).select(0.0, marks);
  return marks;
}

/// Of nonnegative variables. NaN where the objective is curved.
Vector find_costs(LocalProblem& local) {
  const Problem& problem = local.problem();
  const auto slopes_at = [&](const Vector& x) {
    Vector slopes = Vector::Zero(x.size());
    local.objective().add_gradient(x, slopes);
    local.team().sum(as_span(slopes));
    return slopes;
  };
  const Vector origin = Vector::Zero(problem.variables);
  const Vector elsewhere = Vector::LinSpaced(problem.variables, 2, 3).cwiseSqrt();
  Vector costs = slopes_at(origin);
  costs = (slopes_at(elsewhere).array() == costs.array()).select(costs, kNaN);
  if (shape_of(problem.regularizer) == RegularizerShape::magnitudes)
    costs += effective_weights(problem.regularizer, problem.variables);
  return costs;
}

/// What raising each variable does to the rows of all ranks.
class Uses {
 public:
  /// One of this rank's rows that a variable helps to hold.
  struct Relaxed {
    Index row = -1;
    double reach = 0;
    Interval interval;
  };

  Uses(const Vector& candidates, SmoothFunctions& functions, const Team& team)
      : ranks_(team.size()),
        sums_(Eigen::MatrixX4d::Zero(candidates.size(), kFields)),
        relaxed_(candidates.size()) {
    for (const OwnedRows& block : functions.blocks()) {
      for (Index local = 0; local < block.slice->function().rows(); ++local) {
        const double sign = orientation(*block.slice, local);
        functions.each_entry(block, local, [&](int j, double value) {
          if (candidates[j] != 0 && value != 0) note(j, sign * value, block, local, team.rank());
        });
      }
    }
    team.sum({sums_.data(), static_cast<size_t>(sums_.size())});
  }

  /// Whether it relaxes one row, and is paid for either in the objective or in one other row.
  bool is_slack(Index j, double cost) const {
    return sums_(j, kRelaxed) == 1 &&
           (cost > 0 ? sums_(j, kBurdened) == 0 : cost == 0 && sums_(j, kBurdened) == 1);
  }
  /// A name for that other row that all ranks share.
  Index payer(Index j) const { return std::lround(sums_(j, kPayer)); }
  Index name_of(Index row, int rank) const { return row * ranks_ + rank; }
  double burden(Index j) const { return sums_(j, kBurden); }
  const Relaxed& relaxed(Index j) const { return relaxed_[j]; }

 private:
  enum Field { kRelaxed, kBurdened, kBurden, kPayer, kFields };

  /// `rise` is of the row's violation, or 0 if the row is not one-sided.
  void note(int j, double rise, const OwnedRows& block, Index local, int rank) {
    if (rise > 0) {
      sums_.row(j) += Eigen::RowVector4d(0, 1, rise, name_of(block.first + local, rank));
    } else if (rise < 0) {
      if (++sums_(j, kRelaxed) > 1) return;
      relaxed_[j] = {block.first + local, -rise, block.slice->set().interval(local)};
    } else {
      sums_(j, kRelaxed) = kInfinity;
    }
  }

  Index ranks_;
  Eigen::MatrixX4d sums_;
  std::vector<Relaxed> relaxed_;
};

}  // namespace

SoftRows::SoftRows(LocalProblem& local, SmoothFunctions& functions)
    : taken_(functions.rows(), 0), slacks_(Vector::Zero(local.overview().variables)) {
  find_priced(functions);
  find_tails(local, functions);
  find_slacks(local, functions);
  std::ranges::sort(rows_, {}, &SoftRow::row);
  total_ = local.team().sum(static_cast<double>(rows_.size()));
}

void SoftRows::add(const SoftRow& soft) {
  taken_[soft.row] = 1;
  rows_.push_back(soft);
}

void SoftRows::find_priced(const SmoothFunctions& functions) {
  for (const OwnedRows& block : functions.blocks()) {
    const SetPart& set = block.slice->set();
    if (!set.by_rows() || !set.is_priced() || block.slice->function().is_cut()) continue;
    for (Index local = 0; local < block.count; ++local) {
      const double price = set.price(local);
      const Interval interval = set.interval(local);
      const bool has_kink = interval.lower > -kInfinity || interval.upper < kInfinity;
      if (has_kink && price > 0 && price < kInfinity)
        add({block.first + local, 0, -1, 0, price, interval});
    }
  }
}

void SoftRows::find_tails(LocalProblem& local, const SmoothFunctions& functions) {
  Vector tails = Vector::Zero(std::ssize(local.problem().constraints));
  for (const OwnedRows& block : functions.blocks()) {
    const Set& set = block.slice->set().description();
    if (shape_of(set) == SetShape::cvar && block.block_rows >= kLeastRowsOfAccount &&
        !block.slice->function().is_cut()) {
      tails[block.number] = (1 - set.level) * static_cast<double>(block.block_rows);
    }
  }
  local.team().max(as_span(tails));
  for (size_t number = 0; number < local.problem().constraints.size(); ++number) {
    if (tails[number] == 0) continue;
    const auto account = static_cast<int>(accounts_.size());
    const Array& price = local.problem().constraints[number].set.price;
    accounts_.push_back({.tail = tails[number],
                         .block = number,
                         .price = price ? price.to_vector()[0] : kInfinity});
    for (const OwnedRows& block : functions.blocks()) {
      for (Index k = 0; block.number == number && k < block.count; ++k) {
        add({block.first + k, account, -1, 0, 1 / tails[number], {}});
      }
    }
  }
}

void SoftRows::find_slacks(LocalProblem& local, SmoothFunctions& functions) {
  const Vector candidates = find_nonnegative(local.problem());
  if (candidates.sum() < kLeastRowsOfAccount) return;
  const Team& team = local.team();
  const Vector costs = find_costs(local);
  const Uses uses(candidates, functions, team);
  std::map<Index, Index> served;
  for (Index j = 0; j < costs.size(); ++j) {
    if (costs[j] == 0 && uses.is_slack(j, 0)) ++served[uses.payer(j)];
  }
  std::map<Index, int> accounts;
  for (const auto& [payer, count] : served) {
    if (count < kLeastRowsOfAccount) continue;
    accounts[payer] = static_cast<int>(accounts_.size());
    const Index row = payer / team.size();
    const bool is_here = payer == uses.name_of(row, team.rank());
    accounts_.push_back({.row = is_here ? row : -1});
    if (is_here) taken_[row] = 1;
  }
  for (int j = 0; j < costs.size(); ++j) {
    const auto& [row, reach, interval] = uses.relaxed(j);
    if (row < 0 || takes(row) || !uses.is_slack(j, costs[j])) continue;
    const bool is_cost = costs[j] > 0;
    if (!is_cost && !accounts.contains(uses.payer(j))) continue;
    const double charge = is_cost ? costs[j] : uses.burden(j);
    add({row, is_cost ? 0 : accounts[uses.payer(j)], j, reach, charge / reach, interval});
    slacks_[j] = 1;
  }
  team.sum(as_span(slacks_));
}

bool SoftRows::takes_block(size_t block) const {
  return std::ranges::any_of(accounts_, [&](const Account& account) {
    return account.tail > 0 && account.block == block;
  });
}

Vector SoftRows::least_slacks(const Vector& c, const Team& team) const {
  Vector least = Vector::Zero(slacks_.size());
  for (const SoftRow& soft : rows_) {
    if (soft.slack >= 0)
      least[soft.slack] = std::max(soft.interval.h(c[soft.row]), 0.0) / soft.reach;
  }
  team.sum(as_span(least));
  return least;
}

}  // namespace sesqm::conic
