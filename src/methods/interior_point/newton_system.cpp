#include "methods/interior_point/newton_system.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "support/deadline.h"
#include "transform/conic/estimate.h"

namespace sesqm::interior {
namespace {

/// Takes the first of the cones off the list, or the whole run of second-order ones that it begins.
std::unique_ptr<Cone> take_listed_cone(Index offset, std::span<const ConeRows>& left) {
  ConeRows rows = left.front();
  rows.first += offset;
  std::vector<Index> sizes;
  for (; !left.empty() && left.front().shape == ConeShape::second_order; left = left.subspan(1)) {
    sizes.push_back(left.front().size);
  }
  if (!sizes.empty()) return make_lorentz_cones(rows.first, sizes);
  left = left.subspan(1);
  if (rows.shape == ConeShape::zero) return make_zero_cone(rows);
  return rows.shape == ConeShape::orthant ? make_orthant(rows) : make_triple_cone(rows);
}

}  // namespace

NewtonSystem::NewtonSystem(const Program& program, bool convex)
    : program_(program),
      convex_(convex),
      pivots_(convex ? Pivots::replace : Pivots::keep),
      unit_(Vector::Zero(program.rows())),
      in_orthant_(Vector::Zero(program.rows())) {
  add_cones();
  for (const auto& cone : cones_) {
    const ConeRows& rows = cone->rows();
    cone->set_unit(unit_);
    if (rows.shape == ConeShape::orthant) in_orthant_.segment(rows.first, rows.size).setOnes();
    polyhedral_ = polyhedral_ && rows.is_separable();
    symmetric_ = symmetric_ && rows.shape < ConeShape::exponential;
    degree_ += cone->degree();
  }
  degree_ = program.sum(degree_ - (program.rows() - program.counted_rows(unit_).size()));
  polyhedral_ = !program.any(!polyhedral_);
  has_matrices_ = program.any(listed_rows_ < program.jacobian().rows());
  symmetric_ = !program.any(!symmetric_);
  analyse();
}

void NewtonSystem::add_cones() {
  const Index bounds = program_.bound_count();
  if (bounds > 0) owned_.push_back(make_orthant({ConeShape::orthant, 0, bounds}));
  std::span<const ConeRows> left = program_.form().cones;
  while (!left.empty() && left.front().shape != ConeShape::semidefinite) {
    listed_.push_back(owned_.emplace_back(take_listed_cone(bounds, left)).get());
    listed_rows_ += listed_.back()->rows().size;
  }
  matrix_variables_ = MatrixVariables::find(program_, listed_rows_);
  auto next = matrix_variables_.begin();
  for (ConeRows rows : left) {
    rows.first += bounds;
    if (next != matrix_variables_.end() && next->cone().rows().first == rows.first) {
      cones_.push_back(&next++->cone());
      continue;
    }
    auto cone = make_matrix_cone(rows);
    condensed_.push_back(cone.get());
    owned_.push_back(std::move(cone));
  }
  for (const auto& cone : owned_) cones_.push_back(cone.get());
}

SystemPattern NewtonSystem::list_entries() {
  const Index variables = program_.variables();
  const RowMatrix& jacobian = program_.jacobian();
  const conic::SplitHessian& hessian = program_.hessian();
  SystemPattern pattern;
  pattern.shared = program_.form().shared;
  for (Index j = 0; j < variables; ++j) {
    pattern.unknowns.push_back({.weak = hessian.diagonal[j] == 0,
                                .unsure = pivots_ != Pivots::replace && j < pattern.shared});
  }
  for (const Program::Bound& bound : program_.bounds())
    pattern.unknowns[bound.variable].weak = false;
  pattern.unknowns.resize(variables + listed_rows_, {.negative = true});
  for (auto* list : {&pattern.rows, &pattern.columns}) {
    clear_with_room(*list, jacobian.entries_before(listed_rows_) + hessian.below.entries());
  }
  outside_jacobian_.clear();
  std::vector<char> in_matrix(variables, 0);
  for (const MatrixVariables& matrix : matrix_variables_) {
    for (const int j : matrix.variables()) in_matrix[j] = 1;
  }
  for (Index i = 0; i < listed_rows_; ++i) {
    jacobian.each(i, [&](int j, double value) {
      if (in_matrix[j] != 0) return;
      pattern.add(variables + i, j);
      if (!matrix_variables_.empty()) outside_jacobian_.push_back(value);
    });
  }
  for (Index i = 0; i < hessian.below.rows(); ++i) {
    for (const int j : hessian.below.columns(i)) pattern.add(i, j);
  }
  for (Cone* cone : listed_) cone->list_pattern(variables - program_.bound_count(), pattern);
  return pattern;
}

void NewtonSystem::analyse() {
  const RowMatrix& jacobian = program_.jacobian();
  SystemPattern pattern = list_entries();
  double work = conic::product_work(jacobian.entries(), std::ssize(pattern.unknowns));
  for (CondensedCone* cone : condensed_) {
    pattern.blocks.push_back(cone->adopt(jacobian, cone->rows().first - program_.bound_count()));
    work += cone->work();
  }
  for (MatrixVariables& matrix : matrix_variables_) {
    pattern.blocks.push_back(matrix.unknowns());
    work += matrix.cone().work();
  }
  if (program_.has_dense_hessian()) {
    std::vector<int>& all = pattern.blocks.emplace_back(program_.user_variables());
    std::iota(all.begin(), all.end(), 0);
  }
  unknowns_ = std::ssize(pattern.unknowns);
  negatives_ =
      std::lround(program_.sum(std::ranges::count(pattern.unknowns, true, &Unknown::negative)));
  system_ = program_.make_system(pattern, pivots_);
  work_ = system_->work() + program_.sum(work);
  blocks_ = std::move(pattern.blocks);
  blocks_are_formed_ = false;
}

bool NewtonSystem::may_search_for_pivots() const {
  // A convex problem's large factor is definite, and the errors of curved cones lie in W itself.
  constexpr double kLargeWork = 2e9;
  return !is_searching() && (!convex_ || (polyhedral_ && work_ < kLargeWork));
}

void NewtonSystem::search_for_pivots() {
  pivots_ = Pivots::search;
  analyse();
}

bool NewtonSystem::scale(const PrimalDual& at) {
  const bool inside =
      std::ranges::all_of(cones_, [&](const auto& cone) { return cone->scale(at); });
  const Index bounds = program_.bound_count();
  bound_weights_ = at.z.head(bounds).cwiseQuotient(at.s.head(bounds));
  blocks_are_formed_ = false;
  return !program_.any(!inside);
}

Vector NewtonSystem::aim(const PrimalDual& at, double mu, const PrimalDual* predicted) {
  Vector t(program_.rows());
  for (const auto& cone : cones_) cone->aim(at, mu, predicted, t);
  return t;
}

Reach NewtonSystem::reach(const PrimalDual& at, const PrimalDual& direction) {
  Reach reach;
  for (const auto& cone : cones_) cone->shorten(at, direction, reach);
  if (!(reach.primal >= 0 && reach.dual >= 0)) reach = {0, 0};
  std::array negated = {-reach.primal, -reach.dual};
  program_.maximise(negated);
  return {-negated[0], -negated[1]};
}

bool NewtonSystem::factor(const Proximal& proximal, double shift) {
  const Index variables = program_.variables();
  const conic::SplitHessian& hessian = program_.hessian();
  constexpr double kThicknessPerProximal = 1e-5;  // so that the weakest is rounding
  shift_ = shift;
  leeway_ = proximal.stays ? proximal.dual : 0;
  Vector& diagonal = values_.diagonal;
  diagonal.resize(unknowns_);
  diagonal.head(variables) = hessian.diagonal.array() + (proximal.primal + shift);
  Index k = 0;
  for (const auto& bound : program_.bounds()) diagonal[bound.variable] += bound_weights_[k++];
  cone_entries_.clear();
  for (Cone* cone : listed_) {
    cone->list_values(variables - program_.bound_count(), diagonal, cone_entries_);
  }
  diagonal.segment(variables, listed_rows_).array() -= proximal.dual;
  values_.entries = {matrix_variables_.empty() ? program_.jacobian().values_before(listed_rows_)
                                               : outside_jacobian_,
                     hessian.below.values_before(hessian.below.rows()), cone_entries_};
  if (!std::exchange(blocks_are_formed_, true)) {
    values_.blocks.clear();
    for (CondensedCone* cone : condensed_) values_.blocks.push_back(&cone->form_block());
    for (MatrixVariables& matrix : matrix_variables_)
      values_.blocks.push_back(&matrix.form_block());
    if (program_.has_dense_hessian()) values_.blocks.push_back(&hessian.dense);
  }
  thicken_blocks(kThicknessPerProximal * proximal.primal);
  const std::optional<Index> negatives = system_->factor(values_);
  return convex_ ? negatives.has_value() : negatives == negatives_;
}

void NewtonSystem::thicken_blocks(double share) {
  if (!has_matrices_) return;
  Vector added = Vector::Zero(unknowns_);
  for (size_t b = 0; b < blocks_.size(); ++b)
    added(blocks_[b]) += share * values_.blocks[b]->diagonal();
  program_.join(added);
  values_.diagonal += added;
}

Vector NewtonSystem::complete(const Demand& demand, bool skips_products, PrimalDual& direction) {
  const RowMatrix& jacobian = program_.jacobian();
  const Index variables = program_.variables();
  const Index bounds = program_.bound_count();
  auto& [dv, ds, dz, tau, kappa] = direction;
  check_deadline();
  Vector errors = Vector::Zero(unknowns_);

  for (MatrixVariables& matrix : matrix_variables_) matrix.complete(demand, direction);
  for (Cone* cone : listed_) cone->weigh(dz, ds);
  for (Index i = 0, k = bounds; i < listed_rows_; ++i, ++k) {
    ds[k] = demand.t[k] - ds[k];
    errors[variables + i] =
        ds[k] - leeway_ * dz[k] - demand.primal[k] - (skips_products ? 0 : jacobian.dot(i, dv));
    if (!skips_products) jacobian.add_row(i, dz[k], errors);
  }
  for (CondensedCone* cone : condensed_) {
    const Index first = cone->rows().first;
    const Index size = cone->rows().size;
    for (Index k = first; k < first + size; ++k) {
      check_deadline_at(k);
      ds[k] = demand.primal[k] + jacobian.dot(k - bounds, dv);
    }
    cone->weigh(ds, dz);
    dz.segment(first, size) = demand.t.segment(first, size) - dz.segment(first, size);
  }
  for (Index i = listed_rows_; i < jacobian.rows(); ++i)
    jacobian.add_row(i, dz[bounds + i], errors);
  if (!skips_products) program_.add_own_curve(dv, -1, errors);
  program_.join(errors);

  errors.head(variables).array() -=
      demand.dual.array() + (program_.hessian().diagonal.array() + shift_) * dv.array();
  for (Index k = 0; k < bounds; ++k) {
    const Program::Bound& bound = program_.bounds()[k];
    ds[k] = demand.primal[k] + bound.sign * dv[bound.variable];
    dz[k] = bound_weights_[k] * (demand.t[k] - ds[k]);
    errors[bound.variable] += bound.sign * dz[k];
  }
  return errors;
}

Vector NewtonSystem::expand(const Demand& demand, const Vector& unknowns, PrimalDual& direction,
                            bool with_errors) {
  const Index variables = program_.variables();
  direction = {unknowns.head(variables), Vector(program_.rows()), Vector::Zero(program_.rows())};
  direction.z.segment(program_.bound_count(), listed_rows_) =
      -unknowns.segment(variables, listed_rows_);
  return complete(demand, !with_errors || (matrix_variables_.empty() && unknowns.isZero(0)),
                  direction);
}

double NewtonSystem::solve(const Demand& demand, const Accuracy& accuracy, PrimalDual& direction) {
  Vector unknowns = expand(demand, Vector::Zero(unknowns_), direction);
  system_->solve(unknowns);
  const bool is_checked = accuracy.dual < kInfinity;
  const Vector errors = expand(demand, unknowns, direction, is_checked);
  if (!is_checked) return 0;
  Vector weights = Vector::Zero(unknowns_);
  weights.head(program_.variables()).setConstant(1 / accuracy.dual);
  weights.segment(program_.variables(), listed_rows_).setConstant(1 / accuracy.primal);
  return refine(errors, weights, direction);
}

// The factor preconditions the generalised conjugate residual method, which soon makes up for the
// proximal terms and for a few spoilt pivots. Plain refinement can take thousands of rounds for
// them. The correction is expanded by itself, so that it also mends the rounding of the first
// expansion.
double NewtonSystem::refine(const Vector& first_errors, const Vector& weights,
                            PrimalDual& direction) {
  constexpr int kMostRounds = 12;
  constexpr int kIdleRounds = 3;
  constexpr double kWorthwhileGain = 0.7;
  const auto size_of = [&](const Vector& e) { return program_.largest(e.cwiseProduct(weights)); };
  const auto dot = [&](const Vector& a, const Vector& b) {
    return program_.dot_variables(a.cwiseProduct(weights), b.cwiseProduct(weights));
  };
  const double first_size = size_of(first_errors);
  unrefined_error_ = first_size;
  if (first_size <= 1 || first_size == kInfinity) return first_size;

  const Vector none = Vector::Zero(program_.rows());
  const Demand nothing{Vector::Zero(program_.variables()), none, none};
  std::vector<std::pair<Vector, Vector>>
      basis;  // moves, and the orthonormal errors that they remove
  Vector errors = first_errors;
  Vector total = Vector::Zero(unknowns_);
  PrimalDual correction;
  double size = first_size;
  for (int round = 0, idle = 0; round < kMostRounds && idle < kIdleRounds && size > 1; ++round) {
    Vector move = errors;
    system_->solve(move);
    Vector removed = -expand(nothing, move, correction);
    if (round == 0 && size_of(errors - removed) <= 1) {
      direction.add(1, correction);
      return 1;
    }
    for (const auto& [earlier_move, earlier] : basis) {
      const double share = dot(removed, earlier);
      removed -= share * earlier;
      move -= share * earlier_move;
    }
    const double length = std::sqrt(dot(removed, removed));
    if (!(length > 0 && length < kInfinity)) break;
    basis.emplace_back(move / length, removed / length);
    const double share = dot(errors, basis.back().second);
    total += share * basis.back().first;
    errors -= share * basis.back().second;
    const double last = std::exchange(size, size_of(errors));
    idle = size < kWorthwhileGain * last ? 0 : idle + 1;
  }
  size = size_of(first_errors + expand(nothing, total, correction));
  if (size < first_size) direction.add(1, correction);
  return std::min(size, first_size);
}

}  // namespace sesqm::interior
