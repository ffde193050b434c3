#pragma once

#include "methods/recentred/inner_step.h"
#include "methods/recentred/line_search.h"
#include "methods/recentred/penalty_schedule.h"

namespace sesqm {

/// Where and how one start begins.
struct StartPlan {
  Index number = 0;
  Vector x;
  double softness =
      1;              ///< the first penalty weight, over the one that is as stiff as the objective
  bool warm = false;  ///< from the evaluator's kept multipliers
};

/// The method of multipliers from one start, in one lane of the evaluator.
class Descent {
 public:
  enum class State { unused, running, solved, infeasible, unbounded, stalled, not_finite };

  Descent(Workspace& workspace, Index lane);

  /// The first start of all is recorded in the history.
  void begin(const StartPlan& plan);
  /// Finds the next step. Returns the first point that it will try, or null. May throw Hurried.
  const Vector* propose();
  bool has_proposal() const { return proposed_; }
  /// Takes that step, recentres if it is time, and records the iteration.
  void advance();

  State state() const { return state_; }
  void retire() { state_ = State::unused; }
  double objective() const { return current_.objective(); }
  double work() const { return inner_.work(); }
  const Vector& ray() const { return ray_; }
  Scaling& scaling() { return scaling_; }

  void persist(const Archive& archive);

 private:
  void evaluate(Iterate& iterate);
  void reweigh();
  /// Judges the current iterate and offers it as the best.
  void assess();
  bool find_finite_start();
  void restart_at(const Vector& x);
  void nudge();
  bool take_step();
  double first_length() const;
  void end_round(bool stuck);
  bool remeasure();
  bool finish_if_certified();
  bool finish_if_infeasible();
  bool handle_divergence();
  void finish(State state);
  std::mt19937_64 bits() { return random_bits(work_.options.seed, number_, ++draws_); }
  LineSearch::Evaluate evaluation() {
    return [this](Iterate& iterate) { evaluate(iterate); };
  }

  Workspace& work_;
  Index lane_;
  State state_ = State::unused;
  Index number_ = 0;
  Index draws_ = 0;
  Iterate current_;
  Residuals residuals_;
  Scaling scaling_;
  InnerStep inner_;
  PenaltySchedule schedule_;
  Vector origin_;
  Vector landmark_;       ///< where x was when it last passed `horizon_`
  double horizon_ = 0;    ///< how far x may go before it is asked why
  double floor_ = 0;      ///< a feasible objective below it counts as unbounded
  Vector ray_;            ///< once found, all that remains is to find a feasible point
  Index suspicions_ = 0;  ///< rounds in a row that looked infeasible

  Iterate trial_;
  bool proposed_ = false;
  const ModelStep* proposal_ = nullptr;
};

}  // namespace sesqm
