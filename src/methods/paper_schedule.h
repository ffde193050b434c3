// The scalar formulas of the published algorithm.
#pragma once

#include <algorithm>
#include <cmath>

#include "sesqm/options.h"

namespace sesqm {

/// mu at iteration k.
inline double smoothing_at(const PaperOptions& paper, Index k) {
  if (k == 0) return paper.mu0;
  if (paper.schedule == "theory") return paper.mu0 / std::cbrt(1.0 + static_cast<double>(k));
  const Index within = k % (paper.plateau + 1);
  const double slowed = static_cast<double>(k - within) +
                        static_cast<double>(within) / static_cast<double>(paper.plateau + 1);
  const double share = std::min(1.0, slowed / static_cast<double>(paper.ramp));
  const double rate = paper.initial_rate + share * (paper.rate - paper.initial_rate);
  return paper.mu0 * std::pow(slowed + 1, -rate) *
         std::pow(std::log(slowed + 3), -share * paper.log_rate);
}

/// gamma, the objective's weight in the merit, after so many failed penalty tests.
inline double objective_weight_at(const PaperOptions& paper, Index failures) {
  return paper.gamma0 * std::pow(1.0 + static_cast<double>(failures), -paper.gamma_rate);
}

/// phi_mu: max(t, 0), smoothed.
inline double smooth_plus(double t, double mu) {
  return std::abs(t) > mu / 2 ? std::max(t, 0.0) : t * t / (2 * mu) + t / 2 + mu / 8;
}

inline double smooth_plus_slope(double t, double mu) { return std::clamp(t / mu + 0.5, 0.0, 1.0); }

}  // namespace sesqm
