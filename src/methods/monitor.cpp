#include "methods/monitor.h"

#include <fmt/format.h>

#include <sstream>
#include <utility>

#include "linalg/mumps_factor.h"
#include "support/option_table.h"

namespace sesqm {
namespace {

/// A state that takes this long to copy could not be written in the moment that a signal leaves.
constexpr double kSlowSnapshotSeconds = 0.25;

}  // namespace

Monitor::Monitor(const Options& options, Evaluator& evaluator, double load_seconds, SaveState save)
    : options_(options),
      evaluator_(evaluator),
      save_(std::move(save)),
      max_iterations_(iteration_limit(options)),
      seconds_left_(options.time_limit - load_seconds) {
  history_.reserve(std::min<Index>(max_iterations_, 100000) + 1);
}

void Monitor::record(Index start, const Vector& x, const Certificate& certificate,
                     double smoothing) {
  const double residual =
      worse(worse(certificate.feasibility, certificate.stationarity), certificate.complementarity);
  history_.push_back({std::ssize(history_), start, evaluator_.counts().evaluations, seconds(),
                      certificate.objective, certificate.violation, residual, smoothing, step_,
                      std::exchange(reason_, {})});
  warn(take_mumps_complaint());
  if (options_.on_iteration && !options_.on_iteration(history_.back(), x)) told_to_stop_ = true;
}

void Monitor::note_step(std::string_view name) {
  if (name == step_) return;
  step_ = name;
  if ((", " + steps_ + ",").find(", " + std::string(name) + ",") != std::string::npos) return;
  steps_.append(steps_.empty() ? "" : ", ").append(name);
}

void Monitor::note_choice(std::string_view method, std::string_view reason) {
  reason_ = reason;
  choices_ += fmt::format("{} from iteration {}: {}\n", method, iterations(), reason);
}

std::vector<std::string> Monitor::choices() const {
  std::vector<std::string> lines;
  std::istringstream text(choices_);
  for (std::string line; std::getline(text, line);) lines.push_back(line);
  return lines;
}

std::optional<Status> Monitor::limit() const {
  if (told_to_stop_ || evaluator_.stop_requested()) return Status::interrupted;
  if (iterations() >= max_iterations_) return Status::iteration_limit;
  if (must_hurry()) return Status::time_limit;
  return std::nullopt;
}

bool Monitor::must_hurry() const {
  return evaluator_.stop_requested() || clock_.seconds() >= seconds_left_;
}

Status Monitor::cause_of_haste() const {
  return told_to_stop_ || evaluator_.stop_requested() ? Status::interrupted : Status::time_limit;
}

bool Monitor::checkpoint_is_due() const {
  return !options_.checkpoint.empty() && since_checkpoint_.seconds() >= options_.checkpoint_every;
}

bool Monitor::snapshot_is_due() const {
  constexpr double kLeastSecondsBetween = 0.5;
  constexpr double kMostShareOfTime = 0.03;
  return !options_.checkpoint.empty() &&
         since_snapshot_.seconds() >=
             std::max(kLeastSecondsBetween, snapshot_seconds_ / kMostShareOfTime);
}

bool Monitor::has_time_for_snapshot() const {
  return snapshot_seconds_ < kSlowSnapshotSeconds || !must_hurry();
}

void Monitor::take_snapshot(const std::function<NamedNumbers()>& find_state) {
  const Stopwatch clock;
  save_.hold(find_state());
  if (clock.seconds() >= kSlowSnapshotSeconds) write_checkpoint();
  snapshot_seconds_ = clock.seconds();
  since_snapshot_.lap();
}

void Monitor::write_checkpoint() {
  const std::string error = save_.write();
  since_checkpoint_.lap();
  if (!error.empty()) warn("no checkpoint was written, and any earlier one stays: " + error);
}

void Monitor::warn(const std::string& message) const {
  if (!message.empty() && options_.on_warning) options_.on_warning(message);
}

void Monitor::persist(const Archive& archive) {
  double seconds_so_far = seconds();
  archive("seconds", seconds_so_far);
  if (archive.restoring()) earlier_seconds_ = seconds_so_far;
  archive("evaluations", evaluator_.counts().evaluations);
  archive("hessian_products", evaluator_.counts().products);
  if (archive.has("steps")) archive("steps", steps_);
  if (archive.has("choices")) archive("choices", choices_);
  persist_history(archive.in("history"), history_);
}

void persist_history(const Archive& archive, std::vector<Iteration>& history) {
  const auto column = [&]<class Number>(const char* name, Number Iteration::*field) {
    std::vector<double> values;
    values.reserve(history.size());
    for (const Iteration& line : history) values.push_back(static_cast<double>(line.*field));
    archive(name, values);
    history.resize(values.size());
    for (size_t k = 0; k < values.size(); ++k) history[k].*field = static_cast<Number>(values[k]);
  };
  column("iteration", &Iteration::iteration);
  column("start", &Iteration::start);
  column("evaluations", &Iteration::evaluations);
  column("seconds", &Iteration::seconds);
  column("objective", &Iteration::objective);
  column("violation", &Iteration::violation);
  column("residual", &Iteration::residual);
  column("smoothing", &Iteration::smoothing);
}

}  // namespace sesqm
