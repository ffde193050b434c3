#include "certify/examination.h"

#include <algorithm>

namespace sesqm {
namespace {

/// Stands in for a size that is zero. Its square and the reciprocal of that are finite.
constexpr double kNoSize = 1e-100;
/// The part of some terms that a size must have for the default tolerance to be above rounding.
constexpr double kResolved = 1e-8;
/// The least part of its terms that a slope is measured against.
constexpr double kMostDiscount = 1e-4;
/// In tolerances, the part of a cost that a slope may be worth.
constexpr double kCostAllowance = 1e3;
/// Parts of x.
constexpr double kLongestProbe = 0.1;
constexpr double kShortestProbe = 3e-14;
/// What matters is passed on through at most so many rows, and fades on its way.
constexpr int kMostLinks = 16;

Vector inverse_bound_sizes(const DomainSet& domain) {
  const auto inverse = [](const Vector& bound) {
    return Vector((bound.array() == 0).select(0, bound.cwiseAbs().cwiseInverse()));
  };
  return inverse(domain.lower()).cwiseMax(inverse(domain.upper()));
}

}  // namespace

Examination::Examination(const Subject& subject, const Iterate& iterate)
    : subject_(subject),
      at_(iterate),
      inverse_bounds_(inverse_bound_sizes(subject.nonsmooth.domain())) {
  const RowTerms& rows = open(false);
  if (rows.pullback.size() > 0) mended_ = at_.gradient + (rows.pullback - at_.at.pullback);
  row_error_ = rows.row_error;
  pulls_ = rows.columns.sum;
  inverse_reach_ = rows.columns.largest;
  measure_objective();
}

RowTerms& Examination::open(bool all_rows) {
  if (rows_ != nullptr && has_all_rows_ >= all_rows) return *rows_;
  has_all_rows_ = all_rows;
  rows_ = &subject_.evaluator.request<&RowTerms::open>(at_.at.wrong_sign > 0, all_rows);
  return *rows_;
}

Examination::Probed Examination::probe(double share) const {
  const Vector& x = at_.x;
  Vector point = x + share * x.cwiseProduct(probe_factors(x.size(), 0));
  subject_.nonsmooth.project(point);
  const Evaluation& there = subject_.evaluator.objective(point);
  Probed found{(there.objective_gradient - at_.at.objective_gradient).cwiseAbs() / share};
  found.terms = found.terms.array().isFinite().select(found.terms, 0);
  if (std::isfinite(there.objective)) found.total = found.terms.dot(x.cwiseAbs());
  return found;
}

// An exponential changes by far more than its terms, so shorter probes must confirm a large change.
Vector Examination::cancelling_terms() const {
  constexpr double kShorter = 1e-3;
  constexpr double kConfirmed = 0.1;
  const double harmless = std::max(1.0, std::abs(at_.objective())) / (100 * kResolved);
  Probed found = probe(kLongestProbe);
  for (double share = kShorter * kLongestProbe; share > kShortestProbe && found.total > harmless;
       share *= kShorter) {
    Probed nearer = probe(share);
    if (nearer.total > kConfirmed * found.total) break;
    found = std::move(nearer);
  }
  return std::move(found.terms);
}

void Examination::measure_objective() {
  // Large multipliers that cancel must not make a large objective of a small one.
  constexpr double kDualShare = 1e-4;
  const Vector& x = at_.x;
  const Vector& gradient = at_.at.objective_gradient;
  const Vector inner = cancelling_terms();
  own_ = gradient.cwiseAbs();
  if (at_.has_concave()) own_ += at_.subgradient.cwiseAbs();
  const Vector sizes = x.cwiseAbs();
  worth_terms_ = (own_ + inner + kDualShare * pulls_).cwiseProduct(sizes);
  const Objective& objective = subject_.problem.objective;
  costs_ = (inner.array() < kLongestProbe * own_.array()).select(own_, 0);
  if (objective.linear) costs_ = objective.linear.to_vector().cwiseAbs();
  const double outer_terms = (objective.linear ? costs_.dot(sizes) : 0) + std::abs(at_.convex) +
                             kDualShare * (pulls_.dot(sizes) + rows_->dual_terms);
  inner_terms_ = inner.dot(sizes);
  outer_worth_ = worth_beside(outer_terms);
  // A regulariser or a price counts however small it is beside the terms of a fit.
  const bool is_regularised = subject_.convex && at_.convex + at_.at.paid > 0;
  worth_ = worth_beside(
      outer_terms + (is_regularised ? kResolved * inner_terms_ : inner_terms_ + own_.dot(sizes)));
  rounding_ = kResolved * inner;
  own_ += rounding_;
}

// A constant must neither hide an error nor make one look small beside the value as reported.
double Examination::worth_beside(double terms) const {
  const Problem& problem = subject_.problem;
  const double constant = (problem.maximize ? -1 : 1) * problem.objective.constant;
  const double value = std::abs(at_.objective());
  const double whole = std::max(terms, value);
  return std::max({std::min(value, std::abs(at_.objective() + constant)), std::min(1.0, whole),
                   kResolved * whole, kNoSize});
}

// An exact fit leaves nothing to compare with but its targets, and the rounding of its residuals.
double Examination::objective_size() const {
  constexpr double kExactFit = 1e-12;
  constexpr double kSquaredRounding = 1e-23;
  if (outer_worth_ > kExactFit * inner_terms_) return outer_worth_;
  const double unfitted = subject_.evaluator.objective(Vector::Zero(at_.x.size())).objective;
  return std::max({outer_worth_, kExactFit * std::min(inner_terms_, std::abs(unfitted)),
                   kSquaredRounding * inner_terms_});
}

bool Examination::is_rounding(const Certificate& figures, double tolerance) const {
  constexpr double kRounding = 100 * kEpsilon;
  const double step = 1 / std::max(1.0, largest_magnitude(at_.at.objective_gradient));
  Vector terms = own_ + pulls_ + rounding_ / kResolved;
  // Where a loss levels off, a long probe finds too little.
  if (figures.stationarity > tolerance) terms += probe(kShortestProbe).terms;
  const double noise = kRounding * (largest_magnitude(at_.x) + step * largest_magnitude(terms));
  return figures.stationarity <= std::max(tolerance, noise) &&
         (figures.feasibility <= tolerance || figures.row_error <= kRounding) &&
         worse(figures.complementarity, figures.multiplier_sign) <= tolerance;
}

Vector Examination::spread_scales(Vector inverse_sizes, int links) {
  const RowTerms& rows = open(true);
  const auto sizes = at_.x.cwiseAbs();
  for (int link = 0; link < links; ++link) {
    subject_.evaluator.request<&RowTerms::weigh_rows>(
        sizes.cwiseProduct(sizes.cwiseProduct(inverse_sizes).cwiseMin(1)));
    const bool grown = (rows.columns.largest.array() > 2 * inverse_sizes.array()).any();
    inverse_sizes = inverse_sizes.cwiseMax(rows.columns.largest);
    if (!grown) break;
  }
  return inverse_sizes;
}

const Vector& Examination::inverse_scales() {
  constexpr int kNearLinks = 4;
  if (inverse_scales_.size() > 0) return inverse_scales_;
  inverse_scales_ = spread_scales(inverse_bounds_.cwiseMax(own_ / worth_), kNearLinks);
  const Eigen::ArrayX<bool> is_near = inverse_scales_.array() > 0;
  inverse_scales_ = spread_scales(std::move(inverse_scales_), kMostLinks - kNearLinks);
  row_error_ = rows_->row_error;
  if (at_.x.isZero(0)) return inverse_scales_;
  // Deep inside a large mesh little or nothing arrives, and the size of x is the better guess.
  const auto guessed = inverse_scales_.cwiseMax(1 / largest_magnitude(at_.x));
  return inverse_scales_ = is_near.select(inverse_scales_, guessed);
}

double Examination::row_error(double enough) {
  Vector inside = at_.x;
  subject_.nonsmooth.project(inside);
  const Vector outside =
      (at_.x - inside)
          .cwiseAbs()
          .cwiseQuotient((at_.x.cwiseAbs() + inside.cwiseAbs()).cwiseMax(kNoSize));
  const double bound = worse(row_error_, largest_magnitude(outside));
  if (bound <= std::max(enough, rows_->least_error)) return bound;
  const Vector shares = at_.x.cwiseAbs().cwiseProduct(inverse_scales()) / RowTerms::kFullShare;
  return worse(row_error_, largest_magnitude(outside.cwiseProduct(shares.cwiseMin(1))));
}

double Examination::spread() { return open(true).spread; }

Vector Examination::without_noise() {
  constexpr double kNoise = 1e-6;
  constexpr double kNearlyAll = 0.99;
  const Vector shares = at_.x.cwiseAbs().cwiseProduct(spread_scales(inverse_bounds_, kMostLinks));
  const auto is_noise = shares.array() <= kNoise;
  if (is_noise.select(worth_terms_, 0).sum() < kNearlyAll * worth_terms_.sum()) return {};
  Vector x = is_noise.select(0, at_.x);
  subject_.nonsmooth.project(x);
  // The targets of a fit are constants too, and show only in its value.
  const double highest = at_.at.objective + at_.convex + 2 * at_.at.slack;
  return x == at_.x || subject_.evaluator.objective(x).objective > highest ? Vector() : x;
}

// Where terms cancel and the variable can go far, a small part of them may be worth much.
Vector Examination::sizes_by_terms() const {
  Vector terms = own_ + pulls_;
  subject_.nonsmooth.pool(terms);
  const auto by_reach =
      kGapAllowance * worth_ * inverse_reach_.cwiseMax(inverse_bounds_).cwiseMax(own_ / worth_);
  return (by_reach.array() > 0)
      .select(by_reach.cwiseMin(terms).cwiseMax(kMostDiscount * terms), terms)
      .cwiseMax(rounding_);
}

// A slope is noise if, over its variable's whole scale, it is worth little beside the objective.
// It must also be worth little beside the cheapest cost, or it may be all that shows of a ray.
Vector Examination::sizes_by_effect() {
  /// No cost counts for less than this part of the objective.
  constexpr double kCheapest = 1e-5;
  const Vector& inverses = inverse_scales();
  const double cheapest =
      (costs_.array() > 0).select(costs_.cwiseQuotient(inverses), worth_).minCoeff();
  const double allowed =
      std::min(kGapAllowance * worth_, kCostAllowance * std::max(cheapest, kCheapest * worth_));
  return sizes_by_terms().cwiseMax(allowed * inverses.cwiseMin(at_.x.cwiseAbs().cwiseInverse()));
}

// The step is so long that a slope of its whole size would gain the whole objective. So a variable
// that a bound stops is judged by what is left to gain, and any other by its slope.
Examination::Slopes Examination::slopes_of(const Vector& gradient, Vector sizes,
                                           double slack) const {
  constexpr double kNudge = 1e-9;
  /// Among many slopes, not all point the way to the optimum.
  constexpr double kSignsCancel = 4;
  const Nonsmooth& nonsmooth = subject_.nonsmooth;
  const Vector& x = at_.x;
  nonsmooth.pool(sizes);
  Slopes slopes{std::move(sizes)};
  slopes.sizes = slopes.sizes.cwiseMax(kNoSize);
  const auto lengths = (worth_ * slopes.sizes.cwiseInverse()).cwiseMax(x.cwiseAbs());
  Vector steps = lengths.cwiseQuotient(slopes.sizes)
                     .cwiseMin(1 / kNoSize)
                     .cwiseMax(std::numeric_limits<double>::min());
  nonsmooth.pool(steps);
  Vector point = x - steps.cwiseProduct(gradient);
  slopes.free = point + kNudge * steps.cwiseProduct(slopes.sizes);
  nonsmooth.prox(point, steps);
  nonsmooth.prox(slopes.free, steps);
  slopes.free = (slopes.free.array() != point.array()).cast<double>();
  slopes.residual = std::move(steps);
  slopes.residual = (x - point).cwiseQuotient(slopes.residual);
  slopes.error = largest_magnitude(slopes.residual.cwiseQuotient(slopes.sizes));
  // A free variable may move by its own size, and the others as far as they did.
  const auto moved = slopes.free.cwiseProduct(x.cwiseAbs());
  point = (slopes.free.array() > 0).select(x, point);
  const double gain = gradient.dot(x - point) + at_.convex - nonsmooth.convex_value(point);
  slopes.gap = (slack + worse(0, gain) + slopes.residual.cwiseAbs().dot(moved) / kSignsCancel) /
               (kGapAllowance * worth_);
  return slopes;
}

// A slope that nothing balances is harmless if curvature soon stops its variable. The error is the
// root of the gain of a quadratic model, in which the terms of each slope count as curvature too.
double Examination::error_with_curvature(const Slopes& slopes) {
  /// At the default tolerance, the true curvature may leave 1e-8 of the objective to gain.
  constexpr double kCurvatureWeight = 1e4;
  constexpr int kDiagonalProbes = 2;
  const auto bend = [&](const Vector& v) -> Vector {
    const Vector& product = subject_.evaluator.request<&RowTerms::bend>(v).product;
    return (product.array().isFinite() && slopes.free.array() > 0)
        .select(kCurvatureWeight * product, 0);
  };
  const Vector flat = slopes.sizes.cwiseAbs2() / worth_;
  const Vector moving = (slopes.sizes.array() > kNoSize).select(slopes.free, 0);
  Vector diagonal = flat;
  // A variable with no terms at all has no length yet, and begins with that of the others.
  Vector lengths = moving.cwiseQuotient(flat.cwiseSqrt());
  lengths = (moving.array() > 0).select(lengths, largest_magnitude(lengths) * slopes.free);
  for (int probe = 0; probe < kDiagonalProbes; ++probe) {
    const Vector product = bend(lengths.cwiseProduct(probe_factors(lengths.size(), probe)));
    diagonal = flat + (lengths.array() > 0).select(product.cwiseAbs().cwiseQuotient(lengths), 0);
    const auto has_length = moving.array() > 0 || product.array() != 0;
    lengths = has_length.select(diagonal.cwiseSqrt().cwiseInverse(), 0);
  }
  return largest_magnitude(slopes.residual.cwiseQuotient((worth_ * diagonal).cwiseSqrt()));
}

std::pair<double, double> Examination::dual_errors(double enough) {
  const auto figures = [](const Slopes& slopes) { return std::pair(slopes.error, slopes.gap); };
  const auto suffice = [&](const Slopes& slopes) {
    return worse(slopes.error, slopes.gap) <= enough;
  };
  const Overview& overview = subject_.evaluator.overview();
  const Vector& gradient = mended_.size() > 0 ? mended_ : at_.gradient;
  Slopes slopes = slopes_of(gradient, sizes_by_terms(), at_.at.slack);
  if (suffice(slopes)) return figures(slopes);
  // If no constraint binds, x is optimal whatever noise the multipliers hold.
  if (!overview.priced) {
    const Vector& smooth = at_.at.objective_gradient;
    const Slopes alone = at_.has_concave() ? slopes_of(smooth - at_.subgradient, own_, 0)
                                           : slopes_of(smooth, own_, 0);
    if (suffice(alone)) return figures(alone);
  }
  if (slopes.error > enough) {
    slopes = {};  // to make room
    slopes = slopes_of(gradient, sizes_by_effect(), at_.at.slack);
  }
  const auto [error, gap] = figures(slopes);
  return {error > enough ? std::min(error, error_with_curvature(slopes)) : error, gap};
}

}  // namespace sesqm
