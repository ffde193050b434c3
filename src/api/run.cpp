#include "api/run.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "api/checkpoints.h"
#include "api/explanation.h"
#include "api/leading.h"
#include "api/outcome.h"
#include "evaluate/outline.h"
#include "evaluate/row_transfer.h"
#include "kinds/in_source.h"
#include "kinds/operators/operator_kind.h"
#include "kinds/shapes.h"
#include "strategy/loop.h"
#include "support/option_table.h"

namespace sesqm {
namespace {

std::string schedule_name(const Options& options) {
  if (options.method != "paper") return "";
  const PaperOptions& paper = options.paper;
  return paper.schedule == "theory" ? "theory" : fmt::format("{}, {}", paper.rate, paper.log_rate);
}

std::vector<RankTimes> gather_times(const Worker& worker, LocalProblem& local,
                                    double load_seconds) {
  const RankTimes& own = worker.times();
  const std::array mine = {load_seconds, own.sweep,          own.communication, own.waiting,
                           own.step,     local.bytes_held(), local.bytes_read()};
  const std::vector<double> all = local.team().all_gather(mine);
  std::vector<RankTimes> times;
  for (size_t k = 0; k < all.size(); k += mine.size()) {
    times.push_back(
        {all[k], all[k + 1], all[k + 2], all[k + 3], all[k + 4], all[k + 5], all[k + 6]});
  }
  return times;
}

void describe_run(const Problem& problem, const Options& options, Result& result) {
  result.source = problem.source;
  result.method = options.method;
  result.schedule = schedule_name(options);
  result.tolerance = options.tolerance;
  result.maximize = problem.maximize;
  result.groups = problem.groups.to_vector();
  result.variable_names = problem.variable_names;
  result.weight = problem.regularizer.weight;
  result.shape = image_shape_of(
      find_matrix(problem, [](const Matrix& matrix) { return !image_shape_of(matrix).empty(); }));
}

/// The point and multipliers of the other endings have run off, and would spoil the next start.
bool is_worth_starting_from(const Result& result) {
  return result.status != Status::infeasible && result.status != Status::unbounded &&
         result.status != Status::numerical_error && result.x.allFinite();
}

/// All that a solve changes. Each step throws on all ranks or on none.
class Run {
 public:
  Run(const LoadedProblem& loaded, const Options& options, const RunSetting& setting)
      : setting_(setting),
        local_(loaded, options.screening),
        worker_(local_, options.stop_requested, options.time_limit,
                setting.load_seconds + clock_.seconds()) {
    local_.team().collectively([&] {
      options_ = options;
      options_.on_warning = [this, tell = options.on_warning](const std::string& message) {
        if (std::ranges::count(warnings_, message) > 0) return;
        warnings_.push_back(message);
        if (tell) tell(message);
      };
      if (!resume()) start();
    });
    load_seconds_ = setting.load_seconds + clock_.seconds();
  }

  Result solve() {
    lead_or_serve(worker_, [this](Evaluator& evaluator) { lead(evaluator); });
    local_.team().collectively([&] { broadcast_outcome(result_, local_.team()); });
    if (result_.certificate.proves_infeasible) {
      const double spent = local_.team().max(setting_.load_seconds + clock_.seconds());
      explain_proof(local_, options_, options_.time_limit - spent, result_);
    }
    local_.team().collectively([&] { complete_result(); });
    if (setting_.last != nullptr) setting_.last->swap(end_);
    return std::move(result_);
  }

 private:
  Checkpoints& checkpoints() { return worker_.services().get<Checkpoints>(); }

  bool resume() {
    if (options_.checkpoint.empty()) return false;
    const std::string schedule = schedule_name(options_);
    checkpoints().choose_file(options_.checkpoint,
                              options_.method + (schedule.empty() ? "" : " (" + schedule + ")"));
    std::optional<NamedNumbers> saved = options_.resume ? checkpoints().restore() : std::nullopt;
    if (saved) saved_ = std::move(*saved);
    return saved.has_value();
  }

  void start() {
    if (options_.start) {
      try {
        return keep_multipliers_of(*options_.start, local_);
      } catch (const InputError& error) {
        throw InputError(std::string("start: ") + error.what());
      }
    }
    if (setting_.last == nullptr || !setting_.last->has_value()) return;
    const WarmStart& last = setting_.last->value();
    options_.start = {last.x};
    std::ranges::copy(last.multipliers, local_.kept().begin());
    for (const auto& [name, factor] : last.factors) options_.start->factors[name] = factor;
  }

  void lead(Evaluator& evaluator) {
    std::ranges::for_each(local_.loaded().warnings(), options_.on_warning);
    const Deadline::Scope scope(&worker_.deadline());
    const SaveState save{
        .hold = [&](NamedNumbers state) { checkpoints().hold(evaluator, std::move(state)); },
        .write = [&] { return checkpoints().write(evaluator); }};
    const auto open = [&](std::optional<bool> convex) {
      return std::make_unique<Workspace>(local_.loaded().given(), options_, evaluator,
                                         load_seconds_, convex, save);
    };
    std::unique_ptr<Workspace> workspace;
    try {
      workspace = open(setting_.convex);
    } catch (const Abandoned&) {
      // That was the test of convexity, and the first evaluation will be abandoned too.
      workspace = open(false);
    }
    workspace->memory = setting_.memory;
    result_ = run_method(*workspace, saved_);
    result_.factors = std::move(workspace->factors);
    result_.warnings = std::move(warnings_);
  }

  void complete_result() {
    const Certificate& certificate = result_.certificate;
    // The worst violations are found in the judge's sweep, for which there may have been no time.
    const bool was_swept =
        !std::isnan(certificate.gap) || result_.status == Status::numerical_error;
    if (result_.status != Status::solved && was_swept && !certificate.proves_infeasible &&
        (result_.status == Status::infeasible || certificate.feasibility > options_.tolerance)) {
      result_.worst = worst_violations(local_);
      const double rounding = options_.tolerance * certificate.violation;
      std::erase_if(result_.worst, [&](const Violation& found) { return found.amount < rounding; });
    }
    result_.multipliers = kept_multipliers(local_, options_.gather_multipliers);
    result_.times = gather_times(worker_, local_, load_seconds_);
    describe_run(local_.loaded().given(), options_, result_);
    if (setting_.last != nullptr && is_worth_starting_from(result_)) {
      end_ = {result_.x, local_.kept(), result_.factors};
    }
  }

  Stopwatch clock_;
  RunSetting setting_;
  LocalProblem local_;
  Worker worker_;
  Options options_;
  NamedNumbers saved_;  ///< on rank 0, the state to resume from
  double load_seconds_ = 0;
  std::vector<std::string> warnings_;
  Result result_;
  std::optional<WarmStart> end_;
};

}  // namespace

void require_valid(const Options& options, const Problem& problem, const Team& team) {
  team.collectively([&] {
    validate(options);
    for (const Block& block : problem.constraints) {
      if (options.method != "paper" || !block.set.price) continue;
      rethrow_in(problem.source,
                 InputError("constraints/" + block.name +
                            "/price: the paper's method needs an objective that is smooth apart "
                            "from P1 and P2, and a price is not; use the recentred method"));
    }
    require_same_outline(options, team);
  });
}

Result run(const LoadedProblem& loaded, const Options& options, const RunSetting& setting) {
  return Run(loaded, options, setting).solve();
}

}  // namespace sesqm
