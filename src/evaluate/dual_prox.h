#pragma once

#include "evaluate/block_slice.h"

namespace sesqm {

/// The prox of the conjugate of a set's indicator, or of its price, on multipliers that are held
/// densely. Each member takes a tile of rows, and may be collective.
class DualProx {
 public:
  struct Step {
    double length;  ///< sigma
    double relaxation;
  };

  virtual ~DualProx() = default;

  /// The least end of a tile that is not before this one.
  virtual Index tile_end(Index wanted) const { return wanted; }
  /// Moves y by the relaxation times the way to the prox at y + length * c. It may overwrite c.
  virtual void ascend(Step step, Index first, Vector& c, VectorOut y) = 0;
  /// Adds the violation, what is paid, and the slack.
  virtual void add_figures(Index first, const Vector& c, const VectorIn& y, Evaluation& sum) = 0;
};

/// For any set but a matrix inequality. The slice must outlive the result.
std::unique_ptr<DualProx> make_dual_prox(BlockSlice& slice);
/// For half the squared norm of the rows.
std::unique_ptr<DualProx> make_dual_prox_of_squares();

}  // namespace sesqm
