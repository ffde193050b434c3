#include "methods/augmented_lagrangian/penalty_schedule.h"

#include <algorithm>
#include <utility>

#include "methods/workspace.h"

namespace sesqm {

void PenaltySchedule::begin(double balanced, double softness) {
  balanced_ = balanced;
  weight_ = softness * balanced;
  ceiling_ = Tuning::kStiffest * balanced;
}

void PenaltySchedule::begin_round(const Residuals& residuals) {
  const double first = residuals.stationarity;
  const double fallen = std::min(Tuning::kRoundFall * first,
                                 std::max(Tuning::kBalanced, Tuning::kSteepestRoundFall * first));
  target_ = std::max(fallen, Tuning::kLastTarget * tolerance_);
  steps_ = idle_steps_ = 0;
  settled_ = false;
  best_stationarity_ = first;
}

void PenaltySchedule::note_step(const Residuals& residuals, bool fell, double promise) {
  ++steps_;
  settled_ = residuals.stationarity <= Tuning::kBalanced &&
             promise <= (careful_ ? Tuning::kCarefullySettled : Tuning::kSettled);
  const bool improved = residuals.stationarity < Tuning::kImproved * best_stationarity_;
  if (improved) best_stationarity_ = residuals.stationarity;
  idle_steps_ = improved || fell ? 0 : idle_steps_ + 1;
}

bool PenaltySchedule::round_is_done(const Residuals& residuals) const {
  return residuals.stationarity <= target_ || settled_;
}

bool PenaltySchedule::is_stuck(bool second_order) const {
  return second_order
             ? idle_steps_ >= Tuning::kIdleNewtonSteps || steps_ >= Tuning::kMostNewtonSteps
             : idle_steps_ >= Tuning::kIdleBfgsSteps || steps_ >= Tuning::kMostBfgsSteps;
}

double PenaltySchedule::growth(const Residuals& residuals, double ratio, bool stuck,
                               bool second_order) const {
  const double primal = stuck ? residuals.scaled_primal : residuals.primal();
  const bool primal_lags =
      residuals.primal() > tolerance_ &&
      (primal > residuals.stationarity || (!stuck && ratio > Tuning::kNoCloser));
  if (!primal_lags) return 1;
  if (second_order) return ratio > Tuning::kNewtonCloser ? Tuning::kNewtonGrowth : 1;
  const bool futile = careful_ && ratio > Tuning::kLittleCloser;
  const bool wanted = ratio > Tuning::kBfgsCloser && (steps_ <= Tuning::kShortRound || futile);
  return wanted ? Tuning::kBfgsGrowth : 1;
}

void PenaltySchedule::end_round(const Residuals& residuals, double dual_gain, bool stuck,
                                bool second_order) {
  const double shift = std::sqrt(dual_gain / weight_);
  const double ratio = shift / std::exchange(last_shift_, shift);
  const double factor = growth(residuals, ratio, stuck, second_order);
  const bool stiffer = factor > 1 && stiffen(factor);
  if (residuals.largest() < Tuning::kImproved * best_residual_) {
    best_residual_ = residuals.largest();
    idle_rounds_ = 0;
  } else if (stuck || !stiffer) {
    ++idle_rounds_;
  }
  careful_ = ratio > Tuning::kLittleCloser;
}

bool PenaltySchedule::stiffen(double factor) {
  if (weight_ >= ceiling_) return false;
  weight_ *= factor;
  return true;
}

void PenaltySchedule::tighten(double residual, double shortfall) {
  if (residual <= tolerance_) tolerance_ = gate_after(residual, shortfall);
}

void PenaltySchedule::forgive() { steps_ = idle_steps_ = idle_rounds_ = 0; }

void PenaltySchedule::persist(const Archive& archive) {
  if (archive.has("tolerance")) archive("tolerance", tolerance_);
  archive("balanced_weight", balanced_);
  archive("weight", weight_);
  archive("ceiling", ceiling_);
  archive("target", target_);
  archive("last_shift", last_shift_);
  archive("steps", steps_);
  archive("settled", settled_);
  archive("careful", careful_);
  archive("best_stationarity", best_stationarity_);
  archive("idle_steps", idle_steps_);
  archive("best_residual", best_residual_);
  archive("idle_rounds", idle_rounds_);
}

}  // namespace sesqm
