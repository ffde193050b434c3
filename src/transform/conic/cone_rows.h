#pragma once

#include "sesqm/array.h"

namespace sesqm::conic {

enum class ConeShape { zero, orthant, second_order, semidefinite, exponential, power };

struct ConeRows {
  ConeShape shape = ConeShape::zero;
  Index first = 0;
  Index size = 0;
  double exponent = 0;  ///< of a power cone

  /// Whether its rows may each have a scale of their own.
  bool is_separable() const { return shape == ConeShape::zero || shape == ConeShape::orthant; }
};

}  // namespace sesqm::conic
