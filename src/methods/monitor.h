#pragma once

#include <optional>

#include "evaluate/evaluator.h"
#include "methods/archive.h"
#include "sesqm/options.h"
#include "support/stopwatch.h"

namespace sesqm {

/// Counts iterations, keeps their history, and knows when a run must end or be saved.
class Monitor {
 public:
  /// `load_seconds` have already been spent of the time limit.
  Monitor(const Options& options, Evaluator& evaluator, double load_seconds, SaveState save = {});

  /// Adds a line to the history; the first is the start.
  void record(Index start, const Vector& x, const Certificate& certificate, double smoothing);
  /// Names the kind of step that the next lines are made by, with a string literal.
  void note_step(std::string_view name);
  /// All those names, in the order of their first use.
  const std::string& steps() const { return steps_; }

  /// The limit that has been reached, if any.
  std::optional<Status> limit() const;
  /// Whether to give up even in the middle of an iteration.
  bool must_hurry() const;
  bool checkpoint_is_due() const;
  /// A failure is only a warning.
  void write_checkpoint(const NamedNumbers& state);

  Index iterations() const { return std::max<Index>(std::ssize(history_) - 1, 0); }
  const std::vector<Iteration>& history() const { return history_; }
  /// Of solving, in this run and those that it resumes.
  double seconds() const { return earlier_seconds_ + clock_.seconds(); }

  void persist(const Archive& archive);

 private:
  const Options& options_;
  Evaluator& evaluator_;
  SaveState save_;
  Index max_iterations_;
  double seconds_left_;
  Stopwatch clock_;
  Stopwatch since_checkpoint_;
  double earlier_seconds_ = 0;
  bool told_to_stop_ = false;
  std::string_view step_;
  std::string steps_;
  std::vector<Iteration> history_;
};

/// A history as named numbers, and back.
void persist_history(const Archive& archive, std::vector<Iteration>& history);

}  // namespace sesqm
