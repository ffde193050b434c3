#include "transform/conic/program.h"

#include <random>

#include "support/deadline.h"
#include "transform/conic/lifting.h"
#include "transform/conic/soft_rows.h"

namespace sesqm::conic {
namespace {

/// A point near x at which no derivative vanishes by chance.
Vector jostled(Vector x, const Vector& lower, const Vector& upper) {
  constexpr double kMove = 1e-3;
  std::minstd_rand bits;
  std::uniform_real_distribution<double> uniform(kMove / 2, kMove);
  for (Index j = 0; j < x.size(); ++j) {
    const double move = uniform(bits) * std::min(1 + std::abs(x[j]), upper[j] - lower[j]);
    x[j] += x[j] + move < upper[j] ? move : -move;
  }
  return x;
}

}  // namespace

bool is_quadratic_program(const LocalProblem& local) {
  const Objective& f = local.problem().objective;
  const bool is_other = f.function || f.local_function || !is_quadratic(f);
  return local.team().max(is_other ? 1 : 0) == 0 && local.overview().affine;
}

Program::Program(LocalProblem& local, Selection selection, const Vector& start, bool dense_hessian)
    : local_(local),
      selection_(std::move(selection)),
      functions_(local),
      presolve_(local.problem(), functions_.blocks(), selection_, local.team()),
      quadratic_(is_quadratic_program(local)),
      dense_hessian_(dense_hessian) {
  linearise_first(quadratic_ ? Vector::Zero(start.size())
                             : jostled(start, presolve_.lower(), presolve_.upper()));
  form_ = lift(local, functions_, user_rows_, presolve_);
  form_.drop_fixed(free_);

  const Index n = free_.count();
  units_ = {Vector::Ones(std::ssize(form_.rows)), Vector::Ones(variables()), 1};
  start_ = Vector::Zero(variables());
  start_.head(n) = start(free_.list);
  const Vector first = quadratic_ ? Vector::Zero(variables()) : start_;
  const double objective = functions_.evaluate(user_point(first), user_gradient_, user_rows_);
  lift_values(first, objective, first_);
  lift_jacobian();

  Vector curvatures = Vector::Zero(variables());
  if (hessian_.dense.size() > 0) curvatures.head(n) = hessian_.dense.diagonal();
  join(curvatures);
  curvatures.head(hessian_.diagonal.size()) += hessian_.diagonal;
  const Linearisation at{jacobian_, first_.rows, first_.gradient, curvatures};
  units_ = quadratic_ ? equilibrate(form_, at, team()) : flatten_steep_functions(form_, at);
  start_.array() /= units_.columns.array();
  for (Index i = 0; i < jacobian_.rows(); ++i) {
    jacobian_.change(i, [&](int j, double& value) { value *= units_.rows[i] * units_.columns[j]; });
  }
  scale_hessian();
  list_bounds();
  lift_values(quadratic_ ? first : start_, objective, first_);
  linear_ = quadratic_ && largest(curvatures) == 0;
  if (local.overview().affine && !presolve_.has_made_bounds()) user_jacobian_ = {};
}

void Program::linearise_first(const Vector& x) {
  ++evaluations_;
  functions_.evaluate(x, user_gradient_, user_rows_);
  functions_.update_jacobian(selection_, user_jacobian_);
  presolve_.reduce(x, user_rows_, user_jacobian_);
  free_ = {presolve_.lower(), presolve_.upper()};
  // A dense Hessian has no pattern to find.
  if (dense_hessian_ && !quadratic_) return;
  functions_.update_hessian(Vector::LinSpaced(functions_.rows(), 1, 2), dense_hessian_, free_,
                            hessian_);
}

void Program::lift_jacobian() {
  jacobian_ = {};
  jacobian_.reserve(user_jacobian_.entries() + form_.terms.entries());
  for (Index i = 0; i < std::ssize(form_.rows); ++i) {
    const auto append = [&](int j, double value) {
      if (j >= 0) jacobian_.append(j, units_.rows[i] * value * units_.columns[j]);
    };
    if (const ConicForm::Row& row = form_.rows[i]; row.source >= 0) {
      user_jacobian_.each(
          row.source, [&](int j, double value) { append(free_.numbers[j], row.factor * value); });
    }
    form_.terms.each(i, append);
    jacobian_.end_row();
  }
}

void Program::scale_hessian() {
  const Vector& d = units_.columns;
  hessian_.diagonal.conservativeResizeLike(Vector::Zero(variables()));
  hessian_.diagonal.array() *= units_.objective * d.array().square();
  for (Index i = 0; i < hessian_.below.rows(); ++i) {
    hessian_.below.change(i,
                          [&](int j, double& value) { value *= units_.objective * d[i] * d[j]; });
  }
  for (Index j = 0; j < hessian_.dense.cols(); ++j) {
    hessian_.dense.col(j).array() *= units_.objective * d[j] * d.head(free_.count()).array();
  }
}

void Program::list_bounds() {
  for (int j = 0; j < variables(); ++j) {
    const double unit = units_.columns[j];
    if (form_.lower[j] > -kInfinity) bounds_.push_back({j, 1, -form_.lower[j] / unit});
    if (form_.upper[j] < kInfinity) bounds_.push_back({j, -1, form_.upper[j] / unit});
    if (j < form_.shared) shared_bounds_ = bound_count();
  }
}

void Program::lift_values(const Vector& v, double objective, Values& values) const {
  const Vector unscaled = v.cwiseProduct(units_.columns);
  values.gradient = Eigen::Map<const Vector>(form_.cost.data(), variables());
  values.objective =
      units_.objective * (objective + form_.fixed_cost + dot_variables(values.gradient, unscaled));
  values.gradient.head(free_.count()) += user_gradient_(free_.list);
  values.gradient.array() *= units_.objective * units_.columns.array();
  values.rows.resize(bound_count() + std::ssize(form_.rows));
  Index k = 0;
  for (const Bound& bound : bounds_)
    values.rows[k++] = bound.sign * v[bound.variable] + bound.offset;
  for (Index i = 0; i < std::ssize(form_.rows); ++i) {
    const ConicForm::Row& row = form_.rows[i];
    check_deadline_at(i);
    const double given = row.source >= 0 ? row.factor * user_rows_[row.source] : 0;
    values.rows[k++] = units_.rows[i] * (given + row.constant + form_.terms.dot(i, unscaled));
  }
}

void Program::evaluate(const Vector& v, Values& values) {
  ++evaluations_;
  if (!quadratic_) {
    return lift_values(v, functions_.evaluate(user_point(v), user_gradient_, user_rows_), values);
  }
  values.gradient = first_.gradient;
  if (!linear_) values.gradient += curve(v);
  values.objective = first_.objective + dot_variables(values.gradient + first_.gradient, v) / 2;
  values.rows = first_.rows;
  Index k = 0;
  for (const Bound& bound : bounds_) values.rows[k++] += bound.sign * v[bound.variable];
  for (Index i = 0; i < jacobian_.rows(); ++i) values.rows[k++] += jacobian_.dot(i, v);
}

bool Program::update_jacobian() {
  if (local_.overview().affine) return false;
  const Index before = jacobian_.entries();
  functions_.update_jacobian(selection_, user_jacobian_);
  lift_jacobian();
  return any(jacobian_.entries() != before);
}

bool Program::update_hessian(const Vector& z) {
  if (quadratic_) return false;
  const Index before = hessian_.below.entries();
  functions_.update_hessian(user_multipliers(z), dense_hessian_, free_, hessian_);
  scale_hessian();
  return any(hessian_.below.entries() != before);
}

void Program::clear_hessian() {
  for (Index i = 0; i < hessian_.below.rows(); ++i) {
    hessian_.below.change(i, [](int /*column*/, double& value) { value = 0; });
  }
  hessian_.dense.setZero();
  hessian_.diagonal.setZero();
}

void Program::seek_nearest_point() {
  clear_hessian();
  hessian_.diagonal.setOnes();
  first_.objective = 0;
  first_.gradient.setZero();
  linear_ = false;
}

Vector Program::pull(const Vector& z) const {
  Vector sum = Vector::Zero(variables());
  for (Index i = 0; i < jacobian_.rows(); ++i) jacobian_.add_row(i, z[bound_count() + i], sum);
  join(sum);
  Index k = 0;
  for (const Bound& bound : bounds_) sum[bound.variable] += bound.sign * z[k++];
  return sum;
}

void Program::add_own_curve(const Vector& v, double factor, Vector& sum) const {
  for (Index i = 0; i < hessian_.below.rows() && hessian_.below.entries() > 0; ++i) {
    sum[i] += factor * hessian_.below.dot(i, v);
    hessian_.below.add_row(i, factor * v[i], sum);
  }
  const Index side = hessian_.dense.rows();
  for (Index j = 0; j < side; ++j) {
    const auto below = hessian_.dense.col(j).tail(side - j - 1);
    sum[j] += factor * (hessian_.dense(j, j) * v[j] + below.dot(v.segment(j + 1, below.size())));
    sum.segment(j + 1, below.size()) += factor * v[j] * below;
  }
}

Vector Program::curve(const Vector& v) const {
  Vector sum = Vector::Zero(variables());
  add_own_curve(v, 1, sum);
  join(sum);
  return sum + hessian_.diagonal.cwiseProduct(v);
}

double Program::dot_variables(const Vector& a, const Vector& b) const {
  const Index counted = a.size() - (team().leads() ? 0 : form_.shared);
  return team().sum(a.tail(counted).dot(b.tail(counted)));
}

double Program::dot_rows(const Vector& a, const Vector& b) const {
  return team().sum(counted_rows(a).dot(counted_rows(b)));
}

double Program::largest(const Vector& any) const {
  check_deadline();
  const double own = largest_magnitude(any);
  return team().max(std::isnan(own) ? kInfinity : own);
}

// The room that the whole cone has, in s and in z, is shared evenly by the cones of its parts.
void Program::split_norm(const ConicForm::PartialNorm& norm, Vector& v, Vector& s,
                         Vector& z) const {
  const int ranks = team().size();
  const Index own = bound_count() + norm.cone.begin;
  const Index head = bound_count() + norm.joint_head;
  const bool joins = norm.joint_head >= 0;
  const auto heads_of_parts = [&](Vector& entries, double power, double sign) {
    const double unit = std::pow(units_.rows[norm.cone.begin], power);
    const double joint_unit = joins ? std::pow(units_.rows[norm.joint_head], power) : 1;
    const double squares = (entries.segment(own + 1, norm.cone.size() - 1) / unit).squaredNorm();
    const double room = sum((joins ? square(entries[head] / joint_unit) : 0) - squares);
    const double own_head = std::sqrt(squares + room / (ranks + 1));
    entries[own] = own_head * unit;
    Vector heads = Vector::Map(team().all_gather({&own_head, 1}).data(), ranks);
    if (joins) entries.segment(head + 1, ranks) = sign * joint_unit * heads;
    return heads;
  };
  v.segment(norm.first_variable, ranks) =
      heads_of_parts(s, 1, 1).cwiseQuotient(units_.columns.segment(norm.first_variable, ranks));
  heads_of_parts(z, -1, -1);
}

Vector Program::user_move(const Vector& v) const {
  Vector move = Vector::Zero(free_.fixed.size());
  move(free_.list) = v.head(free_.count()).cwiseProduct(units_.columns.head(free_.count()));
  return move;
}

Vector Program::user_point(const Vector& v) const {
  const Vector x = free_.fixed + user_move(v);
  // Functions may be undefined outside C. A quadratic program's own iterates never come here.
  return quadratic_ ? x : x.cwiseMax(presolve_.lower()).cwiseMin(presolve_.upper());
}

Vector Program::user_answer(const Vector& v, const std::vector<char>& resting) {
  const Vector& lower = presolve_.lower();
  const Vector& upper = presolve_.upper();
  Vector x = user_point(v);
  for (const int j : free_.list) {
    if (resting[free_.numbers[j]] != 0)
      x[j] = x[j] - lower[j] < upper[j] - x[j] ? lower[j] : upper[j];
  }
  Vector zeros = Vector::Zero(x.size());
  for (const ConicForm::Kink& kink : form_.kinks) {
    if (resting[kink.first] != 0 && resting[kink.second] != 0) zeros[kink.variable] = 1;
  }
  team().sum(as_span(zeros));
  x = (zeros.array() > 0).select(0.0, x).cwiseMax(lower).cwiseMin(upper);
  if (!selection_.soft || selection_.soft->slacks().isZero(0)) return x;
  functions_.evaluate(x, user_gradient_, user_rows_);
  return x + (zeros.array() > 0).select(0.0, selection_.soft->least_slacks(user_rows_, team()));
}

Vector Program::user_multipliers(const Vector& z) const {
  Vector y = Vector::Zero(functions_.rows());
  for (Index i = 0; i < std::ssize(form_.rows); ++i) {
    const ConicForm::Row& row = form_.rows[i];
    if (row.source >= 0) y[row.source] -= row.factor * units_.rows[i] * z[bound_count() + i];
  }
  for (const ConicForm::Pool& pool : form_.pools) {
    y -= units_.rows[pool.row] * z[bound_count() + pool.row] * pool.weights;
  }
  return y / units_.objective;
}

void Program::hand_over(const Vector& z, const Vector& x) {
  Vector y = user_multipliers(z);
  if (presolve_.has_made_bounds()) {
    Vector slope = Vector::Zero(free_.fixed.size());
    for (Index i = 0; i < y.size(); ++i) user_jacobian_.add_row(i, y[i], slope);
    team().sum(as_span(slope));
    if (x.size() > 0) {
      functions_.evaluate(x, user_gradient_, user_rows_);
      slope += user_gradient_;
    }
    // A slope far beyond what a bound's multiplier holds is an error, and no multiplier's.
    Vector held = Vector::Zero(variables());
    for (Index k = 0; k < bound_count(); ++k) held[bounds_[k].variable] += bounds_[k].sign * z[k];
    for (Index k = 0; k < free_.count(); ++k) {
      double& entry = slope[free_.list[k]];
      if (!(held[k] / (units_.objective * units_.columns[k] * entry) > 0.5)) entry = 0;
    }
    presolve_.restore(slope, y);
  }
  functions_.hand_over(y);
}

}  // namespace sesqm::conic
