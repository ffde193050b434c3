#include "methods/augmented_lagrangian/evidence.h"

namespace sesqm {
namespace {

/// Past 1e20, which file formats take for infinity, so every finite bound has been met.
constexpr double kHorizon = 1e25;
/// The angles by which a ray may miss C, and the rows. One that misses those by more than rounding
/// may be the way to a distant optimum.
constexpr double kRayTolerance = 1e-9;
constexpr double kRowTolerance = 1e-14;

bool is_ray(const Vector& ray, const Iterate& at, const Nonsmooth& nonsmooth,
            const Scaling& scaling, bool affine, const LineSearch::Evaluate& evaluate) {
  Iterate far;
  const auto stays_feasible = [&](double distance) {
    far.x = at.x + distance * ray;
    nonsmooth.project(far.x);
    if (scaling.extent(far.x - at.x - distance * ray) > kRayTolerance * distance) return false;
    evaluate(far);
    return far.at.scaled_violation <= kRowTolerance * distance;
  };
  // A curved function magnifies the error in the direction, so it is tested less far out.
  const double near = 1e2 * scaling.extent(at.x);
  if (!stays_feasible(near)) return false;
  const double first_fall = at.objective() - far.objective();
  if (!(first_fall > kRayTolerance * scaling.force() * near) || !stays_feasible(100 * near))
    return false;
  if (!(at.objective() - far.objective() > 50 * first_fall)) return false;
  if (affine) return stays_feasible(std::max(kHorizon, near));
  far.x = at.x + kHorizon * ray;
  nonsmooth.project(far.x);
  return scaling.extent(far.x - at.x - kHorizon * ray) <= kRayTolerance * kHorizon;
}

}  // namespace

bool looks_infeasible(const Iterate& at, const Nonsmooth& nonsmooth, const Scaling& scaling,
                      bool convex) {
  /// How far to look, in sizes of x, and how much of the weighted violation may go on the way.
  constexpr double kConvexReach = 10;
  constexpr double kConvexLoss = 0.5;
  constexpr double kStationaryLoss = 1e-5;
  if (!(at.at.pairing > 0)) return false;
  const Vector& scales = scaling.scales();
  const Vector& slope = at.at.pullback;
  const double size = std::max(scaling.size(at.x), at.at.scaled_violation);
  const double reach = (convex ? kConvexReach : 1) * size;
  // The point of C, within reach, where the weighted violation is predicted to be least.
  Vector lowest = at.x;
  if (const double steepest = largest_magnitude(slope); steepest > 0)
    lowest -= 1e60 * (slope / steepest);
  nonsmooth.project(lowest);
  const Vector move = (lowest - at.x).cwiseMax(-reach * scales).cwiseMin(reach * scales);
  return -slope.dot(move) < (convex ? kConvexLoss : kStationaryLoss) * at.at.pairing;
}

Violated descend_on_violation(Iterate& at, const Nonsmooth& nonsmooth, const Scaling& scaling,
                              const LineSearch::Evaluate& evaluate) {
  constexpr double kClearFall = 1e-3;
  constexpr int kLengths = 16;
  evaluate(at);
  const double squares = at.at.penalty;
  const Vector descent = -at.at.pullback.cwiseProduct(scaling.scales().cwiseAbs2());
  if (!std::isfinite(squares) || !all_finite(descent)) return Violated::not_finite;
  // From the step of Gauss and Newton, or the size of x, on down.
  const double steepest = scaling.extent(descent);
  const Vector direction = descent / steepest;
  double length = std::min(-2 * squares / at.at.pullback.dot(direction), scaling.size(at.x));
  Iterate trial;
  for (int count = 0; count < kLengths && length > 0; ++count, length /= 3) {
    trial.x = at.x + length * direction;
    nonsmooth.project(trial.x);
    evaluate(trial);
    if (!(trial.at.penalty < (1 - kClearFall) * squares && trial.is_finite())) continue;
    std::swap(at, trial);
    return Violated::lowered;
  }
  return Violated::least;
}

Vector find_ray(const Vector& from, const Iterate& at, const Nonsmooth& nonsmooth,
                const Scaling& scaling, bool affine, const LineSearch::Evaluate& evaluate) {
  Vector ray = (at.x - from) / scaling.extent(at.x - from);
  if (!ray.allFinite()) return {};
  if (is_ray(ray, at, nonsmooth, scaling, affine, evaluate)) return ray;
  // Variables that merely settled meanwhile are no part of it.
  Vector cleaned = (ray.array().abs() > 1e-6 * scaling.scales().array()).select(ray, 0.0);
  if (cleaned != ray && is_ray(cleaned, at, nonsmooth, scaling, affine, evaluate)) return cleaned;
  return {};
}

}  // namespace sesqm
