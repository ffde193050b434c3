// How a run that must end gets out of whatever it is doing. Long work is cut into pieces, and calls
// check_deadline() between them.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>

#include "support/stopwatch.h"

namespace sesqm {

/// Unwinds work for which no time is left. What that work was changing may be half done.
struct Abandoned {};

/// One rank's time limit, and its requests to stop. Either begins an allowance, of which each stage
/// of the run's end may use up a further share.
class Deadline {
 public:
  enum class Stage {
    stepping,  ///< the iteration at hand may still come to its end
    judging,   ///< the returned point gets its certificate
    writing,   ///< is never abandoned
  };

  /// `spent` seconds of the time limit are already gone.
  explicit Deadline(std::function<bool()> stop_requested = {}, double time_limit = kNever,
                    double spent = 0);

  Stage stage() const { return stage_; }
  void enter(Stage stage);

  /// Asks for requests to stop. Returns whether there has been one.
  bool poll();
  /// For one that another rank has had.
  void note_stop();
  bool is_stopped() const { return stopped_at_ < kNever; }

  /// Throws Abandoned unless the stage has so many seconds left, and from then on until the next.
  void require(double seconds);

  /// While it lives, check_deadline() on this thread goes to that deadline, or with null to none.
  class Scope {
   public:
    explicit Scope(Deadline* deadline);
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope();

   private:
    Deadline* outer_;
  };

 private:
  static constexpr double kNever = std::numeric_limits<double>::infinity();

  std::function<bool()> stop_requested_;
  Stopwatch clock_;
  double limit_at_;  ///< these three are readings of the clock
  double polled_at_ = 0;
  double stopped_at_ = kNever;
  double limit_allowance_;
  Stage stage_ = Stage::stepping;
  bool is_missed_ = false;
};

/// Throws Abandoned if this thread's run has no time left. What cannot be cut gives its `work`, in
/// bytes that could be streamed meanwhile, and so is not begun unless it can end in time.
void check_deadline(double work = 0);

/// The same for a loop of many light turns, each of which gives its number.
inline void check_deadline_at(std::int64_t turn) {
  constexpr std::int64_t kTurnsBetween = 1 << 16;
  if (turn % kTurnsBetween == kTurnsBetween - 1) check_deadline();
}

}  // namespace sesqm
