#include "certify/certificate.h"

#include <algorithm>

#include "certify/examination.h"
#include "certify/proofs.h"

namespace sesqm {

double feasibility_of(double violation, double norm_of_x) {
  return violation / std::clamp(norm_of_x, 1.0, 100.0);
}

double largest_plain_residual(const Certificate& certificate) {
  return worse(worse(certificate.feasibility, certificate.stationarity),
               worse(certificate.complementarity, certificate.multiplier_sign));
}

double largest_residual(const Certificate& certificate) {
  return worse(worse(largest_plain_residual(certificate), certificate.row_error),
               worse(certificate.slope_error, certificate.gap));
}

Judge::Judge(const Problem& problem, Evaluator& evaluator, const Nonsmooth& nonsmooth, bool convex)
    : subject_{problem, evaluator, nonsmooth, convex},
      sign_(problem.maximize ? -1 : 1),
      constant_(problem.objective.constant) {}

const Vector& Judge::move(const Iterate& iterate, Chunk chunk, const Vector& steps) {
  move_ = chunk.of(iterate.x) - steps.cwiseProduct(chunk.of(iterate.gradient));
  if (!all_finite(move_)) return move_.setConstant(kNaN);
  subject_.nonsmooth.prox(chunk, move_, steps);
  return move_ = chunk.of(iterate.x) - move_;
}

Certificate Judge::certificate(const Iterate& iterate) {
  Certificate figures;
  figures.objective = sign_ * iterate.objective() + constant_;
  figures.violation = iterate.at.violation;
  figures.stationarity = 0;
  const double step = 1 / std::max(1.0, largest_magnitude(iterate.at.objective_gradient));
  double squares = 0;
  double largest = 0;
  subject_.nonsmooth.each_chunk([&](Chunk chunk) {
    const auto x = chunk.of(iterate.x);
    squares += x.squaredNorm();
    largest = worse(largest, largest_magnitude(x));
    move_ = x;
    subject_.nonsmooth.project(chunk, move_);
    figures.violation = worse(figures.violation, largest_magnitude(x - move_));
    steps_.setConstant(chunk.size, step);
    figures.stationarity =
        worse(figures.stationarity, largest_magnitude(move(iterate, chunk, steps_)));
  });
  figures.feasibility = feasibility_of(figures.violation, std::sqrt(squares));
  // Far enough out, rounding swallows the step, which proves nothing.
  figures.stationarity += kEpsilon * largest;
  figures.complementarity = std::isfinite(figures.objective)
                                ? iterate.at.slack / std::max(1.0, std::abs(figures.objective))
                                : kNaN;
  figures.multiplier_sign = iterate.at.wrong_sign;
  return figures;
}

Certificate Judge::examine(Index lane, Iterate& iterate, Vector* cleaner) {
  /// No tolerance is this loose, so beyond it rough figures will do.
  constexpr double kHopeless = 0.1;
  /// Nor this tight.
  constexpr double kRounding = 1e-14;
  /// Noise that is judged against itself has errors near 1.
  constexpr double kAllNoise = 1e-3;
  subject_.evaluator.certify(lane, iterate.x, iterate.at);
  iterate.complete(subject_.nonsmooth);
  Certificate figures = certificate(iterate);
  const double plain = largest_plain_residual(figures);
  if (!iterate.is_finite() || std::isnan(plain)) {
    figures.row_error = figures.slope_error = figures.gap = kNaN;
    return figures;
  }
  // An error that is below another residual changes no verdict, whatever the tolerance.
  const double enough = plain < kHopeless ? std::max(plain, kRounding) : kInfinity;
  Examination examination(subject_, lane, iterate);
  std::tie(figures.slope_error, figures.gap) = examination.dual_errors(enough);
  figures.row_error = examination.row_error(enough);
  if (cleaner != nullptr && plain < kAllNoise && largest_residual(figures) > kAllNoise) {
    *cleaner = examination.without_noise();
  }
  examination.close();
  return figures;
}

// Far along a ray, terms grow until any violation is small beside them. So the further the terms of
// a row exceed its constant, the more exactly all rows must hold.
bool Judge::is_foothold(Index lane, Iterate& iterate) {
  constexpr double kRowError = 1e-6;
  constexpr double kUsualSpread = 100;
  subject_.evaluator.certify(lane, iterate.x, iterate.at);
  iterate.complete(subject_.nonsmooth);
  if (!iterate.is_finite()) return false;
  Examination examination(subject_, lane, iterate);
  const double allowed = kRowError / std::max(1.0, examination.spread() / kUsualSpread);
  const double error = examination.row_error(allowed);
  examination.close();
  return error + kEpsilon <= allowed;
}

Certificate Judge::check(Index lane, const Vector& x, Vector ray) {
  Iterate iterate;
  iterate.x = x;
  Certificate figures = examine(lane, iterate);
  if (!subject_.convex) return figures;
  if (ray.size() == x.size()) {
    figures.proves_unbounded =
        is_foothold(lane, iterate) && is_improving_ray(subject_, lane, x, ray, Candidate::as_given);
  } else if (figures.violation > 0 && iterate.at.pairing > 0) {
    figures.proves_infeasible = proves_infeasible(subject_, lane, iterate.x, Candidate::as_given);
  }
  return figures;
}

}  // namespace sesqm
