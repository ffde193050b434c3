#include <algorithm>

#include "methods/steps/lbfgs_step.h"
#include "methods/steps/step_rule.h"
#include "methods/steps/working_set.h"

namespace sesqm {
namespace {

class LbfgsRule final : public StepRule {
 public:
  LbfgsRule(const Workspace& workspace, const Vector& scales, double curvature)
      : overview_(workspace.evaluator.overview()),
        set_(workspace.problem, workspace.nonsmooth),
        solver_(std::in_place, workspace.nonsmooth) {
    metric_.reset(scales, curvature, memory_for(scales.size()));
  }

  bool propose(const Iterate& at, double /*weight*/, const Scaling& scaling,
               ModelStep& step) override {
    metric_.wake();
    if (const auto places = set_.follow(at, scaling.scales(), metric_.curvature())) {
      follow_set(*places, scaling.scales());
    }
    proposed_ = set_.is_whole() ? &step : &own_step_;
    if (set_.is_whole()) return solver_->solve(at, metric_, last_normal_, step);
    const std::vector<int>& members = set_.members();
    own_.x = at.x(members);
    own_.gradient = at.gradient(members);
    if (!solver_->solve(own_, metric_, last_normal_, own_step_)) return false;
    // What holds the other variables in place is just their gradient's opposite.
    step.point = at.x;
    step.normal = -at.gradient;
    step.point(members) = own_step_.point;
    step.normal(members) = own_step_.normal;
    return true;
  }

  void learn(const Iterate& from, const Iterate& to, double /*length*/) override {
    if (set_.is_whole()) {
      solver_->teach(metric_, from, to, Eigen::seqN(0, to.x.size()));
    } else {
      solver_->teach(metric_, from, to, set_.members());
    }
    last_normal_.swap(proposed_->normal);
  }

  void free_scratch() override {
    solver_.emplace(set_.nonsmooth());
    metric_.free_scratch();
  }

  double work() const override { return plain_step_work(overview_); }

  void persist(const Archive& archive) override {
    set_.persist(archive);
    metric_.persist(archive.in("bfgs"));
    archive("last_normal", last_normal_);
    if (archive.restoring()) solver_.emplace(set_.nonsmooth());
  }

 private:
  /// A step reads each pair four times or more. So pairs that outgrow the cache are kept only as
  /// far as they cost less than the sweeps that they save.
  Index memory_for(Index variables) const {
    constexpr double kCacheBytes = 16e6;
    constexpr double kReadings = 6;
    constexpr double kFewest = 5;
    const double bytes = std::max(kCacheBytes, overview_.sweep_work / kReadings);
    const double pairs = bytes / static_cast<double>(2 * sizeof(double) * variables);
    return static_cast<Index>(std::clamp<double>(pairs, kFewest, LbfgsMetric::kPairs));
  }

  void follow_set(const std::vector<int>& places, const Vector& all_scales) {
    const Vector scales = set_.is_whole() ? all_scales : all_scales(set_.members());
    const Index memory = memory_for(scales.size());
    if (std::max(memory, metric_.memory()) >= 2 * std::min(memory, metric_.memory())) {
      metric_.reset(scales, metric_.curvature(), memory);
    } else {
      metric_.select(places, scales);
    }
    last_normal_.resize(0);
    solver_.emplace(set_.nonsmooth());
  }

  const Overview& overview_;
  WorkingSet set_;
  // These hold only the set's variables.
  LbfgsMetric metric_;
  std::optional<LbfgsStep> solver_;
  Vector last_normal_;
  Iterate own_;
  ModelStep own_step_;
  ModelStep* proposed_ = nullptr;
};

}  // namespace

std::unique_ptr<StepRule> make_lbfgs_rule(const Workspace& workspace, const Vector& scales,
                                          double curvature) {
  return std::make_unique<LbfgsRule>(workspace, scales, curvature);
}

}  // namespace sesqm
