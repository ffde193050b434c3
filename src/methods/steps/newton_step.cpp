#include "methods/steps/newton_step.h"

namespace sesqm {
/// Stiffnesses are relative to the Hessian's diagonal.
namespace newton_tuning {
/// Stiffer would drown the normal in rounding.
constexpr double kStiffest = 1e3;
/// The range in which a path begins: as soft as the damping, so that its first model is easy.
constexpr double kSoftestStart = 1e-9;
constexpr double kStiffestStart = 1e-3;
constexpr double kStiffening = 30;
/// Newton iterations for the guess that the stuck variables are known, and for each stage of a
/// path.
constexpr int kGuessIterations = 4;
constexpr int kStageIterations = 20;
/// Without convexity the soft stages of a path are often indefinite, so the guess gets more.
constexpr int kNonconvexGuessIterations = 10;
/// On a curved surface two to four iterations are usual. Many more, or shorter steps, mean that the
/// stuck variables are still unknown.
constexpr int kSurfaceIterations = 10;
constexpr int kSurfaceHalvings = 3;
/// Of the diagonal, so that a semidefinite Hessian factorises.
constexpr double kRoundingShift = 1e-14;
/// Damping rises gently so many times, by this factor, and then by its square.
constexpr int kGentleRaises = 4;
constexpr double kRaise = 4;
/// The model's residual must fall to this share, and a search's slope too.
constexpr double kAccuracy = 0.01;
/// With a factor, conjugate gradients only polish. Without, each iteration is a sweep.
constexpr int kPolishingIterations = 30;
constexpr double kPolishedAccuracy = 1e-6;
constexpr int kSweptIterations = 500;
}  // namespace newton_tuning

NewtonStep::NewtonStep(const Iterate& at, const Nonsmooth& nonsmooth, const Vector& scales,
                       Curvature& curvature, const Monitor& monitor)
    : at_(at),
      nonsmooth_(nonsmooth),
      scales_(scales),
      curvature_(curvature),
      monitor_(monitor),
      diagonal_(curvature.diagonal()) {}

bool NewtonStep::solve(bool convex, double& damping, ModelStep& step) {
  constexpr int kMostRaises = 25;
  if (!diagonal_.allFinite()) return false;
  for (int raises = 0; raises < kMostRaises; ++raises) {
    addend_.damping =
        damping * scales_.cwiseAbs2().cwiseInverse() + newton_tuning::kRoundingShift * diagonal_;
    if (solve_damped(convex, step)) return true;
    damping *= std::pow(newton_tuning::kRaise, raises < newton_tuning::kGentleRaises ? 1 : 2);
  }
  return false;
}

bool NewtonStep::solve_damped(bool convex, ModelStep& step) {
  if (!nonsmooth_.has_derivative()) {
    set_stiffness(1);
    return accelerated_step(
        at_, nonsmooth_, [&](const Vector& v, Vector& product) { multiply_damped(v, product); },
        steps_, step);
  }
  best_value_ = 0;
  if (nonsmooth_.is_curved()) {
    const Progress progress = follow_surface(step);
    if (progress != Progress::unfinished) return progress == Progress::converged;
  }
  // Once the stuck variables are known, the stiffest smoothing is right at once.
  Progress progress = follow_path(
      newton_tuning::kStiffest,
      convex ? newton_tuning::kGuessIterations : newton_tuning::kNonconvexGuessIterations, step);
  if (progress == Progress::unfinished) {
    const double softest = (addend_.damping.array() / (diagonal_ + addend_.damping).array()).mean();
    progress = follow_path(
        std::clamp(softest, newton_tuning::kSoftestStart, newton_tuning::kStiffestStart),
        newton_tuning::kStageIterations, step);
  }
  return progress != Progress::indefinite && best_value_ < 0;
}

// A straight step leaves a curved surface, and under a stiff smoothing must be cut short for that.
// Here each step is put back by the prox, and the multiplier comes from the model's gradient.
NewtonStep::Progress NewtonStep::follow_surface(ModelStep& step) {
  set_stiffness(newton_tuning::kStiffest);
  move_.setZero(at_.x.size());
  product_ = move_;
  Vector descent;
  Vector direction;
  double promised = 0;
  for (int done = 0; done < newton_tuning::kSurfaceIterations; ++done) {
    multiplier_ = -(at_.gradient + product_);
    smooth_at(move_, &addend_.derivative);
    addend_.derivative.sharpen();
    descent = multiplier_ - smoothed_.normal;
    if (done == 0) wanted_ = newton_tuning::kAccuracy * scaled_norm(descent);
    if (scaled_norm(descent) <= wanted_) return settle(step);
    if (!curvature_.prepare(addend_) || !solve_system(descent, direction))
      return Progress::indefinite;
    const double promise = descent.dot(direction);
    // The residual across the surface may be the rounding of x, times the stiffness.
    if (promise <= square(newton_tuning::kAccuracy) * promised) return settle(step);
    if (!slide(direction)) break;
    promised += promise;
  }
  return Progress::unfinished;
}

bool NewtonStep::slide(const Vector& direction) {
  constexpr double kRounding = 1e-13;
  const auto value = [&](const Vector& d, const Vector& product) {
    return (at_.gradient + product / 2).dot(d) + nonsmooth_.convex_value(at_.x + d);
  };
  const double size = std::abs(at_.convex) + at_.gradient.cwiseAbs().dot(at_.x.cwiseAbs());
  const double highest = value(move_, product_) + kRounding * size;
  Vector move;
  Vector product;
  for (int halvings = 0; halvings <= newton_tuning::kSurfaceHalvings; ++halvings) {
    smooth_at(move_ + std::ldexp(1.0, -halvings) * direction, nullptr);
    move = smoothed_.point - at_.x;
    multiply_damped(move, product);
    if (!(value(move, product) <= highest)) continue;
    move_.swap(move);
    product_.swap(product);
    return true;
  }
  return false;
}

NewtonStep::Progress NewtonStep::settle(ModelStep& step) {
  const Vector d = smoothed_.point - at_.x;
  const double slope = at_.gradient.dot(d) + convex_rise(at_, smoothed_, nonsmooth_);
  const double value = slope + d.dot(product_) / 2;
  if (!(value < 0)) return Progress::unfinished;
  step = smoothed_;
  step.leap_fall = slope < 0 ? 0 : -value;
  return Progress::converged;
}

void NewtonStep::set_stiffness(double relative) {
  addend_.stiffness = relative * (diagonal_ + addend_.damping);
  nonsmooth_.even_out(addend_.stiffness);
  steps_ = addend_.stiffness.cwiseInverse();
}

NewtonStep::Progress NewtonStep::follow_path(double stiffness, int iterations, ModelStep& step) {
  constexpr int kMostStiffRounds = 4;
  const bool is_first_try = stiffness == newton_tuning::kStiffest;
  set_stiffness(newton_tuning::kStiffest);
  move_.setZero(at_.x.size());
  product_ = move_;
  multiplier_ = -at_.gradient;
  smooth_at(move_, nullptr);
  multiplier_ = smoothed_.normal;
  wanted_ = newton_tuning::kAccuracy * scaled_norm(at_.gradient + multiplier_);
  for (int stiff_rounds = 0; stiff_rounds < kMostStiffRounds;) {
    set_stiffness(stiffness);
    const Progress progress = minimise_smoothed(iterations);
    // Curvature may be negative along variables that only a stiffer smoothing holds.
    if (progress == Progress::indefinite && stiffness == newton_tuning::kStiffest) return progress;
    if (progress != Progress::indefinite) {
      if (consider(step)) return Progress::converged;
      multiplier_ = smoothed_.normal;
    }
    if (progress == Progress::unfinished && is_first_try) break;
    stiff_rounds += stiffness == newton_tuning::kStiffest ? 1 : 0;
    stiffness = std::min(newton_tuning::kStiffening * stiffness, newton_tuning::kStiffest);
  }
  return Progress::unfinished;
}

void NewtonStep::smooth_at(const Vector& d, ProxDerivative* derivative) {
  smoothed_.normal = at_.x + d + multiplier_.cwiseProduct(steps_);
  smoothed_.point = smoothed_.normal;
  nonsmooth_.prox(smoothed_.point, steps_, derivative);
  smoothed_.normal = (smoothed_.normal - smoothed_.point).cwiseProduct(addend_.stiffness);
}

NewtonStep::Progress NewtonStep::minimise_smoothed(int iterations) {
  Vector descent;
  Vector direction;
  Vector product;
  for (int done = 0;; ++done) {
    smooth_at(move_, &addend_.derivative);
    descent = -(at_.gradient + product_ + smoothed_.normal);
    if (scaled_norm(descent) <= wanted_ / 2) return Progress::converged;
    if (done == iterations) return Progress::unfinished;
    if (!curvature_.prepare(addend_) || !solve_system(descent, direction))
      return Progress::indefinite;
    multiply_damped(direction, product);
    const double length = search_line(direction, product, -descent.dot(direction));
    move_ += length * direction;
    product_ += length * product;
    // What is left is the rounding of x.
    if (((length * direction).array().abs() <= 4 * kEpsilon * (at_.x + move_).array().abs())
            .all()) {
      smooth_at(move_, nullptr);
      return Progress::converged;
    }
  }
}

void NewtonStep::multiply_damped(const Vector& v, Vector& product) {
  if (monitor_.must_hurry()) throw Hurried();
  curvature_.multiply(v, product);
  product += addend_.damping.cwiseProduct(v);
}

// Preconditioned conjugate gradients.
bool NewtonStep::solve_system(const Vector& right_side, Vector& solution) {
  const bool factored = curvature_.is_factored();
  const int most_iterations =
      factored ? newton_tuning::kPolishingIterations : newton_tuning::kSweptIterations;
  const double accuracy = factored ? newton_tuning::kPolishedAccuracy : newton_tuning::kAccuracy;
  const double wanted = std::max(accuracy * scaled_norm(right_side), wanted_ / 4);
  solution.setZero(right_side.size());
  Vector residual = right_side;
  Vector direction = solution;
  Vector preconditioned;
  Vector product;
  double last = 1;
  for (int done = 0; done < most_iterations && scaled_norm(residual) > wanted; ++done) {
    preconditioned = residual;
    curvature_.precondition(addend_, preconditioned);
    const double size = residual.dot(preconditioned);
    direction = preconditioned + size / last * direction;
    last = size;
    multiply_damped(direction, product);
    addend_.derivative.multiply(direction, preconditioned);
    product += addend_.stiffness.cwiseProduct(direction - preconditioned);
    const double bend = direction.dot(product);
    if (!(bend > 0)) return false;
    solution += size / bend * direction;
    residual -= size / bend * product;
  }
  return true;
}

// The slope rises monotonically and piecewise smoothly; the Illinois rule finds its root.
double NewtonStep::search_line(const Vector& direction, const Vector& product, double first_slope) {
  constexpr int kMostTrials = 60;
  const double constant = (at_.gradient + product_).dot(direction);
  const double bend = product.dot(direction);
  const auto slope_at = [&](double length) {
    smooth_at(move_ + length * direction, nullptr);
    return constant + length * bend + smoothed_.normal.dot(direction);
  };
  const double flat = -newton_tuning::kAccuracy * first_slope;
  std::array lengths = {0.0, 1.0};
  std::array slopes = {first_slope, slope_at(1)};
  if (slopes[1] <= flat) return 1;
  for (int trials = 0, last_side = -1; trials < kMostTrials; ++trials) {
    const double length =
        (lengths[0] * slopes[1] - lengths[1] * slopes[0]) / (slopes[1] - slopes[0]);
    const double slope = slope_at(length);
    if (std::abs(slope) <= flat) return length;
    const int side = slope > 0 ? 1 : 0;
    if (side == last_side) slopes[1 - side] /= 4;
    lengths[side] = length;
    slopes[side] = slope;
    last_side = side;
  }
  return lengths[0];
}

bool NewtonStep::consider(ModelStep& step) {
  const Vector d = smoothed_.point - at_.x;
  Vector product;
  multiply_damped(d, product);
  const double slope = at_.gradient.dot(d) + convex_rise(at_, smoothed_, nonsmooth_);
  const double value = slope + std::max(d.dot(product), 0.0) / 2;
  const bool solves =
      value < 0 && scaled_norm(at_.gradient + product + smoothed_.normal) <= wanted_;
  if (solves || value < best_value_) {
    best_value_ = value;
    step = smoothed_;
  }
  return solves;
}

}  // namespace sesqm
