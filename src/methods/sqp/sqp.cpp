#include "methods/sqp/sqp.h"

#include <algorithm>
#include <utility>

#include "evaluate/linearised_rows.h"
#include "kinds/shapes.h"
#include "methods/sqp/subproblem.h"
#include "methods/sqp/suitability.h"
#include "methods/starts/starts.h"

namespace sesqm {
namespace {

struct SqpConstants {
  /// A step gains about a digit, so its model is solved no further than to these shares of the
  /// residuals at its start.
  double primal_share = 0.15;
  double dual_share = 0.2;
  /// The rows need hold no more exactly than this share of the stationarity.
  double primal_slack = 0.3;
  /// Nor does a stationarity below this share of the rows' residual count.
  double dual_slack = 1e-3;
  /// Nor anything more exactly than this share of what the judge is asked at.
  double gate_share = 0.5;
  /// Rows are kept within so many typical changes of their bounds.
  double deviations = 2;
  /// The steps go on only while they bring the residual down by this factor every so many.
  double progress = 0.5;
  int most_idle_steps = 4;
  /// Rows look inconsistent if their violation never falls below this share of the first, or if the
  /// models' weight grows by the other factor.
  double persistent = 0.25;
  double runaway = 1e4;
};
constexpr SqpConstants kSqp;

class SqpMethod final : public Method {
 public:
  explicit SqpMethod(Workspace& workspace) : work_(workspace), starts_(workspace, false) {}

  void begin() override {
    open();
    Scaling& scaling = state_->scaling;
    state_->current.x = starts_.plan_next(scaling).x;
    scaling.measure_in_place(work_.start, random_bits(work_.options.seed, 0, 0));
    if (presumes_convexity() && !rows_look_costly(work_)) return give_way();
    if (work_.warm) {
      work_.evaluator.recall();
      work_.evaluator.recentre();
    }
    linearise(state_->current);
    if (!state_->current.is_finite()) return give_way();
    state_->model.reset(scaling.balanced_weight(state_->current));
    const Residuals at_start = record();
    if (!may_need_search()) return assess_start(at_start);
    if (!nudge()) return give_way();
    assess_start(offer());
  }

  void step() override {
    if (is_between_starts()) return begin_next_start();
    auto& [scaling, model, current, trial] = *state_;
    const double floor = kSqp.gate_share * gate_;
    const double dual = std::min(std::max(stationarity_, kSqp.dual_slack * primal_), 1.0);
    const double primal = std::max({kSqp.primal_share * primal_, kSqp.primal_slack * dual, floor});
    if (!model.solve(current, primal, std::max(kSqp.dual_share * dual, floor)))
      return give_up(weight_ran_away());
    work_.evaluator.recentre();
    trial.x = model.solution();
    // Along a random direction, a row changes by the step's length over the root of n.
    distance_ = kSqp.deviations * scaling.norm(trial.x - current.x) / std::sqrt(trial.x.size());
    if (linearise(trial).saw_nonconvexity()) return give_way();
    model.learn(current, trial);
    if (!trial.is_finite()) return give_way();
    std::swap(current, trial);
    work_.monitor.note_step("linearised");
    assess(record());
  }

  bool finished() const override {
    return is_between_starts() && !(searches() && starts_.wants_another());
  }
  bool has_given_way() const override { return !state_; }

  Verdict conclude(std::optional<Status> limit) override {
    Verdict verdict = limit && !work_.may_ignore(*limit) ? Verdict{*limit} : *work_.established();
    verdict.starts = starts_.begun();
    if (verdict.message.empty()) verdict.message = starts_.describe();
    return verdict;
  }

  void persist(const Archive& archive) override {
    const Archive own = archive.in("linearised");
    if (archive.restoring()) open();
    own("x", state_->current.x);
    own("distance", distance_);
    own("gate", gate_);
    own("primal", primal_);
    own("stationarity", stationarity_);
    own("mark", mark_);
    own("idle_steps", idle_steps_);
    if (own.has("starts/begun")) {
      starts_.persist(own.in("starts"));
      own("earlier_evaluations", earlier_evaluations_);
    } else {
      restore_older_starts(own);
    }
    state_->scaling.persist(own.in("scaling"));
    state_->model.persist(own.in("model"));
    if (archive.restoring()) linearise(state_->current);
  }

 private:
  /// Held only while these steps have the lead.
  struct State {
    explicit State(Workspace& workspace)
        : scaling(workspace.evaluator, workspace.nonsmooth), model(workspace, scaling) {}

    Scaling scaling;
    SqpSubproblem model;
    Iterate current;
    Iterate trial;
  };

  void open() {
    state_.emplace(work_);
    gate_ = work_.options.tolerance;
  }

  /// What cannot be inspected is taken to be convex until it shows otherwise.
  bool presumes_convexity() const { return !work_.convex && work_.options.inner_step == "auto"; }
  /// Then the other steps search for the lowest minimum as if these had never begun.
  bool may_need_search() const { return presumes_convexity() && !work_.warm; }
  /// Convex rows leave several minima only beside P2.
  bool searches() const {
    return work_.options.starts > 1 || (may_need_search() && has_concave_part(work_.problem));
  }
  bool is_between_starts() const { return starts_.ended() == starts_.begun(); }

