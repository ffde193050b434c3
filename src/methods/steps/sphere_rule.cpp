// L-BFGS along the spheres of the groups that press on their balls. A prox step needs a positive
// model of f alone, which is far off where f is concave and only the spheres curve upwards.
#include "methods/steps/sphere_rule.h"

#include "kinds/groups.h"
#include "kinds/shapes.h"
#include "methods/secant_pairs.h"

namespace sesqm {
namespace {

constexpr size_t kSpherePairs = 8;

class SphereRule final : public StepRule {
 public:
  SphereRule(const Workspace& workspace, const Vector& scales, double curvature)
      : work_(workspace),
        groups_(workspace.problem.variables, workspace.problem.groups),
        steps_(scales.cwiseAbs2()),
        curvature_(curvature) {
    work_.nonsmooth.even_out(steps_);
  }

  bool propose(const Iterate& at, double /*weight*/, const Scaling& /*scaling*/,
               ModelStep& step) override {
    const Eigen::ArrayXd pressures = pressures_at(at);
    const Vector gradient = reduced_gradient(at, pressures);
    const auto initial = [&](Vector& v) { v.array() *= steps_.array() / curvature_; };
    Vector move = -share_ * pairs_.inverse_times(gradient, initial);
    const Eigen::ArrayXd outwards = (pressures > 0).select(radial_parts(move, at.x), 0);
    move -= groups_.spread(outwards).cwiseProduct(at.x);
    step.point = at.x + move;
    work_.nonsmooth.project(step.point);
    step.normal = groups_.spread(pressures).cwiseProduct(step.point);
    step.leap_fall = -gradient.dot(move) / 2;
    return step.is_leap();
  }

  void learn(const Iterate& from, const Iterate& to, double length) override {
    constexpr double kCut = 0.25;
    constexpr double kLeastShareOfModel = 1e-2;
    if (length == 0) {
      share_ *= kCut;
      if (share_ < kLeastShareOfModel) pairs_.clear();
      return;
    }
    Vector move = to.x - from.x;
    Vector change =
        reduced_gradient(to, pressures_at(to)) - reduced_gradient(from, pressures_at(from));
    const double curvature = change.cwiseAbs2().dot(steps_) / move.dot(change);
    if (curvature > 0 && curvature < kInfinity) {
      pairs_.add({std::move(move), std::move(change)});
      curvature_ = curvature;
      share_ = 1;
    } else {
      pairs_.clear();
      share_ = std::min(2 * share_, 1 / kEpsilon);
    }
  }

  double work() const override {
    constexpr double kPerVariable = 1000;
    const Overview& overview = work_.evaluator.overview();
    return overview.sweep_work + kPerVariable * static_cast<double>(overview.variables);
  }

  void persist(const Archive& whole) override {
    const Archive archive = whole.in("spheres");
    if (!archive.has("steps")) return;
    archive("steps", steps_);
    archive("curvature", curvature_);
    archive("share", share_);
    pairs_.persist(archive);
  }

 private:
  /// By group, v'x over the squared radius.
  Eigen::ArrayXd radial_parts(const Vector& v, const Vector& x) const {
    Eigen::ArrayXd parts = Eigen::ArrayXd::Zero(groups_.count());
    for (Index j = 0; j < x.size(); ++j) parts[groups_.of(j)] += v[j] * x[j];
    return parts / square(work_.problem.domain.radius);
  }

  /// The balls' multipliers.
  Eigen::ArrayXd pressures_at(const Iterate& at) const {
    constexpr double kOnSphere = 1 - 1e-12;
    return (radial_parts(at.x, at.x) >= kOnSphere)
        .select((-radial_parts(at.gradient, at.x)).max(0), 0);
  }

  Vector reduced_gradient(const Iterate& at, const Eigen::ArrayXd& pressures) const {
    return at.gradient + groups_.spread(pressures).cwiseProduct(at.x);
  }

  const Workspace& work_;
  Groups groups_;
  Vector steps_;  ///< the squares of the scales
  double curvature_;
  double share_ = 1;  ///< of the model's step, which shrinks while leaps fail
  SecantPairs pairs_{kSpherePairs};
};

}  // namespace

bool suits_sphere_rule(const Workspace& workspace) {
  const Problem& problem = workspace.problem;
  return !workspace.convex && shape_of(problem.domain) == DomainShape::group_balls &&
         shape_of(problem.regularizer) == RegularizerShape::none && !has_concave_part(problem) &&
         problem.constraints.empty() && problem.domain.radius > 0;
}

std::unique_ptr<StepRule> make_sphere_rule(const Workspace& workspace, const Vector& scales,
                                           double curvature) {
  return std::make_unique<SphereRule>(workspace, scales, curvature);
}

}  // namespace sesqm
