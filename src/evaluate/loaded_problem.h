#pragma once

#include "evaluate/guard.h"
#include "evaluate/held_block.h"
#include "evaluate/objective_part.h"

namespace sesqm {

/// What is known of the whole problem, the same on every rank.
struct Overview {
  Index variables = 0;
  Index rows = 0;
  double bytes = 0;
  double objective_bytes = 0;  ///< among those
  /// The bytes, and the sets' work in bytes that could be streamed meanwhile.
  double sweep_work = 0;
  bool affine = true;      ///< whether all constraints are
  bool long_rows = false;  ///< whether most of the data is far larger than its gradients
  bool expands = false;    ///< whether most of the data is far larger than its Hessians
  bool priced = false;     ///< whether some block may be violated at a price
  bool has_operators = false;
  bool projects = true;  ///< whether all sets can be projected on
  /// Whether f is a quadratic whose Hessian is the diagonal that the evaluator gives.
  bool is_separable = false;
  int ranks = 1;
};

/// Of the vector operations that an L-BFGS step brings, beside its sweep.
inline double quasi_newton_work(Index variables) {
  constexpr double kPerStep = 1e6;
  constexpr double kPerVariable = 8000;
  return kPerStep + kPerVariable * static_cast<double>(variables);
}

inline double plain_step_work(const Overview& overview) {
  return overview.sweep_work + quasi_newton_work(overview.variables);
}

enum class Radii { fixed, may_change };

/// This rank's share of a problem's data, read and packed once. A run works on copies that share
/// the data, and changes nothing here.
class LoadedProblem {
 public:
  /// Collective. Checks the problem, places its rows, and loads this rank's.
  LoadedProblem(const Problem& problem, Team team, Radii radii);
  LoadedProblem(const LoadedProblem&) = delete;
  LoadedProblem& operator=(const LoadedProblem&) = delete;

  const Team& team() const { return team_; }
  /// As the user gave and revised it. Its vectors of length n are in memory; the other arrays may
  /// be in a file that is gone.
  const Problem& given() const { return given_; }
  /// The same with runs of small cones merged, small operators stored, and its oracles shielded by
  /// guard().
  const Problem& problem() const { return problem_; }
  Guard& guard() const { return guard_; }
  const Overview& overview() const { return overview_; }
  /// On rank 0: what is allowed in the data, but is likely a mistake.
  const std::vector<std::string>& warnings() const { return warnings_; }
  /// Whether a sweep makes reductions of its own, for a cut block or a set that spans ranks.
  bool reduces() const { return reduces_; }

  const ObjectivePart& objective() const { return *objective_; }
  const std::vector<HeldBlock>& held() const { return held_; }
  /// For each block of problem(), the first given block that it stands for; then their count.
  const std::vector<size_t>& runs() const { return runs_; }
  /// The first row of each given block, with all rows numbered in one sequence; then their count.
  const std::vector<Index>& first_rows() const { return first_rows_; }

  /// Between runs, and local. Takes from `revised`, which must be valid, the regulariser's weight,
  /// the objective's linear part, the domain, the radii, and the constants of the listed blocks.
  void revise(Problem revised, const std::vector<size_t>& constants);

 private:
  std::vector<Placement> place_rows();
  void load_or_name_the_fault();
  void load();
  std::span<const Block> run_of(size_t block) const;
  void describe();
  void follow_given();
  void hold(size_t block, const Placement& placement);
  void find_overview(const std::vector<Placement>& placements);

  Team team_;
  mutable Guard guard_;  ///< the shields refer to it, so each run clears it
  Problem given_;
  Problem problem_;
  Overview overview_;
  std::vector<std::string> warnings_;
  bool reduces_ = false;
  std::vector<size_t> runs_;
  std::vector<Index> first_rows_;
  std::unique_ptr<ObjectivePart> objective_;
  std::vector<HeldBlock> held_;
};

}  // namespace sesqm
