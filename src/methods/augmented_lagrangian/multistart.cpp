// The augmented Lagrangian method: one or more descents, which take their steps in turn.
#include "methods/augmented_lagrangian/multistart.h"

#include <algorithm>
#include <deque>

#include "methods/augmented_lagrangian/descent.h"
#include "methods/steps/newton_step.h"

namespace sesqm {
namespace {

class Multistart final : public Method {
 public:
  using State = Descent::State;

  explicit Multistart(Workspace& workspace) : work_(workspace), starts_(workspace, true) {}

  void begin() override {
    open_lanes(starts_.lanes());
    for (Descent& descent : descents_) {
      if (starts_.begun() > 0) descent.scaling().adopt_scales(descents_.front().scaling());
      refill(descent);
    }
  }

  void step() override {
    while (descents_[turn_].state() != State::running) pass_turn();
    Descent& descent = descents_[turn_];
    try {
      if (!descent.has_proposal()) propose_together();
    } catch (const Hurried&) {
      return;
    }
    descent.advance();
    refill(descent);
    pass_turn();
  }

  bool finished() const override {
    const auto running = [](const Descent& descent) { return descent.state() == State::running; };
    return work_.best.grade() == Grade::proof || std::ranges::none_of(descents_, running);
  }

  Verdict conclude(std::optional<Status> limit) override {
    Verdict verdict = limit && !work_.may_ignore(*limit) ? Verdict{*limit} : judge_endings();
    const std::string starts = starts_.describe();
    verdict.message += (verdict.message.empty() || starts.empty() ? "" : " ") + starts;
    verdict.starts = starts_.begun();
    return verdict;
  }

  void persist(const Archive& archive) override {
    Index lanes = std::ssize(descents_);
    archive("lanes", lanes);
    if (archive.restoring()) open_lanes(lanes);
    archive("turn", turn_);
    starts_.persist(archive.in("starts"));
    for (Index lane = 0; lane < lanes; ++lane) {
      descents_[lane].persist(archive.in("lane_" + std::to_string(lane)));
    }
  }

 private:
  void open_lanes(Index count) {
    work_.evaluator.open_lanes(count);
    for (Index lane = 0; lane < count; ++lane) descents_.emplace_back(work_, lane);
    points_.resize(count);
  }

  void pass_turn() { turn_ = (turn_ + 1) % std::ssize(descents_); }

  /// Beside a proof, or an objective that has fallen through the floor, no local minimum matters.
  bool is_settled() const {
    const Incumbent& best = work_.best;
    return best.grade() == Grade::proof ||
           (starts_.count_of(State::ran_off) > 0 && best.grade() == Grade::feasible &&
            std::abs(best.certificate().objective) > Tuning::kBottomless);
  }

  /// Notes a descent that has ended, and gives its lane to the next start.
  void refill(Descent& descent) {
    while (descent.state() != State::running) {
      if (descent.state() != State::unused)
        starts_.note_end(descent.state(), descent.objective(), descent.work());
      descent.retire();
      if (is_settled() || !starts_.wants_another()) return;
      descent.begin(starts_.plan_next(descent.scaling()));
    }
  }

  void propose_together() {
    Index count = 0;
    for (size_t lane = 0; lane < descents_.size(); ++lane) {
      Descent& descent = descents_[lane];
      const bool is_due = descent.state() == State::running && !descent.has_proposal();
      points_[lane] = is_due ? descent.propose() : nullptr;
      count += points_[lane] != nullptr ? 1 : 0;
    }
    if (count > 1) work_.evaluator.announce(points_);
  }

  Verdict judge_endings() const {
    if (const std::optional<Verdict> established = work_.established()) return *established;
    if (!work_.convex && work_.best.grade() == Grade::evidence_of_infeasibility) {
      return {Status::infeasible,
              "No small move lowers the violation. The problem is not known to be convex, so this "
              "is a local finding: there may be feasible points elsewhere."};
    }
    if (starts_.count_of(State::level) > 0) {
      return {Status::stalled,
              "The violated rows have no slope here, or one that overflows, so nothing shows where "
              "they hold. Try a start nearer to a solution, or rescale them."};
    }
    if (starts_.count_of(State::ran_off) > 0) return {Status::stalled, work_.describe_runaway()};
    if (starts_.count_of(State::stalled) == 0 && starts_.count_of(State::not_finite) > 0) {
      return {Status::numerical_error,
              "A function or its gradient is not finite where it is needed."};
    }
    return {Status::stalled,
            "The residuals stopped falling. The tolerance may be below what rounding allows, the "
            "constraints may be degenerate at the solution, or a derivative may be wrong."};
  }

  Workspace& work_;
  Starts starts_;
  std::deque<Descent> descents_;
  Index turn_ = 0;
  std::vector<const Vector*> points_;
};

}  // namespace

std::unique_ptr<Method> make_augmented_lagrangian_method(Workspace& workspace) {
  return std::make_unique<Multistart>(workspace);
}

}  // namespace sesqm
