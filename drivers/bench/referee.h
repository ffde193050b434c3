#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "support/numbers.h"
#include "support/stopwatch.h"

namespace sesqm::bench {

/// Sees every point that a peer evaluates, trial points too, and notes when one is first accurate.
/// A point's error is the larger of its relative gap and the certificate's feasibility.
struct Referee {
  double optimum = 0;
  double time_cap = 0;

  Stopwatch clock{};
  int evaluations = 0;
  double least_error = kInfinity;
  std::optional<double> seconds_to_rough{};     ///< 1e-4
  std::optional<double> seconds_to_accurate{};  ///< 1e-6

  void see(double objective, double feasibility) {
    const double now = clock.seconds();
    if (is_over() || std::isnan(objective + feasibility)) return;
    ++evaluations;
    const double gap = std::abs(objective - optimum) / std::max(1.0, std::abs(optimum));
    least_error = std::min(least_error, std::max(gap, feasibility));
    if (least_error <= 1e-4 && !seconds_to_rough) seconds_to_rough = now;
    if (least_error <= 1e-6) seconds_to_accurate = now;
  }

  bool is_over() const { return seconds_to_accurate || clock.seconds() > time_cap; }
};

}  // namespace sesqm::bench
