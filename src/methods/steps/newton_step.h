#pragma once

#include "methods/monitor.h"
#include "methods/steps/curvature.h"
#include "methods/steps/model_step.h"

namespace sesqm {

/// Thrown to leave an iteration when the run must end at once.
struct Hurried {};

/// The prox step in the metric of the damped Hessian.
///
/// Such a model may be very ill-conditioned, so it gets the same treatment as the whole problem: P1
/// and C are smoothed about a multiplier, and semismooth Newton with exact searches minimises that.
/// It needs only the derivative of the prox, whatever the regulariser and the domain.
class NewtonStep {
 public:
  NewtonStep(const Iterate& at, const Nonsmooth& nonsmooth, const Vector& scales,
             Curvature& curvature, const Monitor& monitor);

  /// Raises `damping` until the model is convex enough to give a step that descends.
  bool solve(bool convex, double& damping, ModelStep& step);

 private:
  enum class Progress { converged, unfinished, indefinite };

  bool solve_damped(bool convex, ModelStep& step);
  /// Tightens the smoothing from `stiffness` on, with so many Newton iterations for each.
  Progress follow_path(double stiffness, int iterations, ModelStep& step);
  /// Newton's method along the spheres and cones that hold the variables.
  Progress follow_surface(ModelStep& step);
  /// Moves along a tangent and back to that surface. False if the model only rises.
  bool slide(const Vector& direction);
  /// Takes smoothed_ as the step, if the model is lower there.
  Progress settle(ModelStep& step);
  void set_stiffness(double relative);
  Progress minimise_smoothed(int iterations);
  /// The prox point and its normal for the move `d`, into smoothed_.
  void smooth_at(const Vector& d, ProxDerivative* derivative);
  bool solve_system(const Vector& right_side, Vector& solution);
  double search_line(const Vector& direction, const Vector& product, double first_slope);
  void multiply_damped(const Vector& v, Vector& product);
  /// Keeps smoothed_ in `step` if it is the best so far; true if it solves the model.
  bool consider(ModelStep& step);
  double scaled_norm(const Vector& gradient) const { return gradient.cwiseProduct(scales_).norm(); }

  const Iterate& at_;
  const Nonsmooth& nonsmooth_;
  const Vector& scales_;
  Curvature& curvature_;
  const Monitor& monitor_;
  Vector diagonal_;
  Addend addend_;
  Vector steps_;
  Vector multiplier_;
  Vector move_;     ///< d
  Vector product_;  ///< of the damped Hessian with it
  ModelStep smoothed_;
  double wanted_ = 0;
  double best_value_ = 0;
};

}  // namespace sesqm
