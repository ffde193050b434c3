// Each way of taking the prox step, on its own, against the definition of its model.
#include "io/scratch.h"
#include "methods/steps/lbfgs_metric.h"
#include "methods/steps/newton_step.h"
#include "methods/steps/working_set.h"
#include "sesqm/solve.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

/// A small matrix, with a diagonal for its approximate inverse or with an exact one.
class GivenCurvature final : public Curvature {
 public:
  GivenCurvature(Dense matrix, bool exact) : matrix_(std::move(matrix)), exact_(exact) {}

  void multiply(const Vector& v, Vector& product) override { product = matrix_ * v; }
  Vector diagonal() const override { return matrix_.diagonal().cwiseAbs(); }
  bool prepare(const Addend& addend) override {
    Dense sum = exact_ ? matrix_ : Dense(diagonal().asDiagonal());
    sum.diagonal().array() += addend.diagonal();
    inverse_ = sum.inverse();
    return true;
  }
  void precondition(const Addend& /*addend*/, Vector& v) const override { v = inverse_ * v; }
  bool is_factored() const override { return exact_; }

 private:
  Dense matrix_;
  bool exact_;
  Dense inverse_;
};

Dense positive_matrix(Index n, Draws& draws) {
  const Dense root = draws.matrix(n, n);
  return root * root.transpose() / n + 0.2 * Dense::Identity(n, n);
}

Iterate random_iterate(const Problem& problem, const Nonsmooth& nonsmooth, Draws& draws) {
  Iterate at;
  at.x = nearest_in_domain(problem, draws.vector(problem.variables));
  at.gradient = 2 * draws.vector(problem.variables);
  at.convex = nonsmooth.convex_value(at.x);
  return at;
}

void expect_model_solved(const Problem& problem, const Iterate& at, const Dense& metric,
                         const ModelStep& step, Draws& draws) {
  SCOPED_TRACE(problem.regularizer.kind + " over " + problem.domain.kind);
  EXPECT_LE(descent_left(problem, step.point, -step.normal, draws), 1e-7);
  EXPECT_LT(step.slope_from(at), 0);
  EXPECT_LE((at.gradient + metric * (step.point - at.x) + step.normal).norm(),
            0.05 * at.gradient.norm());
}

/// A lasso in a box, where neighbours are coupled and few entries of the answer are not zero.
Problem sparse_chain(Index n, Draws& draws) {
  std::vector<Eigen::Triplet<double>> entries;
  for (Index j = 0; j < n; ++j) {
    entries.emplace_back(j, j, 1);
    entries.emplace_back(j, (j + 1) % n, 0.9);
  }
  Eigen::SparseMatrix<double> a(n, n);
  a.setFromTriplets(entries.begin(), entries.end());
  Problem problem{.variables = n, .regularizer = {"l1", 2.5}};
  problem.objective.least_squares = {a, draws.vector(n)};
  problem.domain = box(Vector::Constant(n, -0.3), Vector::Constant(n, kInfinity));
  return problem;
}

/// Has a monitor that never hurries.
struct NewtonSteps : testing::Test {
  LocalProblem local{nearest_to(vec({1})), true, Team()};
  Worker worker{local, nullptr};
  Evaluator evaluator{worker};
  Options options;
  Monitor monitor{options, evaluator, 0};
};

}  // namespace

TEST(AcceleratedStep, NearlyMinimisesItsModelAndNoticesNegativeCurvature) {
  Draws draws;
  for (const Problem& problem : regularizers_over_domains(8, draws)) {
    const Nonsmooth nonsmooth(problem);
    const Iterate at = random_iterate(problem, nonsmooth, draws);
    Dense metric = positive_matrix(8, draws);
    const MetricProduct product = [&](const Vector& v, Vector& out) { out = metric * v; };
    ModelStep step;
    ASSERT_TRUE(accelerated_step(at, nonsmooth, product, Vector::Ones(8), step));
    expect_model_solved(problem, at, metric, step, draws);
    metric *= -1;
    EXPECT_FALSE(accelerated_step(at, nonsmooth, product, Vector::Ones(8), step));
  }
}

TEST_F(NewtonSteps, NearlyMinimiseTheirModelAndDampNegativeCurvature) {
  Draws draws;
  const Vector scales = Vector::Ones(8);
  for (const Problem& problem : regularizers_over_domains(8, draws)) {
    const Nonsmooth nonsmooth(problem);
    const Iterate at = random_iterate(problem, nonsmooth, draws);
    const Dense hessian = positive_matrix(8, draws);
    GivenCurvature convex(hessian, false);
    double damping = 1e-3;
    ModelStep step;
    ASSERT_TRUE(NewtonStep(at, nonsmooth, scales, convex, monitor).solve(true, damping, step));
    EXPECT_EQ(damping, 1e-3);
    expect_model_solved(problem, at, hessian + damping * Dense::Identity(8, 8), step, draws);
    if (problem.domain.kind != "none") continue;
    GivenCurvature concave(-Dense::Identity(8, 8), false);
    ASSERT_TRUE(NewtonStep(at, nonsmooth, scales, concave, monitor).solve(false, damping, step));
    EXPECT_GT(damping, 1);
  }
}

