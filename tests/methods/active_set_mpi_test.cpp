#include "sesqm/solver.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

/// More features than samples, two of them equal, and a free intercept as the last variable.
struct DrawnFit {
  static constexpr Index kSamples = 30;
  static constexpr Index kVariables = 90;

  Dense a = Draws().matrix(kSamples, kVariables);
  Vector target;
  Vector penalised = Vector::Ones(kVariables);
  Problem problem;

  DrawnFit(const std::string& loss, bool sparse) {
    a.col(1) = a.col(0);
    a.rightCols(1).setOnes();
    penalised[kVariables - 1] = 0;
    target = a.leftCols(4) * vec({1, 1, -2, 1.5}) + Draws(2).vector(kSamples);
    problem = {.variables = kVariables,
               .objective = {.losses = {{"fit", loss, sparse ? compressed(a) : Matrix(a), target}}},
               .regularizer = {.kind = "l1", .weight = 1, .weights = penalised}};
  }

  Vector gradient(const Vector& x) const {
    const Eigen::ArrayXd z = a * x;
    if (problem.objective.losses[0].kind == "squared") return a.transpose() * (z.matrix() - target);
    return a.transpose() * (1 / (1 + (-z).exp()) - (target.array() > 0).cast<double>()).matrix();
  }

  /// How far a step against `slope`, the threshold and the lower bounds move x.
  double unrest(const Vector& x, const Vector& slope, double weight) const {
    const Eigen::ArrayXd z = x - slope;
    Vector next = z.sign() * (z.abs() - weight * penalised.array()).max(0.0);
    if (problem.domain.lower) next = next.cwiseMax(problem.domain.lower.to_vector());
    return (next - x).lpNorm<Eigen::Infinity>();
  }

  /// `added(result, weight)` is the slope of all that is not the loss or the 1-norm.
  void expect_stationary_path(const std::function<Vector(const Result&, double)>& added) const {
    const std::vector<double> weights = {100, 8, 4, 2, 1, 0.5, 0.2, 3};
    const std::vector<Result> path = Solver(problem, MPI_COMM_WORLD).path(weights);
    ASSERT_EQ(path.size(), weights.size());
    for (size_t k = 0; k < path.size(); ++k) {
      const Vector slope = gradient(path[k].x) + added(path[k], weights[k]);
      EXPECT_EQ(path[k].status, Status::solved) << k;
      EXPECT_EQ(path[k].steps, "active-set") << k;
      EXPECT_LE(unrest(path[k].x, slope, problem.regularizer.ratio * weights[k]), 1e-6) << k;
    }
  }
};

}  // namespace

TEST(ActiveSet, FollowsTheLassoAndTheElasticNet) {
  for (const double ratio : {1.0, 0.6}) {
    for (const std::string loss : {"squared", "logistic"}) {
      DrawnFit fit(loss, ratio < 1);
      if (ratio < 1) fit.problem.regularizer.kind = "elastic_net";
      fit.problem.regularizer.ratio = ratio;
      fit.expect_stationary_path([&](const Result& result, double weight) -> Vector {
        return weight * (1 - ratio) * fit.penalised.cwiseProduct(result.x);
      });
    }
  }
}

TEST(ActiveSet, KeepsSignsAnEquationAndABudget) {
  DrawnFit fit("logistic", false);
  Vector lower = Vector::Constant(DrawnFit::kVariables, -std::numeric_limits<double>::infinity());
  lower.head(40).setZero();
  Dense rows = Dense::Zero(2, DrawnFit::kVariables);
  rows.row(0) = fit.penalised;
  rows.row(1).head(2).setOnes();
  fit.problem.domain = {.kind = "box", .lower = lower};
  fit.problem.constraints = {affine_block("sum", rows.topRows(1), vec({-0.5}), {"zero"}),
                             affine_block("budget", rows.bottomRows(1), vec({-0.6}))};
  fit.expect_stationary_path([&](const Result& result, double /*weight*/) -> Vector {
    const Vector y = vec({result.multipliers[0].values[0], result.multipliers[1].values[0]});
    const Vector values = rows * result.x - vec({0.5, 0.6});
    EXPECT_LE(std::abs(values[0]), 1e-7);
    EXPECT_LE(std::abs(std::min(y[1], -values[1])), 1e-7);
    return rows.transpose() * y;
  });
}

TEST(ActiveSet, FollowsTheMinimaxConcavePenalty) {
  constexpr double kTheta = 0.5;
  DrawnFit fit("squared", false);
  fit.problem.concave = {.kind = "mcp", .theta = kTheta};
  fit.expect_stationary_path([&](const Result& result, double weight) -> Vector {
    return -fit.penalised.cwiseProduct((result.x / kTheta).cwiseMin(weight).cwiseMax(-weight));
  });
}

TEST(ActiveSet, LeavesRowsThatCannotBeMetToTheGeneralMethod) {
  DrawnFit fit("squared", false);
  fit.problem.domain = {.kind = "box", .lower = Vector(Vector::Zero(DrawnFit::kVariables))};
  fit.problem.constraints = {affine_block("sum", fit.penalised.transpose(), vec({1}))};
  EXPECT_EQ(Solver(fit.problem, MPI_COMM_WORLD).path({1})[0].status, Status::infeasible);
}

}  // namespace sesqm::test
