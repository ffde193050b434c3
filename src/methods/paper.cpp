// sESQM, as Xu, Pong and Zhang give it (arXiv:2606.13343).
#include <fmt/format.h>

#include "methods/method.h"
#include "methods/paper_schedule.h"

namespace sesqm {
namespace {

class PaperMethod final : public Method {
 public:
  explicit PaperMethod(Workspace& workspace)
      : work_(workspace), paper_(workspace.options.paper), curvature_(paper_.initial_curvature) {}

  void begin() override {
    current_.x = work_.start;
    evaluate_afresh();
    report();
    if (!current_.is_finite()) ending_ = Ending::not_finite;
  }

  void step() override {
    if (!find_trial()) {
      ending_ = Ending::no_step;
      return;
    }
    const double length = (trial_.x - current_.x).norm();
    const double old_gamma = gamma();
    const double c2 = paper_.c2 / std::max(1.0, paper_.gamma0 * paper_.mu0);
    streak_ = meets_stopping_test(length) ? streak_ + 1 : 0;
    if (trial_smoothed_.value > mu() / 4 && length <= c2 * mu() * gamma()) ++penalty_failures_;
    ++iteration_;
    smoothed_ = work_.evaluator.smooth_again(mu());
    find_gradient(trial_);
    estimate_curvature(old_gamma);
    std::swap(current_, trial_);
    report();
    if (streak_ >= paper_.stop_streak) ending_ = Ending::stopping_test;
    if (!current_.is_finite()) ending_ = Ending::not_finite;
  }

  bool finished() const override { return ending_ != Ending::none; }

  // The published method returns its last point; only a run that was cut short returns its best.
  Verdict conclude(std::optional<Status> limit) override {
    if (limit == Status::interrupted || limit == Status::time_limit) return {*limit};
    if (ending_ == Ending::not_finite) {
      return {Status::numerical_error,
              "A function or its gradient is not finite at the last point."};
    }
    if (ending_ == Ending::no_step) evaluate_afresh();
    const Certificate last = work_.judge.certificate(current_);
    if (current_.is_finite()) work_.best.replace(current_, last, Grade::other);
    Advice unheeded;
    if (last.holds(work_.options.tolerance) &&
        work_.judge_and_offer(current_.x, unheeded).certified)
      return {Status::solved};
    return {limit.value_or(Status::stalled), explain(last)};
  }

  void persist(const Archive& archive) override {
    archive("x", current_.x);
    archive("iteration", iteration_);
    archive("penalty_failures", penalty_failures_);
    archive("curvature", curvature_);
    archive("streak", streak_);
    archive("ending", ending_);
    if (archive.restoring()) evaluate_afresh();
  }

 private:
  enum class Ending { none, stopping_test, no_step, not_finite };

  double mu() const { return smoothing_at(paper_, iteration_); }
  double gamma() const { return objective_weight_at(paper_, penalty_failures_); }
  double merit(const Iterate& iterate, const Smoothed& smoothed) const {
    return gamma() * iterate.objective() + smooth_plus(smoothed.value, mu());
  }

  Smoothed find_values(Iterate& iterate) {
    iterate.add_nonsmooth(work_.nonsmooth);
    return work_.evaluator.smooth_at(iterate.x, mu(), iterate.at.objective);
  }

  /// With the multipliers v / gamma, so that the merit's gradient is gamma G.
  void find_gradient(Iterate& iterate) {
    work_.evaluator.pull(smooth_plus_slope(smoothed_.value, mu()) / (mu() * gamma()), iterate.at);
    iterate.sum_gradient();
  }

  void evaluate_afresh() {
    smoothed_ = find_values(current_);
    find_gradient(current_);
  }

  bool find_trial() {
    double curvature = curvature_;  // L
    for (Index trials = 0; trials < paper_.max_trials; ++trials) {
      steps_.setConstant(current_.x.size(), mu() * gamma() / curvature);
      trial_.x = current_.x - steps_[0] * current_.gradient;
      work_.nonsmooth.prox(trial_.x, steps_);
      trial_smoothed_ = find_values(trial_);
      const double decrease = paper_.c1 * (trial_.x - current_.x).squaredNorm() / (2 * mu());
      const double reached = merit(trial_, trial_smoothed_);
      if (std::isfinite(reached) && reached <= merit(current_, smoothed_) - decrease) return true;
      curvature *= paper_.curvature_growth;
    }
    return false;
  }

  bool meets_stopping_test(double length) const {
    const double allowed = paper_.stop_tolerance * std::max(1.0, trial_.x.norm());
    if (length / std::min(1.0, mu() * gamma()) > allowed) return false;
    const auto& [g, smoothed_g, linear] = trial_smoothed_;
    if (g == -kInfinity) return true;
    const double multiplier = smooth_plus_slope(smoothed_g, mu()) / gamma();
    return std::max({g, std::abs(multiplier * g), g - linear}) <= allowed;
  }

  /// The Barzilai-Borwein estimate that the next search begins with.
  void estimate_curvature(double old_gamma) {
    change_ = old_gamma * (trial_.at.objective_gradient - current_.at.objective_gradient) +
              gamma() * trial_.at.pullback - old_gamma * current_.at.pullback;
    const double secant = std::abs((trial_.x - current_.x).dot(change_));
    const double estimate = mu() * change_.squaredNorm() / secant;
    const bool usable = std::sqrt(secant) > paper_.secant_floor &&
                        estimate >= paper_.min_curvature && estimate <= paper_.max_curvature;
    curvature_ =
        usable ? estimate : std::clamp(curvature_ / 2, paper_.min_curvature, paper_.max_curvature);
  }

  void report() {
    const Certificate certificate = work_.judge.certificate(current_);
    work_.offer(current_, certificate, certificate.feasibility);
    work_.monitor.record(0, current_.x, certificate, mu());
  }

  std::string explain(const Certificate& last) const {
    if (last.feasibility > work_.options.tolerance && smoothed_.h > mu() / 4) {
      return fmt::format(
          "The point is infeasible because the penalty is too weak: it is exact only once 1/gamma "
          "(now {:.3g}) exceeds the size of the multipliers. Lower gamma0, or use the recentred "
          "method.",
          1 / gamma());
    }
    const char* cause = ending_ == Ending::no_step         ? "No trial step lowered the merit. "
                        : ending_ == Ending::stopping_test ? "The paper's stopping test held. "
                                                           : "";
    return fmt::format(
        "{}The paper's method is only as accurate as its smoothing, which ended at "
        "mu = {:.3g}.",
        cause, mu());
  }

  Workspace& work_;
  const PaperOptions& paper_;
  Iterate current_;
  Iterate trial_;
  Smoothed smoothed_;
  Smoothed trial_smoothed_;
  Index iteration_ = 0;         ///< k
  Index penalty_failures_ = 0;  ///< t
  double curvature_;            ///< L_k0
  Index streak_ = 0;
  Ending ending_ = Ending::none;
  Vector steps_;
  Vector change_;
};

}  // namespace

std::unique_ptr<Method> make_paper_method(Workspace& workspace) {
  return std::make_unique<PaperMethod>(workspace);
}

}  // namespace sesqm
