#include "methods/multinomial/multinomial.h"

#include "evaluate/class_hessians.h"
#include "linalg/dense.h"
#include "methods/secant_pairs.h"

namespace sesqm {
namespace {

/// The inverse of the Hessian: that of its class blocks, corrected by the last few steps.
class ClassMetric {
 public:
  explicit ClassMetric(Index classes) : classes_(classes) {}

  /// Adding the same to every class changes no loss, and the ridge is least at a mean of zero. The
  /// blocks know nothing of that flat direction, so it is kept out.
  void centre(Vector& v) const {
    auto by_class = v.reshaped(classes_, Eigen::AutoSize);
    by_class.rowwise() -= by_class.colwise().mean().eval();
  }

  bool factor(std::vector<Eigen::MatrixXd> blocks, const Vector& ridges) {
    // Of the diagonal, for features that depend on others, or that no sample has.
    constexpr double kDamping = 1e-7;
    factors_ = std::move(blocks);
    for (Index c = 0; c < classes_; ++c) {
      auto diagonal = factors_[c].diagonal();
      diagonal += ridges.reshaped(classes_, Eigen::AutoSize).row(c).transpose();
      diagonal = (diagonal.array() > 0).select((1 + kDamping) * diagonal, 1);
      if (!cholesky(factors_[c])) return false;
    }
    return true;
  }

  void learn(Vector move, Vector change) {
    if (move.dot(change) > 0) pairs_.add({std::move(move), std::move(change)});
  }

  Vector divide(const Vector& slope) const {
    Vector quotient = pairs_.inverse_times(slope, [&](Vector& v) {
      v = divide_by_blocks(std::move(v));
      if (pairs_.empty()) return;
      const SecantPairs::Pair& pair = pairs_.newest();
      v *= pair.bend() / pair.y.dot(divide_by_blocks(pair.y));
    });
    centre(quotient);
    return quotient;
  }

  SecantPairs& pairs() { return pairs_; }

 private:
  static constexpr size_t kMemory = 20;

  Vector divide_by_blocks(Vector v) const {
    centre(v);
    for (Index c = 0; c < classes_; ++c) {
      auto entries = v(Eigen::seqN(c, v.size() / classes_, classes_));
      Vector own = entries;
      cholesky_solve(factors_[c], own);
      entries = own;
    }
    centre(v);
    return v;
  }

  Index classes_;
  std::vector<Eigen::MatrixXd> factors_;
  SecantPairs pairs_{kMemory};
};

class MultinomialMethod final : public Specialist {
 public:
  explicit MultinomialMethod(Workspace& workspace)
      : Specialist(workspace),
        metric_(workspace.problem.objective.losses.front().classes),
        ridges_(effective_weights(workspace.problem.regularizer, workspace.problem.variables)) {}

  void begin() override {
    at_.x = work_.start;
    metric_.centre(at_.x);
    evaluate(at_);
    record();
    offer_last();
  }

  void step() override {
    // A residual that has not halved in so many steps is beyond this method.
    constexpr int kPatience = 60;
    if ((steps_ >= next_refresh_ && !refresh()) || !take_step()) return give_way();
    ++steps_;
    work_.monitor.note_step("class-wise L-BFGS");
    const double residual = record();
    if (residual < halved_to_ / 2) std::tie(halved_to_, halved_at_) = std::pair(residual, steps_);
    is_certified_ = work_.passes(at_.x, residual, gate_);
    if (steps_ > halved_at_ + kPatience && !is_certified_) give_way();
  }

  void persist(const Archive& archive) override {
    const Archive own = archive.in("multinomial");
    own("x", at_.x);
    own("certified", is_certified_);
    own("steps", steps_);
    own("halved_to", halved_to_);
    own("halved_at", halved_at_);
    metric_.pairs().persist(own);
    if (!archive.restoring()) return;
    evaluate(at_);
    figures_ = work_.judge.certificate(at_);
  }

