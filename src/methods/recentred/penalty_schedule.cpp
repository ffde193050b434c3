#include "methods/recentred/penalty_schedule.h"

#include "support/tune.h"

namespace sesqm {

void PenaltySchedule::begin(double balanced, double softness, double tolerance) {
  *this = {};
  tolerance_ = tolerance;
  balanced_ = balanced;
  weight_ = softness * balanced;
  ceiling_ = 1e14 * balanced;
}

void PenaltySchedule::begin_round(const Residuals& residuals) {
  // Multipliers from a round that ended with more than the objective's force unbalanced are noise.
  const double fallen = std::min(0.1 * residuals.stationarity, std::max(TUNE(cap, 1), TUNE(fall2, 1e-4) * residuals.stationarity));
  target_ = std::max(fallen, (residuals.primal() > tolerance_ ? 1e-2 : 0.5) * tolerance_);
  steps_ = idle_steps_ = 0;
  settled_ = false;
  best_stationarity_ = residuals.stationarity;
}

void PenaltySchedule::note_step(const Residuals& residuals, bool fell, double promise) {
  settled_ = residuals.stationarity <= TUNE(cap, 1) && promise <= (careful_ ? TUNE(sig2, 0.03) : TUNE(sig, 0.35));
  ++steps_;
  const bool improved = residuals.stationarity < 0.9 * best_stationarity_;
  if (improved) best_stationarity_ = residuals.stationarity;
  idle_steps_ = improved || fell ? 0 : idle_steps_ + 1;
}

bool PenaltySchedule::round_is_done(const Residuals& residuals) const {
  return residuals.stationarity <= target_ || settled_;
}

bool PenaltySchedule::is_stuck(bool second_order) const {
  return second_order ? idle_steps_ >= 6 || steps_ >= TUNE(nsteps, 200)
                      : idle_steps_ >= 50 || steps_ >= 500;
}

bool PenaltySchedule::end_round(const Residuals& residuals, double unrest, bool stuck,
                                bool second_order) {
  unrest = std::sqrt(unrest / weight_);
  const double ratio = unrest / last_unrest_;
  last_unrest_ = unrest;
  const double before = weight_;
  const bool primal_lags = residuals.primal() > tolerance_ &&
                           ((stuck ? residuals.scaled_primal : residuals.primal()) > TUNE(lag, 1) * residuals.stationarity ||
                            (!stuck && ratio > TUNE(lagr, 0.9)));
  if (stuck && !primal_lags) {
    // Rounding in c, times the weight, is what the steps cannot get past.
    if (second_order && idle_steps_ > 0) weight_ /= 4;
  } else if (primal_lags && second_order) {
    if (ratio > TUNE(nratio, 0.25)) stiffen(TUNE(ngrow, 5));
  } else if (primal_lags && ratio > TUNE(ratio, 0.5) && ((careful_ && ratio > TUNE(cr, 0.8)) || steps_ <= TUNE(short, 3))) {
    stiffen(ratio > 0.9 ? TUNE(grow2, 2) : TUNE(grow1, 2));
  }
  const bool improved = residuals.largest() < 0.9 * best_residual_;
  if (improved) best_residual_ = residuals.largest();
  if (improved) idle_rounds_ = 0;
  if (!improved && (stuck || weight_ <= before)) ++idle_rounds_;
  careful_ = ratio > TUNE(cr, 0.8);
  return ratio < 0.9;
}

bool PenaltySchedule::stiffen(double factor) {
  if (weight_ >= ceiling_) return false;
  weight_ *= factor;
  return true;
}

bool PenaltySchedule::has_stalled() const { return idle_rounds_ >= TUNE(idle, 25); }

void PenaltySchedule::forgive() { steps_ = idle_steps_ = idle_rounds_ = 0; }

void PenaltySchedule::persist(const Archive& archive) {
  archive("tolerance", tolerance_);
  archive("balanced_weight", balanced_);
  archive("weight", weight_);
  archive("ceiling", ceiling_);
  archive("target", target_);
  archive("last_unrest", last_unrest_);
  archive("steps", steps_);
  archive("settled", settled_);
  archive("careful", careful_);
  archive("best_stationarity", best_stationarity_);
  archive("idle_steps", idle_steps_);
  archive("best_residual", best_residual_);
  archive("idle_rounds", idle_rounds_);
}

}  // namespace sesqm
