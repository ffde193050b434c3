#include "methods/primal_dual/primal_dual.h"

#include <algorithm>

#include "certify/convexity.h"
#include "evaluate/dual_rows.h"
#include "linalg/lanczos.h"
#include "methods/primal_dual/primal_step.h"

namespace sesqm {
namespace {

double knob(const char* name, double value) {
  const char* text = std::getenv(name);
  return text ? std::atof(text) : value;
}

class PrimalDualMethod final : public Method {
 public:
  explicit PrimalDualMethod(Workspace& workspace) : work_(workspace) {}

  void begin() override {
    if (work_.warm) {
      work_.evaluator.recall(0);
      work_.evaluator.recentre(0);
    } else {
      work_.evaluator.clear_centre(0);
    }
    at_.x = work_.start;
    gate_ = work_.options.tolerance;
    open();
    measure_norms();
    measure();
    record();
    offer();
    length_ = knob("TAU", 0.01);
    shares_.setOnes(norms_.size());
    shares_[0] = knob("SHARE", 1);
  }

  void step() override {
    const Index count = std::clamp<Index>(iterations_ / 10, 10, 100);
    const double relaxation = knob("RHO", 0.95) * primal_->most_relaxation();
    set_steps(relaxation);
    for (Index done = 1;; ++done) {
      const bool is_last = done == count || work_.monitor.must_hurry();
      if (is_last) set_steps(1);
      if (done % static_cast<Index>(knob("LIN", 1)) == 0 || done == 1) primal_->linearise(at_.x);
      primal_->take(length_, is_last ? 1 : relaxation, rows_->pullback, at_.x, ahead_);
      work_.evaluator.request<&DualRows::ascend>(ahead_);
      ++work_.evaluator.counts().evaluations;
      ++iterations_;
      if (is_last) break;
    }
    measure();
    work_.monitor.note_step("primal-dual");
    record();
    if (std::getenv("TRACE")) {
      std::printf("%ld tau %.3g feas %.2e stat %.2e comp %.2e obj %.8g |x| %.3g |w| %.3g",
                  iterations_, length_, figures_.feasibility, figures_.stationarity,
                  figures_.complementarity, figures_.objective, at_.x.norm(),
                  rows_->pullback.norm());
      for (Index b = 0; b < norms_.size(); ++b)
        if (norms_[b] > 0)
          std::printf(" [N %.3g y %.3g c %.3g ax %.3g]", norms_[b], std::sqrt(rows_->squares(b, 0)),
                      std::sqrt(rows_->squares(b, 1)), std::sqrt(rows_->squares(b, 2)));
      std::printf("\n");
    }
    assess();
  }

  bool finished() const override { return is_certified_; }
  bool has_given_way() const override { return has_given_way_; }
  double work() const override {
    constexpr double kWorkPerVariable = 150;
    const Overview& overview = work_.evaluator.overview();
    return iterations_ * (overview.sweep_work + kWorkPerVariable * overview.variables);
  }

  Verdict conclude(std::optional<Status> limit) override {
    if (is_certified_) return *work_.established();
    leave();
    return {limit.value_or(Status::stalled)};
  }

