#include "kinds/prox_derivative.h"

namespace sesqm {

void ProxDerivative::set_identity(const Groups* partition, Index variables) {
  groups = partition;
  diagonal.setOnes(variables);
  group_weight.setZero(partition != nullptr ? partition->count() : 0);
  group_direction.resize(variables);
  weight = 0;
  implicit = nullptr;
}

void ProxDerivative::sharpen() {
  // Below this the step is not short, or the variable is stuck.
  constexpr double kNearlyFree = 0.9;
  const auto lack = [](double entry) {
    return entry > kNearlyFree ? (1 - entry) * (1 - entry) : 0;
  };
  // A norm has no curvature along its own direction, so there the sum must stay.
  for (Index group = 0; group < group_weight.size(); ++group) {
    if (group_weight[group] <= 0) continue;
    double largest = 0;
    for (const int j : groups->members(group)) largest = std::max(largest, diagonal[j]);
    group_weight[group] += lack(largest);
  }
  diagonal -= diagonal.unaryExpr(lack);
}

void ProxDerivative::multiply(const Vector& v, Vector& product) const {
  product = diagonal.cwiseProduct(v);
  if (implicit) product = implicit(v);
  for (Index group = 0; group < group_weight.size(); ++group) {
    if (group_weight[group] == 0) continue;
    const double amount = group_weight[group] * along_group(group, v.data());
    for (const int j : groups->members(group)) product[j] += amount * group_direction[j];
  }
  if (weight != 0) product += weight * direction.dot(v) * direction;
}

}  // namespace sesqm
