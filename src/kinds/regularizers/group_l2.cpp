#include <algorithm>

#include "kinds/regularizers/regularizer.h"
#include "kinds/root.h"

namespace sesqm {
namespace {

/// The prox of threshold * |x| over a box, for one group. It is x = clip(z s / (s + threshold)),
/// where s is the norm of x itself.
class GroupInBox {
 public:
  GroupInBox(std::span<const int> members, double threshold, const DomainSet& box)
      : members_(members), threshold_(threshold), lower_(box.lower()), upper_(box.upper()) {}

  /// Returns the weight of the derivative's rank-one term.
  double apply(Vector& z, ProxDerivative* derivative) const {
    if (threshold_ == 0) return only_clip(z, derivative);
    const double norm = shrinks_to_zero(z) ? 0.0 : own_norm(z);
    const double ratio = norm / (norm + threshold_);
    const double free_squares = sums(z, ratio).free_squares;
    const bool turns = norm > 0 && free_squares > 0;
    for (const int j : members_) {
      if (derivative != nullptr) {
        const bool free = turns && is_free(j, ratio * z[j]);
        derivative->diagonal[j] = free ? ratio : 0.0;
        derivative->group_direction[j] = free ? z[j] / std::sqrt(free_squares) : 0.0;
      }
      z[j] = clip(j, ratio * z[j]);
    }
    if (!turns) return 0;
    const double stiffness = norm * square(norm + threshold_) / threshold_ - ratio * free_squares;
    return std::clamp(square(ratio) * free_squares / stiffness, 0.0, 1 - ratio);
  }

 private:
  struct Sums {
    double norm = 0;          ///< of the clipped point
    double free_squares = 0;  ///< of z, where the point is not clipped
  };

  double clip(int j, double value) const { return std::clamp(value, lower_[j], upper_[j]); }
  bool is_free(int j, double value) const { return value > lower_[j] && value < upper_[j]; }

  double only_clip(Vector& z, ProxDerivative* derivative) const {
    for (const int j : members_) {
      if (derivative != nullptr && !is_free(j, z[j])) derivative->diagonal[j] = 0;
      z[j] = clip(j, z[j]);
    }
    return 0;
  }

  Sums sums(const Vector& z, double ratio) const {
    Sums total;
    for (const int j : members_) {
      total.norm += square(clip(j, ratio * z[j]));
      if (is_free(j, ratio * z[j])) total.free_squares += square(z[j]);
    }
    total.norm = std::sqrt(total.norm);
    return total;
  }

  bool shrinks_to_zero(const Vector& z) const {
    double inward_squares = 0;
    for (const int j : members_) {
      if (lower_[j] > 0 || upper_[j] < 0) return false;
      if (clip(j, z[j]) != 0) inward_squares += square(z[j]);
    }
    return inward_squares <= square(threshold_);
  }

  double own_norm(const Vector& z) const {
    const auto overshoot = [&](double norm) {
      const double ratio = norm / (norm + threshold_);
      const Sums at = sums(z, ratio);
      const double rise =
          ratio * at.free_squares * threshold_ / (square(norm + threshold_) * at.norm);
      return Tangent{norm - at.norm, 1 - rise, norm};
    };
    const double highest = sums(z, 1).norm;
    return rising_root(overshoot, 0, highest, highest);
  }

  std::span<const int> members_;
  double threshold_;
  const Vector& lower_;
  const Vector& upper_;
};

class GroupNorms final : public ConvexPart {
 public:
  GroupNorms(const Problem& problem, const Groups& groups, const DomainSet& domain)
      : weights_(effective_weights(problem.regularizer, groups.count())),
        groups_(groups),
        domain_(domain),
        boxed_(problem.domain.kind != kNoKind && shape_of(problem.domain) == DomainShape::box) {}

  double value(const Vector& x) const override {
    groups_.norms(x, norms_);
    return weights_.dot(norms_.matrix());
  }

  void prox(Vector& z, const Vector& steps, ProxDerivative* derivative) const override {
    thresholds_.resize(groups_.count());
    for (Index group = 0; group < groups_.count(); ++group)
      thresholds_[group] = weights_[group] * steps[groups_.members(group).front()];
    if (!boxed_) {
      shrink(z, derivative);
      return domain_.project(z, derivative);
    }
    for (Index group = 0; group < groups_.count(); ++group) {
      const double turn =
          GroupInBox(groups_.members(group), thresholds_[group], domain_).apply(z, derivative);
      if (derivative != nullptr) derivative->group_weight[group] = turn;
    }
  }

  Coupling coupling() const override { return Coupling::groups; }

 private:
  void shrink(Vector& z, ProxDerivative* derivative) const {
    groups_.norms(z, norms_);
    inverses_ = norms_.inverse();
    ratios_ = (norms_ - thresholds_) * inverses_;
    for (Index group = 0; group < groups_.count(); ++group) {
      const bool is_free = thresholds_[group] == 0;
      if (!is_free && !(norms_[group] <= thresholds_[group])) continue;
      ratios_[group] = is_free ? 1 : 0;
      inverses_[group] = 0;
    }
    if (derivative != nullptr) {
      derivative->diagonal = groups_.spread(ratios_);
      derivative->group_direction = z.cwiseProduct(groups_.spread(inverses_));
      derivative->group_weight = thresholds_ * inverses_;
    }
    // Adding zero leaves no negative zeros.
    z = z.cwiseProduct(groups_.spread(ratios_)).array() + 0.0;
  }

  Vector weights_;
  const Groups& groups_;
  const DomainSet& domain_;
  bool boxed_;
  // Scratch, by group.
  mutable Eigen::ArrayXd thresholds_;
  mutable Eigen::ArrayXd norms_;
  mutable Eigen::ArrayXd inverses_;
  mutable Eigen::ArrayXd ratios_;
};

const RegularizerKind kGroupL2({"group_l2", {"weight"}, {"weights"}},
                               {construct<GroupNorms>, RegularizerShape::group_norms, true});

}  // namespace
}  // namespace sesqm