  void persist(const Archive& archive) override {
    const Archive own = archive.in("primal_dual");
    own("x", at_.x);
    own("iterations", iterations_);
    own("length", length_);
    own("norms", norms_);
    own("shares", shares_);
    own("gate", gate_);
    own("certified", is_certified_);
    if (archive.restoring()) {
      open();
      measure();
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
  }

  double squared_norm(const Vector& weights) {
    // Lanczos's estimate is from below, and it ends within about this of the truth.
    constexpr double kSettled = 1e-2;
    constexpr double kMargin = 1.02;
    constexpr Index kMostSteps = 20;
    Vector steps(weights.size() + 1);
    steps << weights, 1;
    work_.evaluator.request<&DualRows::set_steps>(steps);
    const auto multiply = [&](const Vector& v, Vector& product) {
      product = -work_.evaluator.request<&DualRows::multiply>(v).pullback;
    };
    return -kMargin *
           lowest_ritz_pairs(multiply, at_.x.size(), {kMostSteps, 0, kSettled}).values[0];
  }

  void measure_norms() {
    const Index blocks = work_.evaluator.request<&DualRows::measure>(at_.x).squares.rows();
    norms_.resize(blocks);
    for (Index b = 0; b < blocks; ++b) norms_[b] = squared_norm(Vector::Unit(blocks, b));
  }

  void set_steps(double relaxation) {
    Vector steps(norms_.size() + 1);
    const auto is_used = norms_.array() > 0;
    const double total = is_used.select(shares_, 0).sum() * knob("TOTAL", 1);
    steps << is_used.select(shares_.cwiseQuotient(norms_) / (total * length_), 1), relaxation;
    work_.evaluator.request<&DualRows::set_steps>(steps);
  }

  void measure() {
    ++work_.evaluator.counts().evaluations;
    const Evaluation& smooth = work_.evaluator.objective(at_.x);
    const double value = smooth.objective;
    Vector gradient = std::move(at_.at.objective_gradient = smooth.objective_gradient);
    std::swap(at_.at, work_.evaluator.request<&DualRows::measure>(at_.x).figures);
    at_.at.objective = value + at_.at.paid;
    at_.at.objective_gradient = std::move(gradient);
    at_.complete(work_.nonsmooth);
    figures_ = work_.judge.certificate(at_);
  }

  void record() { work_.monitor.record(0, at_.x, figures_, length_); }

  void offer() {
    work_.evaluator.request<&DualRows::publish>();
    const bool is_feasible = figures_.feasibility <= work_.options.tolerance;
    work_.best.replace(0, at_, figures_, is_feasible ? Grade::feasible : Grade::other);
  }

  /// Leaves the iterate as the best point, and as the start of whatever follows.
  void leave() {
    if (at_.is_finite() && work_.best.grade() < Grade::nearly_certified) {
      work_.nonsmooth.project(at_.x);
      work_.evaluator.past_any_deadline([&] { offer(); });
      work_.start = at_.x;
      work_.warm = true;
    }
    work_.evaluator.past_any_deadline([&] { work_.evaluator.request<&DualRows::close>(); });
  }

  void assess() {
    const double residual = largest_plain_residual(figures_);
    if (!at_.is_finite()) {
      has_given_way_ = true;
      return leave();
    }
    if (residual > gate_) return;
    work_.evaluator.request<&DualRows::publish>();
    at_.drop_gradients();
    ahead_ = Vector();
    const Judgement judged = work_.submit(0, at_.x);
    if (std::getenv("TRACE"))
      std::printf("judge row %.2e slope %.2e gap %.2e %s\n", judged.certificate.row_error,
                  judged.certificate.slope_error, judged.certificate.gap,
                  judged.certificate.evidence.c_str());
    is_certified_ = judged.certified;
    gate_ = residual *
            std::clamp(work_.options.tolerance / largest_residual(judged.certificate), 0.1, 0.7);
  }

  Workspace& work_;
  std::optional<PrimalStep> primal_;
  DualRows* rows_ = nullptr;
  Iterate at_;
  Vector ahead_;
  Certificate figures_;
  Vector norms_;  ///< squared, of each block's matrix
  Vector shares_;
  double length_ = 1;  ///< of the primal step: tau
  double gate_ = 0;    ///< the residual at which the judge is asked
  Index iterations_ = 0;
  bool is_certified_ = false;
  bool has_given_way_ = false;
};

}  // namespace

bool suits_primal_dual(const Workspace& workspace) {
  const Problem& problem = workspace.problem;
  const Overview& overview = workspace.evaluator.overview();
  const auto has_plain_metric = [](const Block& block) {
    const SetShape shape = shape_of(block.set);
    return shape != SetShape::semidefinite && shape != SetShape::sparse_semidefinite;
  };
  return overview.affine && (overview.rows > 0 || problem.objective.least_squares.matrix) &&
         std::ranges::all_of(problem.constraints, has_plain_metric) &&
         (workspace.convex ||
          (has_concave_part(problem) && is_known_convex(without_concave_part(problem))));
}

std::unique_ptr<Method> make_primal_dual_method(Workspace& workspace) {
  return std::make_unique<PrimalDualMethod>(workspace);
}

}  // namespace sesqm
