// What one row, or one piece, adds to an evaluation. Sweeps call these for each row, so they are
// inline.
#pragma once

#include <optional>

#include "evaluate/evaluation.h"
#include "evaluate/set_part.h"

namespace sesqm {

/// Counts the h of a row or piece as a violation, or as paid for. Returns what it pays.
inline double add_violation(const SetPart& set, Index place, double h, double scale,
                            Evaluation& sum) {
  if (h <= 0) return 0;
  if (!set.is_priced()) {
    sum.violation = worse(sum.violation, h);
    sum.scaled_violation = worse(sum.scaled_violation, h * scale);
    return 0;
  }
  const double paid = set.price(place) * h;
  sum.paid += paid;
  return paid;
}

/// There a row's penalty is linear in its value.
inline bool is_at_price(const SetPart& set, Index row, double y) {
  return set.is_priced() && std::abs(y) >= set.price(row);
}

/// A row of a set that treats each alone.
struct RowValue {
  Index row;
  double c;
  double scale;  ///< one over the length of its gradient
};

/// Adds its violation, and the residuals of the multiplier y. Returns what it pays.
[[gnu::always_inline]] inline double add_residuals(const SetPart& set, RowValue at, double y,
                                                   Evaluation& sum) {
  const Interval interval = set.interval(at.row);
  const double paid = add_violation(set, at.row, interval.h(at.c), at.scale, sum);
  const double pairing = interval.pairing(at.c, y);
  sum.slack += std::abs(paid - pairing);
  sum.pairing += pairing;
  sum.multiplier_squares += square(y / at.scale);
  return paid;
}

/// Adds those, and its penalty about the multiplier `centre`. Returns the new multiplier, unless
/// the penalty is flat there.
[[gnu::always_inline]] inline std::optional<double> add_penalty(const SetPart& set, RowValue at,
                                                                double centre, double weight,
                                                                Evaluation& sum) {
  const Interval interval = set.interval(at.row);
  const double stiffness = weight * at.scale * at.scale;
  const double z = at.c + centre / stiffness;
  const bool is_flat = interval.h(z) < 0;
  // The shift is (y - centre) / stiffness; this form of it keeps its digits when c is small.
  double shift = -centre / stiffness;
  double y = 0;
  bool at_price = false;
  if (!is_flat) {
    shift = at.c - interval.project(z);
    y = centre + stiffness * shift;
    if (interval.wrong_sign(y) > 0) y = 0;
    at_price = is_at_price(set, at.row, y);
    if (at_price) {
      y = std::copysign(set.price(at.row), y);
      shift = (y - centre) / stiffness;
    }
  }
  const double paid = add_residuals(set, at, y, sum);
  const double dual_gain = stiffness * shift * shift;
  const double penalty =
      (at_price ? interval.pairing(at.c, y) - dual_gain / 2 : shift * (y + centre) / 2) - paid;
  sum.penalty += penalty;
  sum.magnitude += std::abs(penalty) + paid;
  sum.dual_gain += dual_gain;
  return is_flat ? std::nullopt : std::optional(y);
}

}  // namespace sesqm
