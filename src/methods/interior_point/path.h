// The ways in which the interior-point step follows the central path. Every rank runs the same one
// on its part, and all calls are collective.
#pragma once

#include "methods/archive.h"
#include "methods/interior_point/newton_system.h"

namespace sesqm::interior {

/// Where a path stands, in its own judgement.
struct Standing {
  double objective = 0;  ///< these two are in the user's units
  double violation = 0;
  double mu = 0;
  double primal = kInfinity;  ///< these three are relative
  double dual = kInfinity;
  double gap = kInfinity;
  /// How nearly z proves that no point is feasible, and v is a ray; 0 is exactly.
  double from_infeasible = kInfinity;
  double from_unbounded = kInfinity;
  bool ended = false;  ///< it can get no further

  double residual() const { return worse(worse(primal, dual), gap); }
};

class Path {
 public:
  Path(Program& program, NewtonSystem& system) : program_(program), system_(system) {}
  virtual ~Path() = default;

  virtual void begin() = 0;
  virtual void advance() = 0;
  virtual void persist(const Archive& archive);

  const Standing& standing() const { return standing_; }
  const PrimalDual& iterate() const { return at_; }
  bool is_objective_flat() const { return program_.largest(values_.gradient) == 0; }
  /// For each row in an orthant, the factor by which s / z has lately changed. It tends to zero
  /// where the row is active, and grows where it is slack, whatever the units (Tapia's indicator).
  Vector trend() const;

 protected:
  /// Finds the residuals and the standing at the iterate, from values_.
  void assess();
  void take(PrimalDual next);
  /// Takes the Hessian at the iterate.
  void update_hessian();
  /// The errors that would not hold the next iterate back.
  NewtonSystem::Accuracy accuracy() const;
  /// Counts an iteration, and ends the path after so many without a new least `measure`.
  void note_progress(double measure, Index patience);

  Program& program_;
  NewtonSystem& system_;
  PrimalDual at_;
  Values values_;
  Demand residuals_;  ///< without t
  Vector pull_;       ///< J'z
  double complementarity_ = 0;
  double primal_error_ = 0;
  double dual_error_ = 0;
  Standing standing_;
  Index iterations_ = 0;
  Index idle_ = 0;
  double least_measure_ = kInfinity;

 private:
  Eigen::MatrixX2d landmarks_;  ///< s / z at the last two points by which mu had fallen far
  double landmark_complementarity_ = kInfinity;
};

/// Mehrotra's predictor and corrector, for a convex program. The homogeneous embedding needs a
/// quadratic one; it is a little slower, but tends to a proof where there is no solution.
std::unique_ptr<Path> make_predictor_corrector(Program& program, NewtonSystem& system,
                                               bool homogeneous);
/// A line search with a filter, and inertia correction, for any program with polyhedral cones.
std::unique_ptr<Path> make_filter_search(Program& program, NewtonSystem& system);

}  // namespace sesqm::interior
