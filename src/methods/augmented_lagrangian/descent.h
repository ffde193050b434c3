#pragma once

#include "methods/augmented_lagrangian/expansion.h"
#include "methods/augmented_lagrangian/inner_step.h"
#include "methods/augmented_lagrangian/penalty_schedule.h"
#include "methods/augmented_lagrangian/tuning.h"
#include "methods/starts/starts.h"
#include "methods/steps/line_search.h"

namespace sesqm {

/// The method of multipliers from one start.
class Descent {
 public:
  using State = StartState;

  explicit Descent(Workspace& workspace);

  /// The first start of all is recorded in the history.
  void begin(const StartPlan& plan);
  /// Takes a step, recentres if it is time, and records the iteration. May throw Hurried, before it
  /// has changed anything.
  void advance();
  void resume() {
    if (state_ == State::running) evaluate(current_);
  }

  State state() const { return state_; }
  void retire() { state_ = State::unused; }
  double objective() const { return current_.objective(); }
  double work() const { return expansion_.work() > 0 ? expansion_.work() : inner_.work(); }
  Scaling& scaling() { return scaling_; }

  void persist(const Archive& archive);

 private:
  /// Once a ray is known, the objective is set aside and a feasible point is all that is sought.
  enum class Phase { optimising, seeking_feasibility };
  Phase phase() const { return ray_.size() == 0 ? Phase::optimising : Phase::seeking_feasibility; }

  void evaluate(Iterate& iterate);
  void reweigh();
  void complete(Iterate& iterate) const;
  /// Measures the current iterate and offers it as the best.
  void assess();
  bool is_feasible() const { return residuals_.feasibility <= work_.options.tolerance; }
  void record();

  bool find_finite_start();
  void nudge();
  void restart_at(const Vector& x);
  double first_length(const ModelStep& step) const;
  bool take_step();
  void end_round(bool stuck);
  bool remeasure();
  void renew_expansion();
  bool keeps_growing(double extent);
  bool rescale();
  /// Where no descent lowers it. `running` if that is no finding.
  State judge_violation();

  // Each of these returns whether it has dealt with the iteration.
  bool finish_if_done(double gate);
  bool finish_if_certified();
  bool finish_if_at_ray_origin();
  bool finish_if_infeasible(bool last_chance);
  bool finish_if_least_violated();
  bool finish_if_outrun();
  bool handle_divergence();
  bool look_for_ray();
  bool finish(State state);

  std::mt19937_64 bits() { return random_bits(work_.options.seed, number_, ++draws_); }
  LineSearch::Evaluate evaluation() {
    return [this](Iterate& iterate) { evaluate(iterate); };
  }

  Workspace& work_;
  State state_ = State::unused;
  Index number_ = 0;
  Index draws_ = 0;
  Iterate current_;
  Residuals residuals_;
  Scaling scaling_;
  InnerStep inner_;
  Expansion expansion_;
  PenaltySchedule schedule_;
  Vector origin_;
  Vector landmark_;          ///< where x was when it last passed `horizon_`
  double horizon_ = 0;       ///< how far x may go before it is asked why
  double floor_ = 0;         ///< how far a feasible objective may fall
  Index far_steps_ = 0;      ///< since x passed the first horizon
  double paced_extent_ = 0;  ///< of x, at the last multiple of kPacingSteps of those
  Vector ray_;
  Index suspicions_ = 0;  ///< rounds in a row that looked infeasible

  Iterate trial_;
};

}  // namespace sesqm
