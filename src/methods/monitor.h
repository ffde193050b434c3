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

  /// Says which method takes over, and why, with string literals.
  void note_choice(std::string_view method, std::string_view reason);
  /// All of those, a line each.
  std::vector<std::string> choices() const;

  /// The limit that has been reached, if any.
  std::optional<Status> limit() const;
  /// Whether to give up even in the middle of an iteration.
  bool must_hurry() const;
  /// Why work was abandoned, which may be before the time limit if it could not have ended by then.
  Status cause_of_haste() const;

  bool checkpoint_is_due() const;
  /// An abandoned iteration leaves no state to save, so one is held in memory now and then.
  bool snapshot_is_due() const;
  /// False if the run must end, and its state is too large for that. The file then has the last
  /// one.
  bool has_time_for_snapshot() const;
  void take_snapshot(const std::function<NamedNumbers()>& find_state);
  /// Of the last snapshot. A failure is only a warning.
  void write_checkpoint();

  Index iterations() const { return std::max<Index>(std::ssize(history_) - 1, 0); }
  const std::vector<Iteration>& history() const { return history_; }
  /// Of solving, in this run and those that it resumes.
  double seconds() const { return earlier_seconds_ + clock_.seconds(); }

  void persist(const Archive& archive);

 private:
  void warn(const std::string& message) const;

  const Options& options_;
  Evaluator& evaluator_;
  SaveState save_;
  Index max_iterations_;
  double seconds_left_;
  Stopwatch clock_;
  Stopwatch since_checkpoint_;
  Stopwatch since_snapshot_;
  double snapshot_seconds_ = 0;
  double earlier_seconds_ = 0;
  bool told_to_stop_ = false;
  std::string_view step_;
  std::string steps_;
  std::string_view reason_;  ///< for the next line of the history
  std::string choices_;
  std::vector<Iteration> history_;
};

/// A history as named numbers, and back.
void persist_history(const Archive& archive, std::vector<Iteration>& history);

}  // namespace sesqm
