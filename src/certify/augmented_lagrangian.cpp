#include "certify/augmented_lagrangian.h"

#include <utility>

#include "certify/linear_bound.h"

namespace sesqm {
namespace {

/// Of the penalties, over the weight that is as stiff as the objective. More would tighten the
/// bound, but magnify the rounding of a row in its multiplier.
constexpr double kStiffness = 100;

/// A service: the ranks' part in lending the slices to the judge.
class LentSlices {
 public:
  explicit LentSlices(LocalProblem& local) : local_(local) {}

  /// Finds `terms` and `diagonal`: of f's gradient and Hessian.
  void measure_objective(const Vector& x) {
    terms.setZero(x.size());
    diagonal.setZero(x.size());
    local_.objective().add_gradient_terms(x, terms);
    local_.objective().add_diagonal(diagonal);
    local_.team().sum(as_span(terms));
    local_.team().sum(as_span(diagonal));
  }

  void measure_quadratic() {
    diagonal.setZero(local_.overview().variables);
    local_.objective().add_quadratic_diagonal(diagonal);
    local_.team().sum(as_span(diagonal));
  }

  /// Centres the rows on their multipliers, scales them to the variables' scales,
  /// and finds in `diagonal` the squares of their columns.
  void lend(const Vector& scales) {
    const Index variables = scales.size();
    SparseRow scratch(variables);
    diagonal.setZero(variables);
    ScalingPass pass{scales, diagonal, scratch};
    saved_.clear();
    for (const auto& slice : local_.slices()) {
      saved_.push_back({slice->centre(), slice->scales(), slice->multipliers()});
      slice->recentre();
      slice->equilibrate(local_.x(), pass);
    }
    local_.team().sum(as_span(diagonal));
  }

  void take_back() {
    for (size_t s = 0; s < saved_.size(); ++s) {
      BlockSlice& slice = *local_.slices()[s];
      slice.centre() = std::exchange(saved_[s].centre, {});
      slice.scales() = std::exchange(saved_[s].scales, {});
      slice.state_changed();
    }
    swap_multipliers();
  }

  void swap_multipliers() {
    for (size_t s = 0; s < saved_.size(); ++s)
      std::swap(local_.slices()[s]->multipliers(), saved_[s].multipliers);
  }

  Vector terms;
  Vector diagonal;

 private:
  struct Saved {
    ListedMultipliers centre;
    Vector scales;
    ListedMultipliers multipliers;
  };

  LocalProblem& local_;
  std::vector<Saved> saved_;
};

}  // namespace

AugmentedLagrangian::AugmentedLagrangian(const Subject& subject, const Iterate& iterate,
                                         const Vector& pulls, double unit)
    : subject_(subject),
      products_(subject.evaluator.counts().products),
      x_(iterate.x),
      at_(iterate.at) {
  choose_weights(iterate, pulls, unit);
  const Vector argument = x_ - steps_.cwiseProduct(iterate.gradient);
  centre_ = argument;
  subject_.nonsmooth.prox(centre_, steps_);
  centre_ = (argument - centre_).cwiseQuotient(steps_);
  subject_.evaluator.reweigh(kStiffness, at_);
  add_nonsmooth();
  first_gap_ = iterate.convex - envelope_ - at_.penalty;
}

// A variable is as stiff as its curvature, or as the terms of its slope are over its own size. A
// row is as stiff as its softest variable, so its multiplier changes no slope by more than those.
void AugmentedLagrangian::choose_weights(const Iterate& iterate, const Vector& pulls, double unit) {
  Evaluator& evaluator = subject_.evaluator;
  LentSlices& lent = evaluator.request<&LentSlices::measure_objective>(x_);
  const auto sizes = x_.array().abs();
  // Where a slope has no terms, the least that would matter stands in.
  const Eigen::ArrayXd least = unit / sizes.max(1);
  terms_ = (lent.terms + pulls).array().max(least);
  const auto terms = terms_.array();
  const auto data = (iterate.at.objective_gradient.cwiseAbs() + pulls).array();
  rounding_ = kSumRounding * lent.terms.array() +
              kDataRounding * (lent.terms.array() > 0).select(data, terms);
  steps_ = (sizes / terms).max(unit / terms.square()).min(lent.diagonal.array().inverse());
  subject_.nonsmooth.pool(rounding_);
  subject_.nonsmooth.pool(steps_);
  diagonal_ = std::move(lent.diagonal);
  if (subject_.problem.objective.quadratic)
    quadratic_diagonal_ = evaluator.request<&LentSlices::measure_quadratic>().diagonal;
  diagonal_ += kStiffness * evaluator.request<&LentSlices::lend>(steps_.cwiseSqrt()).diagonal;
  lent.terms = lent.diagonal = Vector();
  steps_ /= kStiffness;
}

void AugmentedLagrangian::close() {
  subject_.evaluator.request<&LentSlices::take_back>();
  subject_.evaluator.counts().products = products_;
}

void AugmentedLagrangian::adopt_multipliers(Evaluator& evaluator) {
  evaluator.request<&LentSlices::swap_multipliers>();
}

void AugmentedLagrangian::move_to(const Vector& x) {
  x_ = x;
  subject_.evaluator.penalise(x_, kStiffness, at_);
  add_nonsmooth();
}

void AugmentedLagrangian::add_nonsmooth() {
  const Nonsmooth& nonsmooth = subject_.nonsmooth;
  Vector argument = x_ + steps_.cwiseProduct(centre_);
  prox_point_ = argument;
  nonsmooth.prox(prox_point_, steps_, &derivative_);
  const Vector shift = x_ - prox_point_;
  envelope_ =
      nonsmooth.convex_value(prox_point_) + shift.dot(centre_ + shift.cwiseQuotient(steps_) / 2);
  // A short step loses the digits of P1's slope beside x, and a long one gives them back.
  Vector steps = steps_.cwiseMax(prox_point_.cwiseAbs().cwiseQuotient(terms_));
  nonsmooth.pool(steps);
  argument = prox_point_ + (argument - prox_point_).cwiseProduct(steps.cwiseQuotient(steps_));
  gradient_ = argument;
  nonsmooth.prox(gradient_, steps);
  gradient_ = (argument - gradient_).cwiseQuotient(steps);
  gradient_ += at_.objective_gradient + at_.pullback;
}

Vector AugmentedLagrangian::multiply(const Vector& v) const {
  Vector product;
  Vector kept;
  subject_.evaluator.multiply_hessian(kStiffness, v, product);
  derivative_.multiply(v, kept);
  return product + (v - kept).cwiseQuotient(steps_);
}

double AugmentedLagrangian::rounding_of_curvature(const Vector& v) const {
  return quadratic_diagonal_.size() > 0 ? kSumRounding * quadratic_diagonal_.dot(v.cwiseAbs2()) : 0;
}

Vector AugmentedLagrangian::prox_diagonal() const {
  return (1 - derivative_.diagonal.array()) / steps_.array();
}

Hessian AugmentedLagrangian::assemble(bool dense, Precision precision) const {
  Hessian hessian;
  subject_.evaluator.assemble_hessian(kStiffness, dense, hessian, precision);
  if (dense) {
    hessian.dense.diagonal() += prox_diagonal();
  } else {
    hessian.sparse.diagonal() += prox_diagonal();
  }
  return hessian;
}

}  // namespace sesqm
