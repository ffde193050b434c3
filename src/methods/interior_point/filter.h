#pragma once

#include <vector>

#include "methods/archive.h"

namespace sesqm::interior {

struct Merit {
  double violation = 0;
  double objective = 0;  ///< with the barrier
};

/// Accepts a step that lowers the violation or the objective, and never a point that an earlier
/// one beats on both. The rules are those of Waechter and Biegler.
class Filter {
 public:
  void begin(double first_violation) { scale_ = std::max(1.0, first_violation); }
  void clear() { corners_.clear(); }

  bool passes(const Merit& merit) const;
  void forbid(const Merit& merit);
  /// `slope` is the objective's, along the direction of which `length` was taken. Forbids `from` if
  /// the step is accepted for anything but the fall that the slope promised.
  bool accepts(const Merit& from, const Merit& to, double slope, double length);

  void persist(const Archive& archive);

 private:
  double scale_ = 1;             ///< of violations
  std::vector<double> corners_;  ///< a violation and an objective in turn
};

}  // namespace sesqm::interior
