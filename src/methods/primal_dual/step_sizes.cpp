#include "methods/primal_dual/step_sizes.h"

#include "linalg/lanczos.h"

namespace sesqm {

void StepSizes::send(double relaxation) const {
  work_.evaluator.request<&DualRows::set_steps>(duals_ / primal_, relaxation);
}

double StepSizes::norm_of(const Vector& weights) const {
  // Lanczos's estimate is from below, and ends within a few of its last gains of the truth.
  constexpr LanczosEffort kEffort{.most_steps = 20, .relative = 0.01};
  constexpr double kMargin = 1.03;
  work_.evaluator.request<&DualRows::set_steps>(weights, 1);
  const auto multiply = [&](const Vector& v, Vector& product) {
    product = -work_.evaluator.request<&DualRows::multiply>(v).pullback;
  };
  return -kMargin * lowest_ritz_pairs(multiply, work_.problem.variables, kEffort).values[0];
}

void StepSizes::begin(const Iterate& start, const DualRows& rows, double convexity) {
  const Index blocks = rows.squares.rows();
  norms_.setZero(blocks);
  for (Index b = 0; b < blocks; ++b) {
    if (b + 1 < blocks || rows.has_least_squares) norms_[b] = norm_of(Vector::Unit(blocks, b));
  }
  const auto is_used = norms_.array() > 0;
  duals_ = is_used.select(norms_.cwiseInverse(), 1);
  // Differences and a blur are large at opposite frequencies, so together they are hardly larger.
  if (is_used.count() > 1) duals_ /= norm_of(duals_);

  // The first guess is a tenth of the way that x has to go, under the force that it feels.
  constexpr double kFirstShare = 0.1;
  const double pull = start.at.objective_gradient.norm();
  const double force = pull + work_.problem.regularizer.weight * std::sqrt(start.x.size());
  const double of_rows =
      std::sqrt(is_used.select(rows.squares.col(1).cwiseQuotient(norms_), 0).sum());
  const double way = std::max({start.x.norm(), of_rows, convexity > 0 ? pull / convexity : 0});
  primal_ = kFirstShare * (way > 0 ? way : 1) / (force > 0 ? force : std::sqrt(start.x.size()));
}

// A part's stiffness is the size of its multiplier over that of its argument, which is the
// curvature if it is a square. For two squares, the best step is one over the geometric mean of
// theirs. Unlike the distances that x and y move, these sizes settle even where y is not unique.
void StepSizes::adapt(const Iterate& at, const DualRows& rows) {
  constexpr double kLeastValues = 1e-2;  // of A x; the values of equations tend to zero
  constexpr double kMostChange = 10;
  constexpr double kLeastChange = 1.1;
  constexpr double kDamping = 0.7;
  double softest = kInfinity;
  double stiffest = 0;
  const auto add = [&](double stiffness) {
    if (!(stiffness > 0)) return;
    softest = std::min(softest, stiffness);
    stiffest = std::max(stiffest, stiffness);
  };
  for (Index b = 0; b < norms_.size(); ++b) {
    const Eigen::Array3d sizes = rows.squares.row(b).cwiseSqrt();
    add(norms_[b] * sizes[0] / std::max(sizes[1], kLeastValues * sizes[2]));
  }
  const Problem& problem = work_.problem;
  if (problem.regularizer.weight > 0 || problem.regularizer.oracle.prox || problem.objective.linear)
    add(rows.pullback.norm() / at.x.norm());
  const double wanted = stiffest > 0 ? 1 / std::sqrt(softest * stiffest) : kInfinity;
  const double change = std::clamp(wanted / primal_, 1 / kMostChange, kMostChange);
  if (std::max(change, 1 / change) > kLeastChange && std::isnormal(primal_ * change))
    primal_ *= std::pow(change, kDamping);
}

void StepSizes::persist(const Archive& archive) {
  archive("norms", norms_);
  archive("duals", duals_);
  archive("primal", primal_);
}

}  // namespace sesqm
