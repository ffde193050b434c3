// Chooses among the factorisations of a sparse matrix, by the time that each would take.
#include "linalg/mumps_factor.h"
#include "linalg/supernodal_factor.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// A sparse matrix that is factored as a dense one, on one rank or several.
class DensifiedFactor final : public SymmetricFactor {
 public:
  DensifiedFactor(SparsePattern pattern, PivotPlan plan, const Team& team)
      : pattern_(std::move(pattern)), dense_(make_dense_factor(pattern_.side, plan, team)) {}

  std::span<double> values() override {
    values_.resize(pattern_.rows.size());
    return values_;
  }

  std::optional<Index> factor() override {
    const std::span<double> matrix = dense_->values();
    std::ranges::fill(matrix, 0);
    for (size_t k = 0; k < values_.size(); ++k) {
      const auto [column, row] = std::minmax(pattern_.rows[k], pattern_.columns[k]);
      matrix[column * pattern_.side + row] += values_[k];
    }
    return dense_->factor();
  }

  void solve(Vector& right_side) override { dense_->solve(right_side); }
  double work() const override { return dense_->work(); }
  double bytes() const override { return dense_->bytes(); }

 private:
  SparsePattern pattern_;
  std::unique_ptr<SymmetricFactor> dense_;
  std::vector<double> values_;
};

/// A factor that rank 0 alone holds, of every rank's values.
class GatheredFactor final : public SymmetricFactor {
 public:
  GatheredFactor(std::unique_ptr<SymmetricFactor> whole, size_t own_values, const Team& team)
      : whole_(std::move(whole)),
        own_values_(own_values),
        team_(team),
        work_(team.max(whole_ ? whole_->work() : 0)),
        bytes_(team.max(whole_ ? whole_->bytes() : 0)) {}

  std::span<double> values() override {
    values_.resize(own_values_);
    return values_;
  }

  std::optional<Index> factor() override {
    const std::vector<double> all = team_.gather(values());
    double negatives = -1;
    if (whole_) {
      std::ranges::copy(all, whole_->values().begin());
      negatives = static_cast<double>(whole_->factor().value_or(-1));
    }
    team_.broadcast(std::span(&negatives, 1));
    return negatives < 0 ? std::nullopt : std::optional(static_cast<Index>(negatives));
  }

  void solve(Vector& right_side) override {
    if (whole_) whole_->solve(right_side);
    team_.broadcast(as_span(right_side));
  }

  double work() const override { return work_; }
  double bytes() const override { return bytes_; }

 private:
  std::unique_ptr<SymmetricFactor> whole_;
  size_t own_values_;
  Team team_;
  double work_;
  double bytes_;
  std::vector<double> values_;
};

SparsePattern gather_pattern(const SparsePattern& own, const Team& team) {
  const auto gather = [&](const std::vector<int>& indices) {
    const std::vector<double> all =
        team.gather(std::vector<double>(indices.begin(), indices.end()));
    return std::vector<int>(all.begin(), all.end());
  };
  return {team.leads() ? own.side : 0, gather(own.rows), gather(own.columns)};
}

enum class FactorKind { supernodal, dense, mumps, shared_mumps };

FactorKind fastest_kind(const Ordering& ordering, PivotPlan plan, int ranks) {
  // Without MUMPS, a search for pivots is worth a dense matrix up to this side.
  constexpr Index kMostDenseForSearch = 1500;
  const Index side = std::ssize(ordering.position);
  const double dense = make_dense_factor(side, plan, Team())->work();
  const double supernodal = plan.search ? kInfinity : supernodal_factor_work(ordering);
  const double own = std::min(dense, supernodal);
  const double alone = mumps_factor_work(ordering, 1);
  // Below this gain, the messages of each solve would eat it up.
  constexpr double kWorthSharing = 0.8;
  if (mumps_factor_work(ordering, ranks) < kWorthSharing * std::min(own, alone) &&
      has_mumps(true)) {
    return FactorKind::shared_mumps;
  }
  if (alone < own && has_mumps(false)) return FactorKind::mumps;
  const bool is_dense = dense < supernodal && (dense <= alone || side <= kMostDenseForSearch);
  return is_dense ? FactorKind::dense : FactorKind::supernodal;
}

std::unique_ptr<SymmetricFactor> factor_on_one_rank(FactorKind kind, SparsePattern pattern,
                                                    Ordering ordering, PivotPlan plan) {
  if (kind == FactorKind::supernodal) {
    return make_supernodal_factor(std::move(pattern), std::move(ordering), plan);
  }
  if (kind == FactorKind::dense) {
    return std::make_unique<DensifiedFactor>(std::move(pattern), plan, Team());
  }
  return make_mumps_factor(std::move(pattern), ordering, plan, Team());
}

}  // namespace

std::unique_ptr<SymmetricFactor> make_sparse_factor(SparsePattern pattern, PivotPlan plan,
                                                    const Team& team) {
  if (team.size() == 1) {
    Ordering ordering = order_pattern(pattern, plan.is_reused);
    const FactorKind kind = fastest_kind(ordering, plan, 1);
    return factor_on_one_rank(kind, std::move(pattern), std::move(ordering), plan);
  }
  SparsePattern whole = gather_pattern(pattern, team);
  Ordering ordering = order_pattern(whole, plan.is_reused);
  FactorKind kind = fastest_kind(ordering, plan, team.size());
  double choice = static_cast<int>(kind);
  team.broadcast(std::span(&choice, 1));
  kind = static_cast<FactorKind>(choice);
  if (kind == FactorKind::dense) {
    return std::make_unique<DensifiedFactor>(std::move(pattern), plan, team);
  }
  if (kind == FactorKind::shared_mumps) {
    if (has_mumps(true, team)) return make_mumps_factor(std::move(pattern), ordering, plan, team);
    kind = fastest_kind(ordering, plan, 1);
  }
  return std::make_unique<GatheredFactor>(
      team.leads() ? factor_on_one_rank(kind, std::move(whole), std::move(ordering), plan)
                   : nullptr,
      pattern.rows.size(), team);
}

}  // namespace sesqm
