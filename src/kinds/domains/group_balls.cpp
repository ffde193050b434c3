#include "kinds/domains/domain.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

class GroupBallsDomain final : public DomainSet {
 public:
  GroupBallsDomain(const Problem& problem, const Groups& groups)
      : DomainSet(problem.variables, problem.domain.radius),
        radius_(problem.domain.radius),
        groups_(groups),
        norms_(groups.count()) {}

  void project(Vector& x, ProxDerivative* derivative) const override {
    // No group of so small entries can reach its sphere.
    if (largest_magnitude(x) * std::sqrt(groups_.largest_size()) < radius_) return;
    groups_.norms(x, norms_);
    for (Index group = 0; group < groups_.count(); ++group) {
      const double norm = norms_[group];
      if (norm <= radius_) continue;
      const double shrink = radius_ / norm;
      if (derivative != nullptr) {
        derivative->group_weight[group] = shrink * (derivative->group_weight[group] - 1);
        for (const int j : groups_.members(group)) {
          derivative->diagonal[j] *= shrink;
          derivative->group_direction[j] = x[j] / norm;
        }
      }
      for (const int j : groups_.members(group)) x[j] *= shrink;
    }
  }

  Coupling coupling() const override { return Coupling::groups; }

 private:
  double radius_;
  const Groups& groups_;
  mutable Eigen::ArrayXd norms_;  ///< scratch
};

const DomainKind kGroupBalls({"group_balls", {"radius"}},
                             {construct<GroupBallsDomain>, DomainShape::group_balls, true});

}  // namespace
}  // namespace sesqm
