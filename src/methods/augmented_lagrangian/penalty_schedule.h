#pragma once

#include "methods/augmented_lagrangian/tuning.h"
#include "methods/residuals.h"

namespace sesqm {

/// When to recentre, and how stiff the penalty is. A round is the steps between two recentrings.
class PenaltySchedule {
 public:
  explicit PenaltySchedule(double tolerance) : tolerance_(tolerance) {}

  /// `balanced` is the weight that is as stiff as the objective.
  void begin(double balanced, double softness);
  void begin_round(const Residuals& residuals);
  /// `fell` says whether the merit did so by more than rounding. `promise` is the fall that the
  /// step's model predicted, over what recentring would now add to the merit.
  void note_step(const Residuals& residuals, bool fell, double promise);

  bool round_is_done(const Residuals& residuals) const;
  /// Whether the steps of this round have stopped helping.
  bool is_stuck(bool second_order) const;

  /// Sets the next round's weight.
  void end_round(const Residuals& residuals, double dual_gain, bool stuck, bool second_order);
  /// False if the weight is as large as it may be.
  bool stiffen(double factor);
  /// The judge has refused a point with this residual, and wants its errors `shortfall` times as
  /// large.
  void tighten(double residual, double shortfall);
  bool is_idling() const { return idle_rounds_ >= Tuning::kRoundsBeforeRescaling; }
  bool has_stalled() const { return idle_rounds_ >= Tuning::kIdleRounds; }
  /// Gives a new kind of step a fair trial.
  void forgive();

  /// What the residuals must reach before the judge is asked.
  double tolerance() const { return tolerance_; }
  double weight() const { return weight_; }
  double balanced_weight() const { return balanced_; }

  void persist(const Archive& archive);

 private:
  /// The factor for the weight, given the ratio of this round's shift of the rows to the last's.
  double growth(const Residuals& residuals, double ratio, bool stuck, bool second_order) const;

  double tolerance_;
  double balanced_ = 1;
  double weight_ = 1;
  double ceiling_ = kInfinity;
  double target_ = 0;
  double last_shift_ = kInfinity;
  Index steps_ = 0;
  double best_stationarity_ = kInfinity;  ///< of this round
  Index idle_steps_ = 0;
  bool settled_ = false;
  bool careful_ = false;  ///< whether the last round brought the constraints no closer
  double best_residual_ = kInfinity;
  Index idle_rounds_ = 0;
};

}  // namespace sesqm
