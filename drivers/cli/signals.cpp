#include "cli/signals.h"

#include <atomic>
#include <csignal>
#include <cstdint>
#include <ctime>
#include <filesystem>

#include "support/stopwatch.h"

namespace sesqm::cli {
namespace {

constexpr std::int64_t kNoSignalYet = -1;
std::atomic<std::int64_t> first_signal_ms = kNoSignalYet;
static_assert(std::atomic<std::int64_t>::is_always_lock_free, "a handler must not lock");

void note_stop_signal(int signal) {
  timespec clock{};
  clock_gettime(CLOCK_MONOTONIC, &clock);
  const std::int64_t now_ms = clock.tv_sec * 1000 + clock.tv_nsec / 1'000'000;
  std::int64_t first_ms = kNoSignalYet;
  if (first_signal_ms.compare_exchange_strong(first_ms, now_ms)) return;
  // One Ctrl-C can arrive twice, from the terminal and from a wrapper; hence the pause.
  if (signal == SIGINT && now_ms - first_ms >= 1000) {
    std::signal(SIGINT, SIG_DFL);
    std::raise(SIGINT);
  }
}

}  // namespace

void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = note_stop_signal;
  action.sa_flags = SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM, SIGUSR1}) sigaction(signal, &action, nullptr);
}

bool stop_signal_arrived() { return first_signal_ms != kNoSignalYet; }

std::function<bool()> stop_signal_or_file(const std::string& path) {
  // A shared file system must not be asked at every evaluation.
  constexpr double kSecondsBetweenLooks = 0.2;
  return [path, since_look = Stopwatch(), found = false]() mutable {
    if (!found && since_look.seconds() >= kSecondsBetweenLooks) {
      std::error_code unknown;
      found = std::filesystem::exists(path, unknown);
      since_look.lap();
    }
    return found || stop_signal_arrived();
  };
}

}  // namespace sesqm::cli
