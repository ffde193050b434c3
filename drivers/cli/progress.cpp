#include "cli/progress.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "cli/console.h"
#include "support/option_table.h"

namespace sesqm::cli {
namespace {

constexpr double kSecondsBetweenLines = 30;
constexpr double kSecondsBetweenRedraws = 0.1;

/// 0, 1, 2, 5, 10, 20, ..., 90, 100, 200, ...
bool is_round_number(Index number) {
  if (number < 10) return number <= 2 || number == 5;
  while (number % 10 == 0) number /= 10;
  return number < 10;
}

// With the time left, a line stays within 80 columns; one that wrapped could not be redrawn.
std::string table_row(const Iteration& iteration) {
  return fmt::format("{:>7} {:>7} {:>16.9g} {:>9.2e} {:>9.2e} {:>8.2f}", iteration.iteration,
                     iteration.evaluations, iteration.objective, iteration.violation,
                     iteration.residual, iteration.seconds);
}

}  // namespace

Progress::Progress(const Options& options, bool live)
    : live_(live),
      tolerance_(options.tolerance),
      max_iterations_(iteration_limit(options)),
      time_limit_(options.time_limit) {}

void Progress::show(const Iteration& iteration) {
  const bool is_first = !first_;
  if (is_first) {
    first_ = iteration;
    best_residual_ = iteration.residual;
    print(fmt::format("\n{:>7} {:>7} {:>16} {:>9} {:>9} {:>8}\n", "iter", "evals", "objective",
                      "violation", "residual", "seconds"));
  }
  several_starts_ = several_starts_ || iteration.start > 0;
  best_residual_ = std::min(best_residual_, iteration.residual);
  latest_ = iteration;

  if (is_first || deserves_line(iteration)) print_line(iteration);
  if (live_ && iteration.seconds - drawn_at_ >= kSecondsBetweenRedraws) {
    print(fmt::format("\r{}  {}\x1b[K", table_row(iteration), time_left(iteration)));
    drawn_at_ = iteration.seconds;
    live_line_shown_ = true;
  }
}

void Progress::clear() {
  if (live_line_shown_) print("\r\x1b[K");
  live_line_shown_ = false;
}

void Progress::finish() {
  clear();
  if (first_ && latest_.iteration != printed_.iteration) print_line(latest_);
}

bool Progress::is_new(std::string_view step) const {
  return !step.empty() && std::ranges::find(steps_, step) == steps_.end();
}

bool Progress::deserves_line(const Iteration& iteration) const {
  return is_round_number(iteration.iteration) || is_new(iteration.step) ||
         iteration.seconds - printed_.seconds >= kSecondsBetweenLines;
}

void Progress::print_line(const Iteration& iteration) {
  clear();
  std::string line = table_row(iteration);
  if (several_starts_) line += fmt::format("  start {}", iteration.start + 1);
  if (is_new(iteration.step)) line += fmt::format("  {}", steps_.emplace_back(iteration.step));
  if (iteration.iteration > 0 && !iteration.reason.empty())
    line += fmt::format(": {}", iteration.reason);
  print(line + '\n');
  printed_ = iteration;
}

std::string Progress::time_left(const Iteration& iteration) const {
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - began_;
  const auto steps = static_cast<double>(iteration.iteration - first_->iteration);
  if (steps <= 0) return "";
  const double pace = (iteration.seconds - first_->seconds) / steps;
  const double to_limit =
      std::max(0.0, std::min(time_limit_ - elapsed.count(),
                             pace * static_cast<double>(max_iterations_ - iteration.iteration)));
  // Residuals tend to fall by a steady factor a second.
  const double fallen = std::log(first_->residual / best_residual_);
  const double to_tolerance =
      (iteration.seconds - first_->seconds) * std::log(best_residual_ / tolerance_) / fallen;
  const bool converging = fallen > 0 && to_tolerance >= 0 && to_tolerance < to_limit;
  return fmt::format(
      "{} {} left", converging ? '~' : '<',
      seconds_in_words(std::max(1.0, std::ceil(converging ? to_tolerance : to_limit))));
}

}  // namespace sesqm::cli
