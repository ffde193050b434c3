#include "certify/certificate.h"

#include <algorithm>
#include <utility>

#include "certify/augmented_lagrangian.h"
#include "certify/examination.h"
#include "certify/linear_bound.h"
#include "certify/proofs.h"

namespace sesqm {
namespace {

constexpr const char* kDualBound = "dual bound";
constexpr const char* kKrylovSteps = "Krylov steps";
constexpr const char* kLanczosSteps = "Lanczos steps";
constexpr const char* kSlopes = "slopes";
/// Of the objective's size, the change that just matters at the default tolerance.
constexpr double kUnit = 1e-6;
/// A search for a bound that kinks have blocked neither proves nor refutes. The method must then go
/// on, since a better point mostly clears that up. After so many times, what a patient search gains
/// stands as the estimate.
constexpr Index kDoubts = 2;

}  // namespace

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

bool has_dual_bound(const Certificate& certificate) { return certificate.evidence == kDualBound; }

bool is_optimal_in_value(const Certificate& certificate, double tolerance) {
  return has_dual_bound(certificate) && worse(certificate.gap, certificate.row_error) <= tolerance;
}

Judge::Judge(const Problem& problem, Evaluator& evaluator, const Nonsmooth& nonsmooth, bool convex,
             double tolerance)
    : subject_{problem, evaluator, nonsmooth, convex},
      tolerance_(tolerance),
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

Certificate Judge::examine(Iterate& iterate) {
  Advice unheeded;
  return examine(iterate, unheeded);
}

Certificate Judge::examine(Iterate& iterate, Advice& advice) {
  /// No tolerance is this loose, so beyond it rough figures will do.
  constexpr double kHopeless = 0.1;
  /// Nor this tight.
  constexpr double kRounding = 1e-14;
  /// Noise that is judged against itself has errors near 1.
  constexpr double kAllNoise = 1e-3;
  /// x is about as close as the root of the gap, which at the default tolerance is so much more.
  constexpr double kLooseness = 1e3;
  advice.better = advice.ray = Vector();
  advice.is_at_rounding = advice.is_rough = has_multipliers_ = false;
  subject_.evaluator.certify(iterate.x, iterate.at);
  iterate.complete(subject_.nonsmooth);
  Certificate figures = certificate(iterate);
  const double plain = largest_plain_residual(figures);
  if (!iterate.is_finite() || std::isnan(plain)) {
    figures.row_error = figures.slope_error = figures.gap = kNaN;
    return figures;
  }
  const bool is_settled = is_settled_at_once(iterate, figures);
  if (is_settled && figures.violation == 0) return figures;
  // An error that is below another residual changes no verdict, whatever the tolerance.
  const double enough = plain < kHopeless ? std::max(plain, kRounding) : kInfinity;
  std::optional<Examination> examination(std::in_place, subject_, iterate);
  if (is_settled) {
    figures.row_error = examination->row_error(enough);
    examination->close();
    return figures;
  }
  std::tie(figures.slope_error, figures.gap) = examination->dual_errors(enough);
  figures.row_error = examination->row_error(enough);
  figures.evidence = kSlopes;
  figures.absolute_gap = kGapAllowance * figures.gap * examination->worth();
  if (!is_check() && plain < kAllNoise && largest_residual(figures) > kAllNoise)
    advice.better = examination->without_noise();
  examination->close();
  if (!subject_.convex || !(advice.insists || plain <= (is_check() ? kHopeless : tolerance_)))
    return figures;
  const double size = examination->objective_size();
  const bool is_rounding = examination->is_rounding(figures, tolerance_);
  const Vector pulls = examination->take_pulls();
  const RowTerms& rows = examination->rows();
  examination.reset();  // to make room
  const double slope_error = figures.slope_error;
  const BoundEffort effort = effort_for(figures, size, advice);
  take_bound(find_dual_bound(subject_, iterate, pulls, kUnit * size, effort), size, advice,
             figures);
  figures.gap += rows.worth_of_violation / size / kGapAllowance;
  figures.absolute_gap += rows.worth_of_violation;
  if (rows.is_estimated) figures.evidence = kLanczosSteps;
  // Where the data is costly to read, the digits of x that were not asked for are too.
  const double looseness = advice.rough_factor ? 0 : kLooseness * figures.gap;
  advice.is_rough =
      worse(slope_error, worse(looseness, figures.absolute_gap / kGapAllowance)) > tolerance_;
  advice.is_at_rounding = is_rounding && is_optimal_in_value(figures, tolerance_);
  return figures;
}

bool Judge::is_settled_at_once(const Iterate& iterate, Certificate& figures) const {
  /// A search also corrects a loose x. It is spared where x is far tighter than was asked, or where
  /// it would cost many of a first-order method's steps and have no factor to gain by.
  constexpr double kFarBeyond = 1e-3;
  constexpr Index kManyVariables = 100'000;
  constexpr double kLoosestCheck = 1e-2;
  const bool is_nonsmooth = iterate.convex + iterate.at.paid > 0 || iterate.x.isZero(0);
  if (!subject_.convex || !is_nonsmooth || !is_never_negative(subject_.problem)) return false;
  const Overview& overview = subject_.evaluator.overview();
  const bool search_is_costly = overview.has_operators || overview.variables > kManyVariables ||
                                subject_.nonsmooth.prox_work() > 0;
  const double plain = largest_plain_residual(figures);
  const double of_check = search_is_costly ? std::clamp(plain, kUnit, kLoosestCheck) : kUnit;
  const double tolerance = is_check() ? of_check : tolerance_;
  if (plain > (search_is_costly ? 1 : kFarBeyond) * tolerance) return false;
  const double size = std::min(iterate.objective(), std::abs(figures.objective));
  const double allowed = (search_is_costly ? kGapAllowance : 1) * tolerance * size;
  const double gap = gap_by_scaling(subject_, iterate, kUnit * size,
                                    (search_is_costly ? 0.5 : kFarBeyond) * allowed);
  if (!(gap < allowed)) return false;
  figures.evidence = kDualBound;
  figures.absolute_gap = gap + kEpsilon * std::abs(figures.objective);
  figures.slope_error = figures.gap = gap / size / kGapAllowance;
  return true;
}

BoundEffort Judge::effort_for(const Certificate& figures, double size, const Advice& advice) const {
  /// A check has no solve to take a share of, and looks as closely as one of so many sweeps does.
  /// Where nothing but a bound could confirm the point, as closely as a very long one.
  constexpr double kSweepsOfACheck = 500;
  constexpr double kSweepsOfALongSolve = 2e4;
  constexpr double kLoosestTolerance = 1e-3;
  constexpr double kPatience = 4e9;
  constexpr double kPatienceOfALongSolve = 4e10;
  const double residual = largest_residual(figures);
  const double plain = largest_plain_residual(figures);
  if (is_check() && plain <= kLoosestTolerance && residual > std::max(kUnit, plain))
    return {.sweeps = kSweepsOfALongSolve, .estimates = false, .patience = kPatienceOfALongSolve};
  if (is_check()) return {.sweeps = kSweepsOfACheck, .patience = kPatience};
  const Evaluator::Counts& counts = subject_.evaluator.counts();
  const bool may_settle = doubts_ >= kDoubts && residual <= tolerance_;
  return {.sweeps = static_cast<double>(counts.evaluations + counts.products),
          .enough = residual <= tolerance_ ? tolerance_ * std::min(size, 1.0) : 0,
          .estimates = residual <= tolerance_,
          .patience = may_settle ? std::max(kPatience, advice.patience) : advice.patience,
          .rough_factor = advice.rough_factor};
}

void Judge::take_bound(DualBound bound, double size, Advice& advice, Certificate& figures) {
  advice.patience -= bound.work;
  advice.ray = std::move(bound.ray);
  advice.rough_factor = std::move(bound.rough_factor);
  has_multipliers_ = advice.better.size() == 0 && bound.better.size() > 0;
  if (has_multipliers_) advice.better = std::move(bound.better);
  if (bound.blocked_at) {
    // Within x's own size, the slopes still bound the gain.
    const double estimate = worse(*bound.blocked_at, figures.absolute_gap);
    const bool settles = is_check() || !bound.is_factored ||
                         (*bound.blocked_at <= tolerance_ * size && doubts_++ >= kDoubts);
    bound.gap = settles ? estimate : worse(estimate, bound.gap);
  }
  if (bound.gap == kInfinity) return;
  const double gap = worse(bound.gap / size, bound.unseen / std::max(size, 1.0)) / kGapAllowance;
  const double absolute_gap = bound.gap + bound.unseen + kEpsilon * std::abs(figures.objective);
  if (bound.is_proved) {
    figures.evidence = kDualBound;
    figures.absolute_gap = absolute_gap;
    figures.gap = gap;
    figures.slope_error = std::min(figures.slope_error, gap);  // a bound pays for every slope
  } else {
    figures.evidence = kKrylovSteps;
    figures.absolute_gap = worse(absolute_gap, figures.absolute_gap);
    figures.gap = worse(gap, figures.gap);
  }
}

bool Judge::adopt_multipliers() {
  if (has_multipliers_) AugmentedLagrangian::adopt_multipliers(subject_.evaluator);
  return std::exchange(has_multipliers_, false);
}

// Far along a ray, terms grow until any violation is small beside them. So the further the terms of
// a row exceed its constant, the more exactly all rows must hold.
bool Judge::is_ray_origin(Iterate& iterate) {
  constexpr double kRowError = 1e-6;
  constexpr double kUsualSpread = 100;
  subject_.evaluator.certify(iterate.x, iterate.at);
  iterate.complete(subject_.nonsmooth);
  if (!iterate.is_finite()) return false;
  Examination examination(subject_, iterate);
  const double allowed = kRowError / std::max(1.0, examination.spread() / kUsualSpread);
  const double error = examination.row_error(allowed);
  examination.close();
  return error + kEpsilon <= allowed;
}

// A fit, a loss or a penalty is never negative, so the objective must be at last. A singular value
// of 1e-12, the least that counts in a convex problem, turns it back only at the last distance.
bool Judge::falls_along(const Vector& x, const Vector& ray) {
  constexpr double kRowError = 1e-10;
  constexpr double kLeastGrowth = 100;
  const Vector step = std::max(1.0, largest_magnitude(x)) / largest_magnitude(ray) * ray;
  Iterate far;
  double last = 0;
  for (const double distance : {1e8, 1e12, 1e16, 1e20, 1e24}) {
    far.x = x + distance * step;
    subject_.nonsmooth.project(far.x);
    subject_.evaluator.certify(far.x, far.at);
    far.complete(subject_.nonsmooth);
    if (!far.is_finite()) return far.objective() == -kInfinity && far.at.violation == 0;
    Examination examination(subject_, far);
    const double error = examination.row_error(kRowError);
    examination.close();
    if (!(error <= kRowError && far.objective() < kLeastGrowth * last)) return false;
    last = far.objective();
  }
  return true;
}

Certificate Judge::check(const Vector& x, Vector ray, Vector* normals) {
  Iterate iterate;
  iterate.x = x;
  Certificate figures = examine(iterate);
  if (!subject_.convex || !subject_.evaluator.overview().projects) return figures;
  if (ray.size() == x.size()) {
    figures.proves_unbounded =
        is_ray_origin(iterate) && is_improving_ray(subject_, x, ray, Candidate::as_given);
  } else if (figures.violation > 0 && iterate.at.pairing > 0) {
    figures.proves_infeasible =
        proves_infeasible(subject_, iterate.x, Candidate::as_given, normals);
  }
  return figures;
}

}  // namespace sesqm