 private:
  void evaluate(Iterate& iterate) {
    work_.evaluator.certify(iterate.x, iterate.at);
    iterate.complete(work_.nonsmooth);
  }

  Vector slopes(const Iterate& iterate) const {
    return iterate.gradient + ridges_.cwiseProduct(iterate.x);
  }

  /// The Hessian changes fast at first, so the early ones are rough and soon replaced.
  bool refresh() {
    constexpr int kFirstInterval = 5;
    constexpr double kRoughLines = 3;
    constexpr double kFineLines = 10;
    const double lines = steps_ <= kFirstInterval && !work_.warm ? kRoughLines : kFineLines;
    next_refresh_ = 2 * steps_ + kFirstInterval * (work_.warm ? 4 : 1);
    return metric_.factor(
        std::move(work_.evaluator.request<&ClassHessians::estimate>(at_.x, lines).blocks), ridges_);
  }

  bool take_step() {
    constexpr double kArmijo = 1e-4;
    constexpr double kRounding = 1e-13;
    constexpr int kMostHalvings = 30;
    const Vector slope = slopes(at_);
    Vector move = -metric_.divide(slope);
    for (int halvings = 0; halvings < kMostHalvings; ++halvings, move /= 2) {
      trial_.x = at_.x + move;
      evaluate(trial_);
      const double allowed = kArmijo * slope.dot(move) + kRounding * std::abs(at_.objective());
      if (!(trial_.objective() <= at_.objective() + allowed)) continue;
      metric_.learn(std::move(move), slopes(trial_) - slope);
      std::swap(at_, trial_);
      return true;
    }
    return false;
  }

  double record() {
    figures_ = work_.judge.certificate(at_);
    work_.monitor.record(0, at_.x, figures_, 0);
    return largest_plain_residual(figures_);
  }

  void offer_last() override { work_.best.offer(at_, figures_, Grade::feasible); }

  void give_way() {
    has_given_way_ = true;
    offer_last();
    work_.start = work_.best.x();
    work_.warm = true;
  }

  ClassMetric metric_;
  Vector ridges_;
  Iterate at_;
  Iterate trial_;
  Certificate figures_;
  /// These two are residuals. Steps cost less than the judge, so it is asked late.
  double gate_ = gate_after(work_.options.tolerance, 0);
  double halved_to_ = kInfinity;
  int halved_at_ = 0;
  int steps_ = 0;
  int next_refresh_ = 0;
};

}  // namespace

bool suits_multinomial(const Workspace& workspace) {
  // The blocks may take so many times the memory of the data, or so much in any case.
  constexpr double kMostShare = 2;
  constexpr double kLittleMemory = 1e8;
  const Problem& problem = workspace.problem;
  const Objective& f = problem.objective;
  const Overview& overview = workspace.evaluator.overview();
  if (f.losses.size() != 1 || f.losses[0].classes == 0 || !is_a_fit(f)) return false;
  const Regularizer& p1 = problem.regularizer;
  const RegularizerShape shape = shape_of(p1);
  const bool is_ridge = shape == RegularizerShape::none ||
                        (shape == RegularizerShape::magnitudes && p1.weight == 0) ||
                        (shape == RegularizerShape::elastic_net && p1.ratio * p1.weight == 0);
  const Domain& domain = problem.domain;
  const bool is_free = shape_of(domain) == DomainShape::box && !domain.lower && !domain.upper;
  const double bytes = 8.0 * static_cast<double>(problem.variables * f.losses[0].matrix.columns);
  return is_ridge && workspace.convex && !problem.maximize && problem.constraints.empty() &&
         is_free && !workspace.has_oracles && !overview.has_operators &&
         bytes <= std::max(kMostShare * overview.objective_bytes, kLittleMemory);
}

std::unique_ptr<Method> make_multinomial_method(Workspace& workspace) {
  return std::make_unique<MultinomialMethod>(workspace);
}

}  // namespace sesqm
