#include "methods/primal_dual/primal_dual.h"

#include <algorithm>

#include "certify/convexity.h"
#include "methods/primal_dual/primal_step.h"
#include "methods/primal_dual/step_sizes.h"

namespace sesqm {
namespace {

struct PrimalDualConstants {
  /// Of the most that converges.
  double relaxation = 0.95;
  /// A line of the history costs about two iterations. It comes after a tenth more of them.
  Index fewest_in_a_line = 10;
  Index most_in_a_line = 50;
  /// P2's tangent moves little in so many.
  Index on_one_tangent = 10;
  /// Even at its slowest the method halves the residual in four times the iterations. It gives way
  /// if that has not brought this share, from so many on.
  double least_progress = 0.7;
  Index first_review = 500;
  Index review_growth = 4;
};
constexpr PrimalDualConstants kPrimalDual;

class PrimalDualMethod final : public Specialist {
 public:
  explicit PrimalDualMethod(Workspace& workspace) : Specialist(workspace), sizes_(workspace) {}

  void begin() override {
    if (work_.warm) {
      work_.evaluator.recall();
      work_.evaluator.recentre();
    } else {
      work_.evaluator.clear_centre();
    }
    x_ = at_.x = work_.start;
    gate_ = work_.options.tolerance;
    open();
    record();
    offer();
    sizes_.begin(at_, *rows_, primal_->convexity());
    measure();
    if (work_.warm) assess();
  }

  void step() override {
    if (iterations_ > 0 || work_.warm) sizes_.adapt(at_, *rows_);
    const Index count =
        std::clamp(iterations_ / 10, kPrimalDual.fewest_in_a_line, kPrimalDual.most_in_a_line);
    const double relaxation = kPrimalDual.relaxation * primal_->most_relaxation();
    sizes_.send(relaxation);
    Index done = 0;
    for (; done + 1 < count && !work_.monitor.must_hurry(); ++done) iterate(done, relaxation);
    // Only an iteration that is not relaxed ends within the domain and the prices.
    sizes_.send(1);
    iterate(done, 1);
    at_.x = x_;
    // Where f curves, the multipliers alone give an x that is stationary.
    if (primal_->convexity() > 0) primal_->take(kInfinity, 1, rows_->pullback, at_.x, ahead_);
    measure();
    work_.monitor.note_step("primal-dual");
    record();
    assess();
  }

  double work() const override {
    constexpr double kWorkPerVariable = 150;
    const Overview& overview = work_.evaluator.overview();
    return iterations_ * (overview.sweep_work + kWorkPerVariable * overview.variables);
  }

  void persist(const Archive& archive) override {
    const Archive own = archive.in("primal_dual");
    own("x", x_);
    own("measured", at_.x);
    own("iterations", iterations_);
    own("gate", gate_);
    own("least", least_);
    own("reviewed", reviewed_);
    own("next_review", next_review_);
    own("certified", is_certified_);
    sizes_.persist(own);
    if (archive.restoring()) {
      open();
    } else {
      work_.evaluator.request<&DualRows::publish>();
    }
    primal_->persist(own);
  }

 private:
  void open() {
    primal_.emplace(work_);
    const bool takes_squares = primal_->smooth() == PrimalStep::Smooth::as_dual;
    rows_ = &work_.evaluator.request<&DualRows::open>(takes_squares ? at_.x : Vector());
    measure();
  }

  void iterate(Index in_line, double relaxation) {
    if (in_line % kPrimalDual.on_one_tangent == 0) primal_->linearise(x_);
    primal_->take(sizes_.primal(), relaxation, rows_->pullback, x_, ahead_);
    work_.evaluator.request<&DualRows::ascend>(ahead_);
    ++work_.evaluator.counts().evaluations;
    ++iterations_;
  }

  void measure() {
    ++work_.evaluator.counts().evaluations;
    std::swap(at_.at, work_.evaluator.request<&DualRows::measure>(at_.x).figures);
    at_.at.objective_gradient.swap(rows_->figures.objective_gradient);
    const Evaluation& smooth = work_.evaluator.objective(at_.x);
    at_.at.objective = smooth.objective + at_.at.paid;
    at_.at.objective_gradient = smooth.objective_gradient;
    at_.complete(work_.nonsmooth);
    figures_ = work_.judge.certificate(at_);
  }

  void record() { work_.monitor.record(0, at_.x, figures_, sizes_.primal()); }

  void offer() {
    work_.evaluator.request<&DualRows::publish>();
    const bool is_feasible = figures_.feasibility <= work_.options.tolerance;
    work_.best.replace(at_, figures_, is_feasible ? Grade::feasible : Grade::other);
  }

  /// Leaves the iterate as the best point, and as the start of whatever follows.
  void offer_last() override {
    if (all_finite(at_.x) && work_.best.grade() < Grade::nearly_certified) {
      work_.nonsmooth.project(at_.x);
      offer();
    }
    work_.evaluator.request<&DualRows::close>();
    // Far from a solution, its multipliers or x may have run off.
    if (!(least_ < std::sqrt(work_.options.tolerance))) return;
    work_.start = work_.best.x();
    work_.warm = true;
  }

  void assess() {
    const double residual = largest_plain_residual(figures_);
    has_given_way_ = !at_.is_finite();
    least_ = std::min(least_, residual);
    if (residual <= gate_) ask_judge(residual);
    if (iterations_ >= next_review_) {
      has_given_way_ = has_given_way_ || !(least_ < kPrimalDual.least_progress * reviewed_);
      reviewed_ = least_;
      next_review_ *= kPrimalDual.review_growth;
    }
    has_given_way_ = has_given_way_ && !is_certified_;
    if (has_given_way_) work_.evaluator.past_any_deadline([&] { offer_last(); });
  }

  void ask_judge(double residual) {
    work_.evaluator.request<&DualRows::publish>();
    // The judge needs many vectors of its own, and this is most often the end.
    at_.drop_gradients();
    rows_->figures = {};
    ahead_ = Vector();
    is_certified_ = work_.passes(at_.x, residual, gate_);
    if (!(gate_ > 0)) has_given_way_ = true;
  }

  std::optional<PrimalStep> primal_;
  StepSizes sizes_;
  DualRows* rows_ = nullptr;
  Vector x_;
  Iterate at_;  ///< where the last line was measured
  Vector ahead_;
  Certificate figures_;
  Index iterations_ = 0;
  double gate_ = 0;  ///< the residual at which the judge is asked
  double least_ = kInfinity;
  double reviewed_ = kInfinity;  ///< the least residual at the last review
  Index next_review_ = kPrimalDual.first_review;
};

}  // namespace

bool suits_primal_dual(const Workspace& workspace) {
  // Each block's norm costs products of its own.
  constexpr size_t kMostBlocks = 64;
  const Problem& problem = workspace.problem;
  const Overview& overview = workspace.evaluator.overview();
  const auto has_plain_metric = [](const Block& block) {
    const SetShape shape = shape_of(block.set);
    return shape != SetShape::semidefinite && shape != SetShape::sparse_semidefinite;
  };
  return overview.affine && (overview.rows > 0 || !fits_of(problem.objective).empty()) &&
         problem.constraints.size() <= kMostBlocks &&
         std::ranges::all_of(problem.constraints, has_plain_metric) &&
         (workspace.convex ||
          (has_concave_part(problem) && is_known_convex(without_concave_part(problem))));
}

std::unique_ptr<Method> make_primal_dual_method(Workspace& workspace) {
  return std::make_unique<PrimalDualMethod>(workspace);
}

}  // namespace sesqm
