#include "certify/newton_krylov.h"

#include <deque>
#include <utility>

#include "linalg/ordering.h"

namespace sesqm {
namespace {

/// What is always affordable: a tenth of a second, or less where the price is only known later.
constexpr double kDenseMoment = 2e9;
constexpr double kSparseMoment = 6e8;

/// A direction that has been searched, and the Hessian times it, scaled to a curvature of 1.
struct Searched {
  Vector direction;
  Vector product;
};

double dense_solve_work(Index side) { return sizeof(double) * square(side); }

bool factor_shifted(Hessian hessian, const Vector& damping, Cholesky& factor) {
  const bool dense = hessian.dense.size() > 0;
  const Vector diagonal =
      dense ? Vector(hessian.dense.diagonal()) : Vector(hessian.sparse.diagonal());
  for (const double shift : {1e-13, 1e-10, 1e-7, 1e-4}) {
    if (dense) {
      hessian.dense.diagonal() = (1 + shift) * diagonal + damping;
    } else {
      hessian.sparse.diagonal() = (1 + shift) * diagonal + damping;
    }
    if (dense ? factor.factor(hessian.dense) : factor.factor(hessian.sparse)) return true;
  }
  return false;
}

}  // namespace

NewtonKrylov::NewtonKrylov(const AugmentedLagrangian& merit, const Overview& overview, double unit,
                           std::shared_ptr<Cholesky> rough_factor)
    : merit_(merit),
      unit_(unit),
      damping_((merit.rounding() / std::sqrt(unit)).cwiseAbs2()),
      is_factored_(rough_factor != nullptr),
      is_rough_(is_factored_),
      factor_(is_factored_ ? std::move(rough_factor) : std::make_shared<Cholesky>()),
      solve_work_(is_factored_ ? dense_solve_work(damping_.size()) : 0) {
  constexpr double kWorkPerVariable = 300;
  constexpr double kWorkPerCall = 2e5;
  step_work_ = overview.sweep_work + kWorkPerVariable * overview.variables + kWorkPerCall;
}

bool NewtonKrylov::factor(double share) {
  // Of an entry that is added in place, of one that is listed, sorted and ordered, and of a
  // variable in a sparse factor.
  constexpr double kDenseEntry = 1;
  constexpr double kListedEntry = 3000;
  constexpr double kListedVariable = 1000;
  // A factor from floats costs a few more steps.
  constexpr double kStepsWorthFloats = 6;
  if (!components_.empty()) return factor_components();
  const Index side = damping_.size();
  const HessianCost cost = merit_.cost();
  const double dense_work = side > Cholesky::kMostDense
                                ? kInfinity
                                : kDenseEntry * cost.entries + Cholesky::dense_work(side);
  const double listing =
      kListedEntry * cost.entries * ordering_slowdown(side) + kListedVariable * side;
  const bool dense = dense_work < listing;
  // Once there is a factor, the next may cost more, since the search would else be lost.
  const double most_work =
      (is_factored_ ? 2 : 1) * (share + (dense ? kDenseMoment : kSparseMoment));
  double work = cost.work + std::min(dense_work, listing);
  if (work > most_work) return false;
  is_rough_ = dense && work_ == 0 && cost.work > kStepsWorthFloats * step_work_ + dense_work;
  Hessian hessian = merit_.assemble(dense, is_rough_ ? Precision::single : Precision::exact);
  if (!dense) work += factor_->analyse(hessian.sparse);
  work_ += work;
  solve_work_ = dense ? dense_solve_work(side) : work / 100;
  is_factored_ = work <= most_work && factor_shifted(std::move(hessian), damping_, *factor_);
  return is_factored_ || (std::exchange(is_rough_, false) && factor(share));
}

// Their Hessians take as many products as the largest has variables.
bool NewtonKrylov::confine(double share) {
  constexpr double kProductsAtAnyCost = 32;
  const double largest = std::max(kProductsAtAnyCost, (share + kDenseMoment) / step_work_);
  components_ = merit_.components(std::min<Index>(std::lround(largest), Cholesky::kMostDense / 4));
  std::erase_if(components_, [&](const Component& members) {
    return (merit_.gradient()(members).array().abs() <= merit_.rounding()(members).array()).all();
  });
  if (components_.empty() || !factor_components()) release();
  return is_factored_;
}

void NewtonKrylov::release() {
  components_.clear();
  factors_.clear();
  is_factored_ = false;
  solve_work_ = 0;
}

bool NewtonKrylov::factor_components() {
  std::vector<Hessian> blocks(components_.size());
  Index largest = 0;
  solve_work_ = 0;
  for (size_t c = 0; c < blocks.size(); ++c) {
    const Index side = std::ssize(components_[c]);
    blocks[c].dense.resize(side, side);
    largest = std::max(largest, side);
    solve_work_ += dense_solve_work(side);
  }
  for (Index column = 0; column < largest; ++column) {
    Vector units = Vector::Zero(damping_.size());
    for (const Component& members : components_) {
      if (column < std::ssize(members)) units[members[column]] = 1;
    }
    const Vector product = merit_.multiply(units);
    for (size_t c = 0; c < blocks.size(); ++c) {
      if (column < blocks[c].dense.cols()) blocks[c].dense.col(column) = product(components_[c]);
    }
    work_ += step_work_;
  }
  factors_ = std::vector<Cholesky>(blocks.size());
  is_factored_ = true;
  for (size_t c = 0; c < blocks.size() && is_factored_; ++c)
    is_factored_ = factor_shifted(std::move(blocks[c]), damping_(components_[c]), factors_[c]);
  return is_factored_;
}

Vector NewtonKrylov::confined(Vector v) const {
  if (components_.empty()) return v;
  Vector inside = Vector::Zero(v.size());
  for (const Component& members : components_) inside(members) = v(members);
  return inside;
}

Vector NewtonKrylov::precondition(Vector v) const {
  if (!is_factored_) return v.cwiseQuotient(diagonal_);
  if (components_.empty()) factor_->solve(v);
  for (size_t c = 0; c < components_.size(); ++c) {
    Vector own = v(components_[c]);
    factors_[c].solve(own);
    v(components_[c]) = own;
  }
  return v;
}

Vector NewtonKrylov::multiply(const Vector& v) {
  work_ += step_work_ + solve_work_;
  Vector product = confined(merit_.multiply(v));
  if (v.dot(product) <= merit_.rounding_of_curvature(v)) product.setZero();
  return product + damping_.cwiseProduct(v);
}

double NewtonKrylov::imbalance(const Vector& residual) const {
  return largest_magnitude(residual.cwiseQuotient(merit_.rounding()));
}

// Conjugate gradients would chase rounding along a flat direction, and this leaves it alone.
void NewtonKrylov::refine(Step& step, Vector& residual) {
  constexpr double kLeastFall = 0.1;
  constexpr int kMostRefinements = 6;
  for (int count = 0; count < kMostRefinements && imbalance(residual) > 1; ++count) {
    const Vector direction = precondition(residual);
    const Vector product = multiply(direction);
    const double decrease = direction.dot(residual - product / 2);
    if (!(decrease > 0)) return;
    const double before = imbalance(residual);
    step.direction += direction;
    step.decrease += decrease;
    residual -= product;
    if (count > 0 && imbalance(residual) > kLeastFall * before) return;
  }
}

// The directions that a factor misses have eigenvalues that are far apart, and rounding would bring
// each back again and again. So with a factor all earlier directions are kept.
NewtonKrylov::Step NewtonKrylov::solve(Index most_steps) {
  constexpr double kWorkPerKeptEntry = 60;
  // A step that promises so many units is bound to be cut short, and gets only so many more steps.
  constexpr double kBeyondBelief = 1e8;
  constexpr Index kStepsBeyondBelief = 10;
  if (!is_factored_) diagonal_ = merit_.diagonal() + damping_;
  Step step{Vector::Zero(damping_.size())};
  Vector residual = confined(-merit_.gradient());
  if (is_factored_) refine(step, residual);
  std::deque<Searched> searched;
  for (Index count = 0;; ++count) {
    step.is_exact = imbalance(residual) <= 1;
    if (step.is_exact || count == most_steps) break;
    Vector direction = precondition(residual);
    for (const Searched& old : searched) direction -= old.product.dot(direction) * old.direction;
    direction /= largest_magnitude(direction);
    if (!all_finite(direction)) break;
    const Vector product = multiply(direction);
    const double root = std::sqrt(direction.dot(product));
    if (!(root > 0 && root < kInfinity)) break;
    if (!is_factored_) searched.clear();
    searched.push_front({direction / root, product / root});
    for (const Searched& along : searched) {
      const double length = along.direction.dot(residual);
      step.direction += length * along.direction;
      step.decrease += square(length) / 2;
      residual -= length * along.product;
    }
    if (step.decrease > kBeyondBelief * unit_)
      most_steps = std::min(most_steps, count + kStepsBeyondBelief);
    work_ += kWorkPerKeptEntry * std::ssize(searched) * residual.size();
  }
  step.is_flat = step.decrease > unit_ && damping_.dot(step.direction.cwiseAbs2()) > step.decrease;
  return step;
}

}  // namespace sesqm
