#include "methods/primal_dual/primal_step.h"

namespace sesqm {

PrimalStep::PrimalStep(Workspace& workspace) : work_(workspace) {
  const Objective& f = work_.problem.objective;
  if (!is_quadratic(f) || f.quadratic || f.function || f.local_function) return;
  const std::vector<Loss> fits = fits_of(f);
  const bool is_separable = work_.evaluator.overview().is_separable;
  const bool has_weights =
      std::ranges::any_of(fits, [](const Loss& fit) { return bool(fit.weights); });
  if (has_weights && (!is_separable || work_.nonsmooth.is_curved())) return;
  smooth_ = Smooth::in_prox;
  if (f.linear) gradient_ = (work_.problem.maximize ? -1 : 1) * f.linear.to_vector();
  if (fits.empty()) return;
  smooth_ = Smooth::as_dual;
  if (!is_separable) return;
  Vector curvatures = work_.evaluator.objective_diagonal();
  const bool are_equal = curvatures.minCoeff() == curvatures.maxCoeff();
  if (!are_equal && work_.nonsmooth.is_curved()) return;
  smooth_ = Smooth::in_prox;
  convexity_ = curvatures.minCoeff();
  if (!are_equal) curvatures_ = std::move(curvatures);
  gradient_ = work_.evaluator.objective(Vector::Zero(work_.problem.variables)).objective_gradient;
}

void PrimalStep::linearise(const Vector& x) {
  if (work_.nonsmooth.has_concave()) work_.nonsmooth.concave_value(x, tangent_);
}

void PrimalStep::take_gradient(const Vector& x) {
  // An estimate that is never lowered would keep the steps as short as at the steepest point.
  constexpr double kForgetting = 0.999;
  constexpr double kProbe = 1e-3;
  if (last_.size() == 0) {
    last_ = x.array() + kProbe * std::max(largest_magnitude(x), kProbe);
    gradient_ = work_.evaluator.objective(last_).objective_gradient;
  }
  const Vector& gradient = work_.evaluator.objective(x).objective_gradient;
  const double bend = (gradient - gradient_).dot(x - last_);
  if (bend > 0)
    lipschitz_ = std::max(kForgetting * lipschitz_, (gradient - gradient_).squaredNorm() / bend);
  gradient_ = gradient;
  last_ = x;
}

void PrimalStep::take(double length, double relaxation, const Vector& pullback, Vector& x,
                      Vector& ahead) {
  if (smooth_ == Smooth::by_gradient) take_gradient(x);
  const double stiffness = 1 / length + lipschitz_;
  const double step = 1 / (stiffness + convexity_);
  ahead.resize(x.size());
  steps_.resize(0);
  work_.nonsmooth.each_chunk([&](Chunk chunk) {
    point_ = stiffness * chunk.of(x) - chunk.of(pullback);
    if (gradient_.size() > 0) point_ -= chunk.of(gradient_);
    if (tangent_.size() > 0) point_ += chunk.of(tangent_);
    if (curvatures_.size() > 0) {
      steps_ = (stiffness + chunk.of(curvatures_).array()).inverse();
      point_.array() *= steps_.array();
    } else {
      if (steps_.size() != chunk.size) steps_.setConstant(chunk.size, step);
      point_ *= step;
    }
    work_.nonsmooth.prox_nearby(chunk, point_, steps_);
    chunk.of(ahead) = 2 * point_ - chunk.of(x);
    chunk.of(x) = (1 - relaxation) * chunk.of(x) + relaxation * point_;
  });
}

}  // namespace sesqm
