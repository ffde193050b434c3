#include "methods/recentred/penalty_schedule.h"

#include <utility>

namespace sesqm {
namespace {

/// A round that ends with more stationarity than this has left the objective's whole force
/// unbalanced, and its multipliers are noise.
constexpr double kBalanced = 1;
/// Bounds on the ratio of one round's shift of the rows to the last's.
constexpr double kLittleCloser = 0.8;
constexpr double kNoCloser = 0.9;

}  // namespace

void PenaltySchedule::begin(double balanced, double softness) {
  reset();
  balanced_ = balanced;
  weight_ = softness * balanced;
  ceiling_ = 1e14 * balanced;
}

void PenaltySchedule::begin_round(const Residuals& residuals) {
  const double first = residuals.stationarity;
  const double fallen = std::min(0.1 * first, std::max(kBalanced, 1e-4 * first));
  // Rows in large units can need more stationarity than the certificate does.
  target_ = std::max(fallen, (residuals.primal() > tolerance_ ? 1e-2 : 0.5) * tolerance_);
  steps_ = idle_steps_ = 0;
  settled_ = false;
  best_stationarity_ = first;
}

// Rockafellar's test, with the model's promise for the gap: more steps would gain less than
// recentring.
void PenaltySchedule::note_step(const Residuals& residuals, bool fell, double promise) {
  ++steps_;
  settled_ = residuals.stationarity <= kBalanced && promise <= (careful_ ? 0.03 : 0.35);
  const bool improved = residuals.stationarity < 0.9 * best_stationarity_;
  if (improved) best_stationarity_ = residuals.stationarity;
  idle_steps_ = improved || fell ? 0 : idle_steps_ + 1;
}

bool PenaltySchedule::round_is_done(const Residuals& residuals) const {
  return residuals.stationarity <= target_ || settled_;
}

bool PenaltySchedule::is_stuck(bool second_order) const {
  return second_order ? idle_steps_ >= 6 || steps_ >= 200 : idle_steps_ >= 50 || steps_ >= 500;
}

double PenaltySchedule::growth(const Residuals& residuals, double ratio, bool stuck,
                               bool second_order) const {
  const double primal = stuck ? residuals.scaled_primal : residuals.primal();
  const bool primal_lags = residuals.primal() > tolerance_ &&
                           (primal > residuals.stationarity || (!stuck && ratio > kNoCloser));
  // Rounding in c, times the weight, is what Newton's steps cannot get past.
  if (!primal_lags) return stuck && second_order && idle_steps_ > 0 ? 0.25 : 1;
  if (second_order) return ratio > 0.25 ? 5 : 1;
  // BFGS pays for stiffness with longer rounds, so it gets more only while they are short, or
  // futile.
  return ratio > 0.5 && (steps_ <= 3 || (careful_ && ratio > kLittleCloser)) ? 2 : 1;
}

bool PenaltySchedule::end_round(const Residuals& residuals, double unrest, bool stuck,
                                bool second_order) {
  const double shift = std::sqrt(unrest / weight_);
  const double ratio = shift / std::exchange(last_shift_, shift);
  const double factor = growth(residuals, ratio, stuck, second_order);
  if (factor < 1) weight_ *= factor;
  const bool stiffer = factor > 1 && stiffen(factor);
  if (residuals.largest() < 0.9 * best_residual_) {
    best_residual_ = residuals.largest();
    idle_rounds_ = 0;
  } else if (stuck || !stiffer) {
    ++idle_rounds_;
  }
  careful_ = ratio > kLittleCloser;
  return ratio < kNoCloser;
}

bool PenaltySchedule::stiffen(double factor) {
  if (weight_ >= ceiling_) return false;
  weight_ *= factor;
  return true;
}

bool PenaltySchedule::has_stalled() const { return idle_rounds_ >= 25; }

void PenaltySchedule::forgive() { steps_ = idle_steps_ = idle_rounds_ = 0; }

void PenaltySchedule::persist(const Archive& archive) {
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
