#include "support/deadline.h"

#include <algorithm>
#include <utility>

namespace sesqm {
namespace {

/// The allowance. After SIGTERM, mpirun leaves its ranks about so long.
constexpr double kAllowedSeconds = 2;
constexpr double kAllowedShareOfLimit = 0.05;
/// Where in the allowance the stages end. The rest is for the last piece of work, and the files.
constexpr double kEndOfStepping = 0.2;
constexpr double kEndOfJudging = 0.5;

constexpr double kSecondsBetweenPolls = 0.05;
/// Of a fast core, so that no work is refused that might have ended in time.
constexpr double kMostBytesPerSecond = 5e10;

thread_local Deadline* current_deadline = nullptr;

}  // namespace

Deadline::Deadline(std::function<bool()> stop_requested, double time_limit, double spent)
    : stop_requested_(std::move(stop_requested)),
      limit_at_(time_limit - spent),
      limit_allowance_(std::max(kAllowedSeconds, kAllowedShareOfLimit * time_limit)) {}

void Deadline::enter(Stage stage) {
  if (std::exchange(stage_, stage) != stage) is_missed_ = false;
}

bool Deadline::poll() {
  if (!is_stopped() && stop_requested_ && stop_requested_()) note_stop();
  polled_at_ = clock_.seconds();
  return is_stopped();
}

// The request may have been waiting ever since the last poll.
void Deadline::note_stop() { stopped_at_ = std::min(stopped_at_, polled_at_); }

void Deadline::require(double seconds) {
  if (stage_ == Stage::writing) return;
  const double now = clock_.seconds();
  if (now - polled_at_ >= kSecondsBetweenPolls) poll();
  const double share = stage_ == Stage::stepping ? kEndOfStepping : kEndOfJudging;
  const double end =
      std::min(limit_at_ + share * limit_allowance_, stopped_at_ + share * kAllowedSeconds);
  is_missed_ = is_missed_ || now + seconds > end;
  if (is_missed_) throw Abandoned();
}

Deadline::Scope::Scope(Deadline* deadline) : outer_(std::exchange(current_deadline, deadline)) {}
Deadline::Scope::~Scope() { current_deadline = outer_; }

void check_deadline(double work) {
  if (current_deadline != nullptr) current_deadline->require(work / kMostBytesPerSecond);
}

}  // namespace sesqm
