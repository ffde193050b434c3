#include "methods/active_set/active_set.h"

#include <utility>

#include "certify/convexity.h"
#include "methods/active_set/working_model.h"

namespace sesqm {
namespace {

/// What one weight leaves to the next.
struct PathMemory {
  WorkingModel model;
  Iterate at;
  Vector y;
};

class ActiveSetMethod final : public Specialist {
 public:
  explicit ActiveSetMethod(Workspace& workspace)
      : Specialist(workspace),
        memory_(recall(workspace.memory != nullptr ? *workspace.memory : own_)) {}

  void begin() override {
    open(work_.start);
    record();
    offer_last();
  }

  void step() override {
    constexpr int kMostIdleSteps = 20;
    auto& [model, at, y] = memory_;
    const bool lacks = model.lacks_columns(work_, at);
    if (!update_model(lacks) || !take_step()) return give_way();
    ++steps_;
    work_.monitor.note_step("active-set");
    const double before = std::exchange(residual_, record());
    fall_ = lacks ? 0 : residual_ / before;
    if (work_.judge.is_settled_at_once(at, figures_) || is_worth_judging()) {
      publish();
      is_certified_ = work_.submit(at.x).certified;
    }
    if (!(fall_ < 1) && ++idle_steps_ > kMostIdleSteps && !is_certified_) give_way();
  }

  void persist(const Archive& archive) override {
    const Archive own = archive.in("active_set");
    Vector x = memory_.at.x;
    own("x", x);
    own("y", memory_.y);
    own("certified", is_certified_);
    if (archive.restoring()) open(x);
  }

 private:
  static PathMemory& recall(std::any& memory) {
    if (!memory.has_value()) memory = PathMemory();
    return std::any_cast<PathMemory&>(memory);
  }

  void open(const Vector& x) {
    auto& [model, at, y] = memory_;
    if (y.size() != work_.evaluator.overview().rows) y.setZero(work_.evaluator.overview().rows);
    if (at.x.size() == 0 || at.x != x) {
      model = {};
      at.x = x;
      evaluate_fit(at);
    }
    model.reweigh(work_);
    complete(at, y);
  }

  void evaluate_fit(Iterate& iterate) {
    ++work_.evaluator.counts().evaluations;
    const Evaluation& found = work_.evaluator.objective(iterate.x);
    iterate.at.objective = found.objective;
    iterate.at.objective_gradient = found.objective_gradient;
  }

  void complete(Iterate& iterate, const Vector& y) const {
    const auto& [matrix, lower, upper] = memory_.model.rows();
    const Vector values = matrix * iterate.x;
    const Vector bounds = (y.array() > 0).select(upper, (y.array() < 0).select(lower, values));
    iterate.at.pullback.noalias() = matrix.transpose() * y;
    iterate.at.violation = largest_magnitude(values - values.cwiseMax(lower).cwiseMin(upper));
    iterate.at.slack = y.cwiseProduct(values - bounds).lpNorm<1>();
    iterate.complete(work_.nonsmooth);
  }

  /// The first step at a weight is a prediction from the last Hessian. A fresh one then spares the
  /// second step several sweeps, and the third one or two.
  bool update_model(bool lacks_columns) {
    constexpr double kSlowFall = 0.1;
    constexpr double kSparedBySecond = 3;
    constexpr double kSparedByThird = 1.5;
    auto& [model, at, y] = memory_;
    if (lacks_columns) return model.rebuild(work_, at);
    if (is_quadratic(work_.problem.objective)) return true;
    const double cost = model.sweeps_to_refresh(work_.evaluator.overview());
    if (fall_ > kSlowFall || (steps_ == 1 && cost <= kSparedBySecond))
      return model.rebuild(work_, at);
    if (steps_ == 2 && cost <= kSparedByThird) model.refresh(work_, at);
    return true;
  }

  /// Goes towards the model's minimum as far as an exact penalty falls.
  bool take_step() {
    constexpr double kRounding = 1e-12;
    constexpr int kMostHalvings = 30;
    auto& [model, at, y] = memory_;
    Vector next_y = y;
    if (!model.solve(work_, at, trial_.x, next_y)) return false;
    const auto merit = [&](const Iterate& iterate) {
      return iterate.objective() + 2 * next_y.lpNorm<1>() * iterate.at.violation;
    };
    for (int halvings = 0; halvings < kMostHalvings; ++halvings) {
      evaluate_fit(trial_);
      complete(trial_, next_y);
      if (merit(trial_) <= merit(at) + kRounding * (std::abs(at.at.objective) + at.convex)) {
        std::swap(at, trial_);
        y = std::move(next_y);
        return at.is_finite();
      }
      trial_.x = (trial_.x + at.x) / 2;
      model.forget_factor();
    }
    return false;
  }

  /// Where the judge would have to search, a few more steps are cheaper, as long as they gain.
  bool is_worth_judging() const {
    constexpr double kGaining = 0.5;
    constexpr double kMargin = 0.1;
    const double tolerance = work_.options.tolerance;
    if (!work_.convex) return residual_ <= kMargin * tolerance;
    return residual_ <= tolerance && !(fall_ < kGaining);
  }

  double record() {
    figures_ = work_.judge.certificate(memory_.at);
    work_.monitor.record(0, memory_.at.x, figures_, 0);
    return largest_plain_residual(figures_);
  }

  void publish() { work_.evaluator.request<&WorkingColumns::publish>(memory_.y); }

  void offer_last() override {
    publish();
    work_.offer(memory_.at, figures_, figures_.feasibility);
  }

  void give_way() {
    has_given_way_ = true;
    offer_last();
    if (work_.best.grade() >= Grade::feasible) work_.start = work_.best.x();
    work_.warm = work_.best.grade() >= Grade::feasible;
    memory_ = {};
  }

  std::any own_;  ///< where there is no path
  PathMemory& memory_;
  Iterate trial_;
  Certificate figures_;
  double residual_ = kInfinity;
  double fall_ = 0;  ///< of the residual, in the last step
  int steps_ = 0;
  int idle_steps_ = 0;
};

}  // namespace

bool suits_active_set(const Workspace& workspace) {
  constexpr Index kMostRows = 64;
  const Problem& problem = workspace.problem;
  const Overview& overview = workspace.evaluator.overview();
  const RegularizerShape shape = shape_of(problem.regularizer);
  const auto is_plain = [](const Block& block) {
    return shape_of(block.set) == SetShape::interval && !block.set.price && !block.set.sizes;
  };
  const auto has_one_score = [](const Loss& loss) { return loss.classes == 0; };
  const Objective& f = problem.objective;
  return (shape == RegularizerShape::magnitudes || shape == RegularizerShape::elastic_net) &&
         shape_of(problem.domain) == DomainShape::box && !f.quadratic && !has_polynomial(f) &&
         !is_linear(f) && !problem.maximize && std::ranges::all_of(f.losses, has_one_score) &&
         !workspace.has_oracles && !overview.has_operators && overview.affine &&
         overview.rows <= kMostRows && std::ranges::all_of(problem.constraints, is_plain) &&
         (workspace.convex || is_known_convex(without_concave_part(problem)));
}

std::unique_ptr<Method> make_active_set_method(Workspace& workspace) {
  return std::make_unique<ActiveSetMethod>(workspace);
}

}  // namespace sesqm
