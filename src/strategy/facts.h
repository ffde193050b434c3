// What the policy goes by: plain data. All work is counted in bytes that could be streamed
// meanwhile, so that a choice is reproducible.
#pragma once

#include "evaluate/loaded_problem.h"
#include "support/numbers.h"

namespace sesqm {

/// Checkpoints hold these by number.
enum class Algorithm {
  augmented_lagrangian,
  sqp,
  interior_point,
  primal_dual,
  low_rank,
  active_set,
  esqm,
  multinomial,
};

/// Of a problem and its options.
struct Facts {
  Overview size{};
  double tolerance = 1e-6;
  std::optional<Algorithm> asked{};  ///< by the option inner-step
  bool convex = false;
  bool warm = false;
  bool is_on_path = false;
  bool has_linear_objective = false;
  bool has_lower_bounds = false;
  bool has_one_norm_ball = false;
  Index longest_sum = 0;  ///< the rows of an affine `cvar` block or 1-norm ball
  bool has_costly_prox = false;
  bool has_fixed_diagonal = false;  ///< of the multipliers of its matrix inequalities
  bool has_costly_rows = false;     ///< beside a model in which they are linear
  bool has_conic_form = false;
  // What a method can take.
  bool suits_primal_dual = false;
  bool suits_low_rank = false;
  bool suits_active_set = false;
  bool suits_esqm = false;
  bool suits_multinomial = false;
};

/// Of the augmented Lagrangian method.
struct Progress {
  Index evaluations = 0;
  Index newton_steps = 0;
  bool has_ended = false;
  bool follows_ill_conditioning = false;  ///< that made another method give way
  double spent = 0;
  double promised = 0;  ///< the work that is left, by the trend of its residual
  double residual = kInfinity;
};

/// What is known of the cost of the interior-point method.
struct InteriorCost {
  enum class Knowledge { none, lower_bound, counted };

  Knowledge knowledge = Knowledge::none;
  double iteration = 0;
  double analysis = 0;    ///< that would turn the lower bound into a count
  bool may_fill = false;  ///< whether its system is sparse, and so may cost far more than the bound
  // Whether it would solve less than the whole, and what it would choose by.
  bool selects_by_sample = false;
  bool selects_by_iterate = false;
};

}  // namespace sesqm
