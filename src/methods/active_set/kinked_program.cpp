#include "methods/active_set/kinked_program.h"

#include <Eigen/Jacobi>
#include <algorithm>

#include "data/kernels/lines.h"
#include "linalg/dense.h"
#include "support/deadline.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// Of the diagonal. Dependent columns then give a long step, which a kink soon stops. It damps only
/// the step, and so does not move the minimum.
constexpr double kPivotDamping = 1e-11;

double damped(double pivot) {
  return (1 + kPivotDamping) * pivot + std::numeric_limits<float>::min();
}

}  // namespace

void KinkedProgram::reset(Eigen::MatrixXd hessian) {
  hessian_ = std::move(hessian);
  is_factored_ = false;
}

bool KinkedProgram::solve(const Kinks& kinks, Vector& z, Vector& gradient) {
  constexpr Index kMostChangesPerVariable = 20;
  if (!is_factored_ && !factor_anew(kinks, z)) return false;
  for (Index changes = 0; changes <= kMostChangesPerVariable * z.size(); ++changes) {
    check_deadline();
    if (!advance(kinks, z, gradient) || release(kinks, z, gradient)) continue;
    // One more step makes up for the damping.
    if (advance(kinks, z, gradient)) return true;
  }
  return false;
}

bool KinkedProgram::factor_anew(const Kinks& kinks, const Vector& z) {
  free_.clear();
  std::vector<Index> listed;
  for (Index j = 0; j < z.size(); ++j) {
    const bool is_held = z[j] == kinks.lower[j] || z[j] == kinks.upper[j] || z[j] == 0;
    if (is_held) continue;
    free_.push_back({j, z[j] > 0 ? 1.0 : -1.0});
    listed.push_back(j);
  }
  Eigen::MatrixXd lower = hessian_(listed, listed);
  lower.diagonal() = lower.diagonal().unaryExpr(&damped);
  is_factored_ = listed.empty() || cholesky(lower);
  factor_.resize(z.size(), z.size());
  factor_.topLeftCorner(lower.rows(), lower.rows()) = lower.transpose();
  return is_factored_;
}

bool KinkedProgram::release(const Kinks& kinks, const Vector& z, const Vector& gradient) {
  constexpr double kRounding = 1e-13;
  constexpr size_t kFewestAtOnce = 4;
  std::vector<bool> is_free(z.size());
  for (const Free& each : free_) is_free[each.variable] = true;
  std::vector<std::pair<double, Free>> gains;
  for (Index j = 0; j < z.size(); ++j) {
    for (const double way : {1.0, -1.0}) {
      if (is_free[j] || z[j] == (way > 0 ? kinks.upper[j] : kinks.lower[j])) continue;
      const double sign = z[j] == 0 ? way : std::copysign(1.0, z[j]);
      const double fall = -way * (gradient[j] + sign * kinks.weights[j]);
      if (fall > kRounding * kinks.weights[j])
        gains.emplace_back(square(fall) / damped(hessian_(j, j)), Free{j, sign});
    }
  }
  std::ranges::sort(gains, std::greater<>(), [](const auto& gain) { return gain.first; });
  gains.resize(std::min(gains.size(), kFewestAtOnce + free_.size() / 16));
  for (const auto& [gain, added] : gains) append(added);
  return !gains.empty();
}

bool KinkedProgram::advance(const Kinks& kinks, Vector& z, Vector& gradient) {
  const Index count = std::ssize(free_);
  Vector step(count);
  for (Index k = 0; k < count; ++k)
    step[k] = -gradient[free_[k].variable] - free_[k].sign * kinks.weights[free_[k].variable];
  const auto factor = factor_.topLeftCorner(count, count).triangularView<Eigen::Upper>();
  factor.transpose().solveInPlace(step);
  factor.solveInPlace(step);
  double length = 1;
  Index stopped = -1;
  double stop = 0;
  for (Index k = 0; k < count; ++k) {
    const auto [j, sign] = free_[k];
    double end = step[k] > 0 ? kinks.upper[j] : kinks.lower[j];
    if (kinks.weights[j] > 0 && sign * step[k] < 0 && sign * end < 0) end = 0;
    const double reach = step[k] == 0 ? kInfinity : std::max((end - z[j]) / step[k], 0.0);
    if (reach < length) std::tie(length, stopped, stop) = std::tuple(reach, k, end);
  }
  step *= length;
  for (Index k = 0; k < count; ++k) z[free_[k].variable] += step[k];
  const auto column = [&](size_t k) { return hessian_.col(free_[k].variable).data(); };
  add_lines(as_span(step), column, as_span(gradient));
  if (stopped < 0) return true;
  z[free_[stopped].variable] = stop;
  remove(stopped);
  return false;
}

void KinkedProgram::append(Free added) {
  const Index count = std::ssize(free_);
  auto column = factor_.col(count).head(count);
  for (Index k = 0; k < count; ++k) column[k] = hessian_(free_[k].variable, added.variable);
  factor_.topLeftCorner(count, count)
      .triangularView<Eigen::Upper>()
      .transpose()
      .solveInPlace(column);
  const double pivot = hessian_(added.variable, added.variable);
  factor_(count, count) =
      std::sqrt(std::max(damped(pivot) - column.squaredNorm(), damped(pivot) - pivot));
  free_.push_back(added);
}

void KinkedProgram::remove(Index place) {
  free_.erase(free_.begin() + place);
  // Column by column, which is the order in memory.
  std::vector<Eigen::JacobiRotation<double>> rotations;
  for (Index k = place; k < std::ssize(free_); ++k) {
    auto column = factor_.col(k);
    column.head(k + 2) = factor_.col(k + 1).head(k + 2);
    for (Index i = place; i <= k; ++i) {
      if (i == k) rotations.emplace_back().makeGivens(column[k], column[k + 1]);
      const auto& turn = rotations[i - place];
      std::tie(column[i], column[i + 1]) =
          std::pair(turn.c() * column[i] - turn.s() * column[i + 1],
                    turn.s() * column[i] + turn.c() * column[i + 1]);
    }
  }
}

}  // namespace sesqm
