#include "methods/active_set/working_model.h"

#include <numeric>

#include "kinds/shapes.h"

namespace sesqm {
namespace {

double factoring_work(Index columns) {
  const auto count = static_cast<double>(columns);
  return count * count * (30 + count / 8);
}

/// Whether first-order steps would find the next point for less than a factor costs.
bool are_too_many(Index columns, const Overview& overview) {
  constexpr Index kMostColumns = 3000;
  constexpr double kFirstOrderSteps = 100;
  constexpr double kWorkBesideASweep = 1e6;
  return columns > kMostColumns ||
         factoring_work(columns) > kFirstOrderSteps * (overview.sweep_work + kWorkBesideASweep);
}

/// What a Hessian on so many columns and its factor cost.
double sweeps_for_hessian(Index columns, const Overview& overview) {
  const auto count = static_cast<double>(columns);
  const double lines = overview.objective_bytes / 8 / static_cast<double>(overview.variables);
  return (lines * count * (30 + count / 2) + factoring_work(columns)) / overview.sweep_work;
}

/// A path over a quadratic then needs just one Hessian, for less than its sweeps cost.
bool affords_all_columns(const Workspace& workspace) {
  constexpr double kSweepsOfAPath = 100;
  const Overview& overview = workspace.evaluator.overview();
  return workspace.memory != nullptr && is_quadratic(workspace.problem.objective) &&
         overview.objective_bytes >= 8 * square(static_cast<double>(overview.variables)) &&
         sweeps_for_hessian(overview.variables, overview) <= kSweepsOfAPath;
}

}  // namespace

void WorkingModel::reweigh(Workspace& workspace) {
  const Regularizer& p1 = workspace.problem.regularizer;
  const Vector weights = effective_weights(p1, workspace.problem.variables);
  kinks_ = p1.ratio * weights;
  ridges_ = (1 - p1.ratio) * weights;
  if (rows_.matrix.cols() == 0 && workspace.evaluator.overview().rows > 0)
    rows_ = workspace.evaluator.request<&WorkingColumns::gather_rows>().rows;
  rows_.matrix.conservativeResize(Eigen::NoChange, weights.size());
  if (columns_.empty()) return;
  limits_.weights.head(std::ssize(columns_)) = kinks_(columns_);
  if (p1.ratio < 1) assemble(workspace);
}

double WorkingModel::push_on(Index j, const Workspace& workspace, const Iterate& at) const {
  const DomainSet& box = workspace.nonsmooth.domain();
  if (at.x[j] != 0) return kInfinity;
  const double slope = at.gradient[j];
  if (slope == 0 || (slope > 0 ? box.lower()[j] : box.upper()[j]) == 0) return 0;
  return std::abs(slope) / kinks_[j];
}

bool WorkingModel::lacks_columns(const Workspace& workspace, const Iterate& at) const {
  auto next = columns_.begin();
  for (Index j = 0; j < at.x.size(); ++j) {
    if (next != columns_.end() && *next == j) {
      ++next;
    } else if (std::abs(at.gradient[j]) > kinks_[j] && push_on(j, workspace, at) > 1) {
      return true;
    }
  }
  return columns_.empty();
}

bool WorkingModel::rebuild(Workspace& workspace, const Iterate& at) {
  constexpr Index kFewestSpare = 24;
  const Index variables = at.x.size();
  const Index support = (at.x.array() != 0).count();
  // Rows that cannot be met on the columns at hand need more of them at once.
  spare_ = std::max(kFewestSpare + support / 2,
                    at.at.violation > workspace.options.tolerance ? 2 * spare_ : 0);
  const bool takes_all = 2 * (support + spare_) > variables || affords_all_columns(workspace);
  const Overview& overview = workspace.evaluator.overview();
  const Index needed = std::min(support + spare_, variables);
  if (are_too_many(needed, overview)) return false;
  const Index wanted = takes_all && !are_too_many(variables, overview) ? variables : needed;
  Vector pushes(variables);
  for (Index j = 0; j < variables; ++j) pushes[j] = push_on(j, workspace, at);
  // At a tie, such as among unpenalised variables, the support comes first.
  const auto rank = [&](Index j) { return std::pair(at.x[j] != 0, pushes[j]); };
  columns_.resize(variables);
  std::iota(columns_.begin(), columns_.end(), 0);
  const auto end = columns_.begin() + wanted;
  std::ranges::nth_element(columns_, end, std::greater<>(), rank);
  columns_.erase(end, columns_.end());
  std::ranges::sort(columns_);
  refresh(workspace, at);
  return true;
}

void WorkingModel::refresh(Workspace& workspace, const Iterate& at) {
  Vector chosen(columns_.size());
  std::ranges::copy(columns_, chosen.begin());
  hessian_ = workspace.evaluator.request<&WorkingColumns::find_hessian>(at.x, chosen)
                 .hessian.selfadjointView<Eigen::Lower>();
  assemble(workspace);
}

double WorkingModel::sweeps_to_refresh(const Overview& overview) const {
  return sweeps_for_hessian(std::ssize(columns_), overview);
}

void WorkingModel::assemble(const Workspace& workspace) {
  // Over the fit's curvature along a row. Each round of the multipliers then gains as many digits.
  constexpr double kStiffness = 1e4;
  const Index count = std::ssize(columns_);
  const Index rows = rows_.matrix.rows();
  Eigen::MatrixXd hessian = Eigen::MatrixXd::Zero(count + rows, count + rows);
  hessian.topLeftCorner(count, count) = hessian_;
  hessian.diagonal().head(count) += ridges_(columns_);
  equations_.resize(rows, count + rows);
  equations_ << rows_.matrix(Eigen::seqN(0, rows), columns_),
      -Eigen::MatrixXd::Identity(rows, rows);
  const Eigen::MatrixXd squares = equations_.leftCols(count).cwiseAbs2();
  const Vector norms = squares.rowwise().sum();
  penalties_ =
      kStiffness * (squares * hessian.diagonal().head(count)).cwiseQuotient(norms.cwiseAbs2());
  penalties_ = (penalties_.array() > 0).select(penalties_, 1);
  for (Index i = 0; i < rows; ++i)
    hessian.noalias() += penalties_[i] * equations_.row(i).transpose() * equations_.row(i);
  program_.reset(std::move(hessian));
  const DomainSet& box = workspace.nonsmooth.domain();
  limits_ = {Vector::Zero(count + rows), Vector(count + rows), Vector(count + rows)};
  limits_.weights.head(count) = kinks_(columns_);
  limits_.lower << box.lower()(columns_), rows_.lower;
  limits_.upper << box.upper()(columns_), rows_.upper;
}

bool WorkingModel::solve(const Workspace& workspace, const Iterate& at, Vector& x, Vector& y) {
  constexpr int kMostRounds = 30;
  constexpr double kEnough = 1e-3;
  const Index count = std::ssize(columns_);
  const Index rows = y.size();
  const Vector values = rows_.matrix * at.x;
  Vector z(count + rows);
  // A slack with a multiplier is at its bound, whatever the rounding of its row.
  z << at.x(columns_),
      (y.array() > 0).select(rows_.upper, (y.array() < 0).select(rows_.lower, values));
  z.tail(rows) = z.tail(rows).cwiseMax(rows_.lower).cwiseMin(rows_.upper);
  if (rows > 0) program_.forget_factor();
  Vector gradient(count + rows);
  gradient << at.gradient(columns_) + ridges_(columns_).cwiseProduct(z.head(count)), -y;
  Vector tangent = at.subgradient;
  x = at.x;
  Vector change = equations_.transpose() * penalties_.cwiseProduct(equations_ * z);
  double first_change = 0;
  for (int round = 0; round < kMostRounds; ++round) {
    gradient += change;
    if (!program_.solve(limits_, z, gradient)) return false;
    x(columns_) = z.head(count);
    const Vector move = penalties_.cwiseProduct(equations_ * z);
    y += move;
    change = equations_.transpose() * move;
    if (at.has_concave()) {
      change.head(count) += tangent(columns_);
      workspace.nonsmooth.concave_value(x, tangent);
      change.head(count) -= tangent(columns_);
    }
    if (round == 0) first_change = change.norm();
    if (change.norm() <= kEnough * first_change) break;
  }
  const auto slacks = z.tail(rows).array();
  y = (slacks < rows_.upper.array()).select(y.cwiseMin(0), y);
  y = (slacks > rows_.lower.array()).select(y.cwiseMax(0), y);
  return all_finite(x) && all_finite(y);
}

}  // namespace sesqm