  void restore_older_starts(const Archive& own) {
    Index start = 0;
    Index certified = 0;
    double minimum = 0;
    own("start", start);
    own("certified_starts", certified);
    own("minimum", minimum);
    while (starts_.begun() <= start) starts_.plan_next(state_->scaling);
    while (starts_.ended() < certified) starts_.note_end(StartState::solved, minimum, 0);
  }

  const LinearisedRows& linearise(Iterate& iterate) {
    ++work_.evaluator.counts().evaluations;
    const auto& rows =
        work_.evaluator.request<&LinearisedRows::linearise, LinearisedRows::kReading>(
            iterate.x, state_->scaling.scales(), distance_, may_need_search());
    std::swap(iterate.at, work_.evaluator.found());
    iterate.complete(work_.nonsmooth);
    return rows;
  }

  /// Leaves a start that may be a saddle. False if that shows the problem not to be convex.
  bool nudge() {
    auto& [scaling, model, current, trial] = *state_;
    auto bits = random_bits(work_.options.seed, 0, 1);
    current.x = scaling.nearby(current.x, Scaling::kNudge, bits);
    return !linearise(current).saw_nonconvexity() && current.is_finite();
  }

  void begin_next_start() {
    auto& [scaling, model, current, trial] = *state_;
    current.x = starts_.plan_next(scaling).x;
    work_.evaluator.clear_centre();
    distance_ = mark_ = kInfinity;
    gate_ = work_.options.tolerance;
    if (linearise(current).saw_nonconvexity() || !current.is_finite()) return give_way();
    model.reset(scaling.balanced_weight(current));
    assess_start(record());
  }

  void end_start(StartState state) {
    const Index evaluations = work_.evaluator.counts().evaluations;
    const auto sweeps =
        static_cast<double>(evaluations - std::exchange(earlier_evaluations_, evaluations));
    starts_.note_end(state, state_->current.objective(),
                     sweeps * work_.evaluator.overview().sweep_work);
    if (starts_.ended() == 1 && may_need_search() && lagrangian_bends_down(work_)) give_way();
  }

  /// Offers the iterate as the best point.
  Residuals offer() {
    auto& [scaling, model, current, trial] = *state_;
    scaling.note_visit(current.x);
    Residuals residuals = residuals_of(current, scaling, work_.judge);
    work_.offer(current, residuals.certificate, residuals.feasibility);
    return residuals;
  }

  /// The same, and enters it in the history.
  Residuals record() {
    Residuals residuals = offer();
    work_.monitor.record(starts_.begun() - 1, state_->current.x, residuals.certificate,
                         1 / state_->model.weight());
    return residuals;
  }

  /// Ends these steps if the iterate is certified or they make no progress.
  void assess(const Residuals& residuals) {
    primal_ = residuals.primal();
    stationarity_ = residuals.stationarity;
    const double residual = residuals.largest();
    if (work_.passes(state_->current.x, residual, gate_)) return end_start(StartState::solved);
    idle_steps_ = residual < kSqp.progress * mark_ ? 0 : idle_steps_ + 1;
    if (idle_steps_ == 0) mark_ = residual;
    if (idle_steps_ > kSqp.most_idle_steps) give_up(weight_ran_away() || violation_persists());
  }

  /// Progress counts from the first step, which may overshoot rows that had no slope.
  void assess_start(const Residuals& residuals) {
    assess(residuals);
    mark_ = kInfinity;
  }

  bool weight_ran_away() const {
    return state_->model.weight() * work_.monitor.history().front().smoothing > kSqp.runaway;
  }

  bool violation_persists() const {
    const std::vector<Iteration>& history = work_.monitor.history();
    const auto first = std::ranges::find_if(history, &Iteration::violation);
    const auto low = std::ranges::min_element(first, history.end(), {}, &Iteration::violation);
    return primal_ > stationarity_ && first != history.end() &&
           low->violation > kSqp.persistent * first->violation;
  }

  /// Bad conditioning calls for second-order steps, but first-order ones prove rows inconsistent
  /// far sooner. A later start that fails is merely left.
  void give_up(bool rows_resist) {
    if (starts_.ended() > 0) return end_start(StartState::stalled);
    work_.looks_ill_conditioned = !rows_resist;
    give_way();
  }

  void give_way() {
    work_.evaluator.drop_expansion();
    work_.evaluator.request<&LinearisedRows::close, Protocol{Protocol::never, Protocol::none}>();
    state_.reset();
    if (work_.best.grade() != Grade::none && !may_need_search()) work_.start = work_.best.x();
  }

  Workspace& work_;
  Starts starts_;
  std::optional<State> state_;
  double distance_ = kInfinity;  ///< from its bound, within which a row is kept
  double gate_ = 0;              ///< the residual at which the judge is asked
  double primal_ = kInfinity;
  double stationarity_ = kInfinity;
  double mark_ = kInfinity;  ///< the residual at the last progress
  int idle_steps_ = 0;
  Index earlier_evaluations_ = 0;  ///< of the starts that have ended
};

}  // namespace

std::unique_ptr<Method> make_sqp_method(Workspace& workspace) {
  return std::make_unique<SqpMethod>(workspace);
}

}  // namespace sesqm
