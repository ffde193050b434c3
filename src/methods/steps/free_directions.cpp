#include "methods/steps/free_directions.h"

#include <cmath>

#include "support/numbers.h"

namespace sesqm {

double FreeDirections::Direction::dot(const double* v) const {
  double sum = values[0] * v[places[0]];
  for (int k = 1; k < size; ++k) sum += values[k] * v[places[k]];
  return sum;
}

void FreeDirections::Direction::add_to(double weight, Vector& v) const {
  for (int k = 0; k < size; ++k) v[places[k]] += weight * values[k];
}

// Damping only rises while one Hessian is in use, so the first figures stay on the safe side.
double FreeDirections::coupling(const Addend& addend, int variable) {
  if (couplings_.size() == 0) {
    hessian_.triangularView<Eigen::StrictlyUpper>() = hessian_.transpose();
    const Vector inverse = (hessian_.diagonal().cwiseAbs() + addend.damping).cwiseInverse();
    couplings_.resize(inverse.size());
    for (Index j = 0; j < inverse.size(); ++j)
      couplings_[j] = hessian_.col(j).cwiseAbs2().dot(inverse);
  }
  return couplings_[variable];
}

bool FreeDirections::holds(const Addend& addend, const Direction& direction) {
  constexpr double kLoosest = 0.5;
  constexpr double kMargin = 10;
  const ProxDerivative& derivative = addend.derivative;
  double follows = direction.group == kNoGroup ? 0 : derivative.group_weight[direction.group];
  for (int k = 0; k < direction.size; ++k)
    follows += square(direction.values[k]) * derivative.diagonal[direction.places[k]];
  if (!(follows < kLoosest)) return false;
  for (int k = 0; k < direction.size; ++k) {
    const int j = direction.places[k];
    if (!(addend.stiffness[j] * (1 - follows) >= kMargin * coupling(addend, j))) return false;
  }
  return true;
}

// The reflection that takes the first member's axis to the normal takes the others to tangents.
void FreeDirections::split_group(const Addend& addend, Index group) {
  const auto members = addend.derivative.groups->members(group);
  Direction normal{.group = group};
  if (members.size() <= kLargestGroup) {
    for (const int j : members) {
      normal.places[normal.size] = j;
      normal.values[normal.size++] = addend.derivative.group_direction[j];
    }
  }
  if (normal.size == 0 || !holds(addend, normal)) {
    for (const int j : members) free_.push_back({group, 1, {j}, {1}});
    return;
  }
  held_.push_back(normal);
  Direction mirror = normal;
  mirror.values[0] += std::copysign(1.0, normal.values[0]);
  for (int axis = 1; axis < normal.size; ++axis) {
    Direction& tangent = free_.emplace_back(mirror);
    for (double& value : tangent.values) value *= -normal.values[axis] / std::abs(mirror.values[0]);
    tangent.values[axis] += 1;
  }
}

bool FreeDirections::split(const Addend& addend) {
  constexpr double kLeastHeldShare = 0.2;
  const ProxDerivative& derivative = addend.derivative;
  if (derivative.weight != 0) return false;
  const auto variables = static_cast<int>(hessian_.rows());
  free_.clear();
  held_.clear();
  std::vector<bool> turns(variables, false);
  for (Index group = 0; group < derivative.group_weight.size(); ++group) {
    if (derivative.group_weight[group] == 0) continue;
    split_group(addend, group);
    for (const int j : derivative.groups->members(group)) turns[j] = true;
  }
  for (int j = 0; j < variables; ++j) {
    const Direction axis{kNoGroup, 1, {j}, {1}};
    if (!turns[j]) (holds(addend, axis) ? held_ : free_).push_back(axis);
  }
  return static_cast<double>(held_.size()) >= kLeastHeldShare * variables;
}

double FreeDirections::pivot(const Addend& addend, const Direction& direction) const {
  double sum = 0;
  for (int k = 0; k < direction.size; ++k) {
    const int j = direction.places[k];
    sum += direction.values[k] *
           (direction.dot(&hessian_(0, j)) + addend.diagonal()[j] * direction.values[k]);
  }
  return direction.group == kNoGroup ? sum : sum + addend.group_weight(direction.group);
}

void FreeDirections::multiply(const Addend& addend, const Direction& direction,
                              Eigen::Ref<Vector> product) const {
  product = direction.values[0] * hessian_.col(direction.places[0]);
  for (int k = 1; k < direction.size; ++k)
    product += direction.values[k] * hessian_.col(direction.places[k]);
  for (int k = 0; k < direction.size; ++k)
    product[direction.places[k]] += direction.values[k] * addend.diagonal()[direction.places[k]];
  if (direction.group == kNoGroup) return;
  const Vector& normals = addend.derivative.group_direction;
  const double weight = addend.group_weight(direction.group) * direction.dot(normals.data());
  for (const int j : addend.derivative.groups->members(direction.group))
    product[j] += weight * normals[j];
}

Eigen::MatrixXd FreeDirections::reduce(const Addend& addend) {
  pivots_.resize(std::ssize(held_));
  for (Index q = 0; q < pivots_.size(); ++q) pivots_[q] = pivot(addend, held_[q]);
  const Index side = std::ssize(free_);
  products_.resize(hessian_.rows(), side);
  Eigen::MatrixXd lower(side, side);
  for (Index q = 0; q < side; ++q) {
    multiply(addend, free_[q], products_.col(q));
    for (Index p = q; p < side; ++p) lower(p, q) = free_[p].dot(&products_(0, q));
  }
  return lower;
}

void FreeDirections::solve(const Cholesky& factor, Vector& v) const {
  Vector solution = Vector::Zero(v.size());
  for (Index q = 0; q < pivots_.size(); ++q)
    held_[q].add_to(held_[q].dot(v.data()) / pivots_[q], solution);
  if (!free_.empty()) {
    Vector along(products_.cols());
    for (Index q = 0; q < along.size(); ++q)
      along[q] = free_[q].dot(v.data()) - products_.col(q).dot(solution);
    factor.solve(along);
    const Vector pull = products_ * along;
    for (Index q = 0; q < along.size(); ++q) free_[q].add_to(along[q], solution);
    for (Index q = 0; q < pivots_.size(); ++q)
      held_[q].add_to(-held_[q].dot(pull.data()) / pivots_[q], solution);
  }
  v.swap(solution);
}

}  // namespace sesqm