// The minimum is at (1, 0), and every chord to it starts uphill.
TEST_F(NewtonSteps, LeapAlongASphereWithoutMoreDamping) {
  const Problem problem{.variables = 2, .domain = {.kind = "ball", .radius = 1}};
  const Nonsmooth nonsmooth(problem);
  const Dense hessian{{-2, 0}, {0, -1.6}};
  Iterate at;
  at.x = vec({std::cos(0.3), std::sin(0.3)});
  at.gradient = hessian * at.x;
  GivenCurvature curvature(hessian, true);
  const Vector scales = Vector::Ones(2);
  double damping = 1e-9;
  ModelStep step;
  ASSERT_TRUE(NewtonStep(at, nonsmooth, scales, curvature, monitor).solve(false, damping, step));
  EXPECT_EQ(damping, 1e-9);
  EXPECT_TRUE(agree(step.point, vec({1, 0}), 5e-3));
  EXPECT_GT(at.gradient.dot(step.point - at.x), 0);
  EXPECT_NEAR(step.leap_fall, 1 + at.gradient.dot(at.x) / 2, 1e-4);
}

TEST_F(NewtonSteps, FindAnEigenvectorAmongCloseEigenvaluesInFewIterations) {
  constexpr Index kVariables = 20;
  const Vector eigenvalues = Vector::LinSpaced(kVariables, -1, -0.98);
  const Problem problem{.variables = kVariables,
                        .x0 = Vector::Ones(kVariables),
                        .objective = {.quadratic = Dense(eigenvalues.asDiagonal())},
                        .domain = {.kind = "ball", .radius = 1}};
  Result result = solve(problem, {.tolerance = 1e-9, .starts = 1, .inner_step = "newton"});
  result.x = result.x.cwiseAbs();
  EXPECT_TRUE(solved_at(result, Vector::Unit(kVariables, 0)));
  EXPECT_LE(result.iterations, 25);
}

TEST(LbfgsMetric, KeepsWhatItKnowsOfTheVariablesThatStay) {
  Draws draws;
  const Dense curvature = positive_matrix(11, draws);
  LbfgsMetric metric;
  metric.reset(Vector::Ones(11), 1, 4);
  for (int k = 0; k < 6; ++k) {
    const Vector s = draws.vector(11);
    Vector y = curvature * s;
    metric.update(s, y);
  }
  Vector before;
  metric.multiply(3 * Vector::Unit(11, 2) - Vector::Unit(11, 9), before);
  metric.select({2, -1, 9}, Vector::Ones(3));
  Vector after;
  metric.multiply(vec({3, 5, -1}), after);
  EXPECT_TRUE(agree(after, vec({before[2], 5 * metric.curvature(), before[9]}), 1e-13));
}

TEST(WorkingSet, GrowsWithWhatWouldMoveAndIsRenewedWhenLittleDoes) {
  constexpr Index kVariables = 5000;
  Problem problem{.variables = kVariables, .regularizer = {"l1", 1}};
  problem.domain = box(-Vector::LinSpaced(kVariables, 0, kVariables - 1), Vector::Ones(kVariables));
  const Nonsmooth nonsmooth(problem);
  WorkingSet set(problem, nonsmooth);
  Iterate at;
  at.x = Vector::Zero(kVariables);
  const auto push = [&](const std::vector<int>& variables) {
    at.gradient = Vector::Constant(kVariables, 0.5);
    at.gradient(variables).setConstant(2);
    return set.follow(at, Vector::Ones(kVariables), 1);
  };
  EXPECT_EQ(push({0, 4, 70}), std::vector({4, 70}));  // its bound holds the first
  EXPECT_EQ(push({4}), std::nullopt);
  EXPECT_EQ(push({2, 9, 70}), std::vector({-1, 0, -1, 1}));
  Vector z = Vector::Constant(4, -20);
  set.nonsmooth().prox(z, Vector::Ones(4));
  EXPECT_EQ(z, vec({-2, -4, -9, -19}));
  EXPECT_EQ(push({9}), std::vector({2}));
  at.gradient.setConstant(2);
  EXPECT_EQ(set.follow(at, Vector::Ones(kVariables), 1)->size(), kVariables);
  EXPECT_TRUE(set.is_whole());
}

TEST(WorkingSet, SolvesASparseFitAndResumesToTheSameBits) {
  Draws draws;
  const Problem problem = sparse_chain(5000, draws);
  const Result whole = solve(problem, {.inner_step = "bfgs"});
  ASSERT_EQ(whole.status, Status::solved);
  const Vector& x = whole.x;
  EXPECT_LT((x.array() != 0).count(), x.size() / 8);
  const Vector target = problem.objective.least_squares.target.to_vector();
  const auto residual = [&](Index i) { return x[i] + 0.9 * x[(i + 1) % x.size()] - target[i]; };
  double worst = 0;
  for (Index j = 0; j < x.size(); ++j) {
    const double z = x[j] - residual(j) - 0.9 * residual((j + x.size() - 1) % x.size());
    worst = std::max(worst, std::abs(std::max(z - std::clamp(z, -2.5, 2.5), -0.3) - x[j]));
  }
  EXPECT_LE(worst, 1e-5);

  const file_tests::Scratch scratch;
  Options options{.max_iterations = 4, .inner_step = "bfgs", .checkpoint = scratch / "state.h5"};
  ASSERT_EQ(solve(problem, options).status, Status::iteration_limit);
  options.max_iterations.reset();
  options.resume = true;
  EXPECT_TRUE(solve(problem, options).x == x);
}

}  // namespace sesqm::test
