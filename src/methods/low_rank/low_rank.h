// Burer and Monteiro's method for sparse semidefinite programs: the augmented Lagrangian on a tall
// factor of the multiplier, whose rank grows along negative eigenvectors. x is its multiplier.
#pragma once

#include "methods/method.h"

namespace sesqm {

enum class LowRankFit {
  none,
  possible,
  with_fixed_diagonal,  ///< sparse, and the factor is bounded, which is where the method is best
};

LowRankFit fit_of_low_rank(Workspace& workspace);
std::unique_ptr<Method> make_low_rank_method(Workspace& workspace);

}  // namespace sesqm
