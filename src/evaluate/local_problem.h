#pragma once

#include <optional>

#include "evaluate/block_slice.h"
#include "evaluate/loaded_problem.h"

namespace sesqm {

/// One run's view of this rank's share of a problem: the loaded data, with points, caches and
/// multipliers of its own.
class LocalProblem {
 public:
  /// Collective. `loaded` must outlive it.
  LocalProblem(const LoadedProblem& loaded, bool screening);
  /// Collective. Loads the problem for this run alone.
  LocalProblem(const Problem& problem, bool screening, const Team& team);
  LocalProblem(const LocalProblem&) = delete;
  LocalProblem& operator=(const LocalProblem&) = delete;

  const LoadedProblem& loaded() const { return *loaded_; }
  const Team& team() const { return loaded_->team(); }
  const Problem& problem() const { return loaded_->problem(); }
  const Overview& overview() const { return loaded_->overview(); }
  Guard& guard() { return loaded_->guard(); }
  ObjectivePart& objective() { return *objective_; }

  /// The last point, to which the slices' functions refer.
  Vector& x() { return x_; }
  std::vector<std::unique_ptr<BlockSlice>>& slices() { return slices_; }
  /// By slice: the multipliers of the best point so far.
  std::vector<ListedMultipliers>& kept() { return kept_; }
  /// This rank's part of an evaluation, and the whole once a request has ended that joins it.
  Evaluation& found() { return found_; }
  /// The same, made zero.
  Evaluation& begin_evaluation();

  /// Which block a slice belongs to.
  size_t block_of(size_t slice) const { return loaded_->held()[slice].block; }
  Index rows_of_block(size_t block) const {
    return first_row_of_block(block + 1) - first_row_of_block(block);
  }
  /// With all blocks' rows numbered in one sequence.
  Index first_row_of_block(size_t block) const {
    return loaded_->first_rows()[loaded_->runs()[block]];
  }

  double bytes_held();
  double bytes_read();

 private:
  void open(bool screening);

  std::optional<LoadedProblem> own_;
  const LoadedProblem* loaded_;
  std::optional<ObjectivePart> objective_;
  Vector x_;
  std::vector<std::unique_ptr<BlockSlice>> slices_;
  std::vector<ListedMultipliers> kept_;
  Evaluation found_;
};

}  // namespace sesqm
