#include "methods/interior_point/filter.h"

#include "support/numbers.h"

namespace sesqm::interior {
namespace {

/// By this share of its violation, a point must improve on another.
constexpr double kFilterMargin = 1e-5;

}  // namespace

bool Filter::passes(const Merit& merit) const {
  constexpr double kMostViolation = 1e4;
  bool passes = merit.violation <= kMostViolation * scale_ && std::isfinite(merit.objective);
  for (size_t k = 0; k < corners_.size(); k += 2) {
    passes = passes && (merit.violation < corners_[k] || merit.objective < corners_[k + 1]);
  }
  return passes;
}

void Filter::forbid(const Merit& merit) {
  corners_.push_back((1 - kFilterMargin) * merit.violation);
  corners_.push_back(merit.objective - kFilterMargin * merit.violation);
}

bool Filter::accepts(const Merit& from, const Merit& to, double slope, double length) {
  constexpr double kSmallViolation = 1e-4;
  constexpr double kArmijo = 1e-8;
  constexpr double kSlopePower = 2.3;
  constexpr double kViolationPower = 1.1;
  constexpr double kRounding = 10 * kEpsilon;
  if (!passes(to)) return false;
  const double rise = to.objective - from.objective - kRounding * std::abs(from.objective);
  const bool aims_at_objective = slope < 0 && length * std::pow(-slope, kSlopePower) >
                                                  std::pow(from.violation, kViolationPower);
  if (aims_at_objective && rise <= kArmijo * length * slope) return true;
  if (aims_at_objective && from.violation <= kSmallViolation * scale_) return false;
  const double margin = kFilterMargin * from.violation;
  if (to.violation > from.violation - margin && rise > -margin) return false;
  forbid(from);
  return true;
}

void Filter::persist(const Archive& archive) {
  archive("scale", scale_);
  archive("corners", corners_);
}

}  // namespace sesqm::interior
