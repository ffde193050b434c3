// The augmented Lagrangian method: one descent after another.
#include "methods/augmented_lagrangian/multistart.h"

#include "methods/augmented_lagrangian/descent.h"
#include "methods/steps/newton_step.h"

namespace sesqm {
namespace {

class Multistart final : public Method {
 public:
  using State = Descent::State;

  explicit Multistart(Workspace& workspace)
      : work_(workspace), starts_(workspace, true), descent_(workspace) {}

  void begin() override { refill(); }

  void step() override {
    try {
      descent_.advance();
    } catch (const Hurried&) {
      return;
    }
    refill();
  }

  void resume() override { descent_.resume(); }

  bool finished() const override {
    return work_.best.grade() == Grade::proof || descent_.state() != State::running;
  }

  Verdict conclude(std::optional<Status> limit) override {
    Verdict verdict = limit && !work_.may_ignore(*limit) ? Verdict{*limit} : judge_endings();
    const std::string starts = starts_.describe();
    verdict.message += (verdict.message.empty() || starts.empty() ? "" : " ") + starts;
    verdict.starts = starts_.begun();
    return verdict;
  }

  void persist(const Archive& archive) override {
    starts_.persist(archive.in("starts"));
    descent_.persist(archive.in("lane_0"));
    // Earlier releases ran several starts side by side. All but the first of those begin again.
    if (archive.restoring() && starts_.drop_unfinished(descent_.state() == State::running))
      refill();
  }

 private:
  /// Beside a proof, or an objective that has fallen through the floor, no local minimum matters.
  bool is_settled() const {
    const Incumbent& best = work_.best;
    return best.grade() == Grade::proof ||
           (starts_.count_of(State::ran_off) > 0 && best.grade() == Grade::feasible &&
            std::abs(best.certificate().objective) > Tuning::kBottomless);
  }

  /// Notes a descent that has ended, and begins the next.
  void refill() {
    while (descent_.state() != State::running) {
      if (descent_.state() != State::unused)
        starts_.note_end(descent_.state(), descent_.objective(), descent_.work());
      descent_.retire();
      if (is_settled() || !starts_.wants_another()) return;
      descent_.begin(starts_.plan_next(descent_.scaling()));
    }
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
  Descent descent_;
};

}  // namespace

std::unique_ptr<Method> make_augmented_lagrangian_method(Workspace& workspace) {
  return std::make_unique<Multistart>(workspace);
}

}  // namespace sesqm
