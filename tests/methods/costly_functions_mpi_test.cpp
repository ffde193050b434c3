// When the default linearises the user's own functions, and when it searches instead.
#include "io/scratch.h"
#include "sesqm/solve.h"
#include "support/oracles.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

constexpr Index kVariables = 24;

/// Row i is sign * (|x - centre i|^2 - 4), for the columns of `centres`. Rank 0 has none of
/// several.
Block spheres(const Dense& centres, double sign) {
  const RowRange own = rows_off_the_leader(centres.cols(), Team(MPI_COMM_WORLD));
  const Dense held = centres.middleCols(own.begin, own.size());
  const auto gradients = [=](const VectorIn& x) -> Dense {
    return -2 * sign * (held.colwise() - x);
  };
  ConstraintOracle oracle{.local_rows = own.size()};
  oracle.values = [=](const VectorIn& x, VectorOut c) {
    c = sign * ((held.colwise() - x).colwise().squaredNorm().array() - 4);
  };
  oracle.pullback = [=](const VectorIn& x, const VectorIn& y, VectorOut product) {
    product += gradients(x) * y;
  };
  oracle.jacobian = [=](const VectorIn& x, const AddEntry& add) {
    const Dense all = gradients(x);
    for (Index k = 0; k < all.size(); ++k) add(k / all.rows(), k % all.rows(), all(k));
  };
  return {.name = "spheres", .oracle = oracle};
}

/// Balls whose spheres all pass through `answer`, with a target that their normals there lead to.
Problem fit_within_balls(const Vector& answer, Draws& draws) {
  const Dense normals = (draws.matrix(kVariables, 6).array() + 1).matrix().colwise().normalized();
  Problem problem = nearest_to(answer + normals.rowwise().sum());
  problem.constraints = {spheres((-2 * normals).colwise() + answer, 1)};
  return problem;
}

}  // namespace

TEST(CostlyFunctions, AreLinearisedByDefaultAndCalledOnceAStep) {
  Draws draws;
  const Vector answer = draws.vector(kVariables);
  Problem problem = fit_within_balls(answer, draws);
  const ValueAndGradient distance =
      distance_oracle(problem.objective.least_squares.target.to_vector());
  Index calls = 0;
  const Objective users{.function = [&](const VectorIn& x, const VectorOut& gradient) {
    ++calls;
    return distance(x, gradient);
  }};
  for (const Objective& objective : {Objective(problem.objective), users}) {
    problem.objective = objective;
    const Result result = solve(problem, {}, MPI_COMM_WORLD);
    EXPECT_TRUE(solved_at(result, answer));
    EXPECT_EQ(result.steps, "linearised");
    EXPECT_LE(result.evaluations, 25);
    EXPECT_LE(calls, 35);
  }
}

TEST(CostlyFunctions, ResumeToTheSameBits) {
  Draws draws;
  const Problem problem = fit_within_balls(draws.vector(kVariables), draws);
  const Result whole = solve(problem, {}, MPI_COMM_WORLD);
  const file_tests::Scratch scratch{Team(MPI_COMM_WORLD)};
  Options options{.max_iterations = 0, .checkpoint = scratch / "state.h5", .resume = true};
  for (const Index limit : {0, 3}) {
    options.max_iterations = limit;
    ASSERT_EQ(solve(problem, options, MPI_COMM_WORLD).iterations, limit);
  }
  options.max_iterations.reset();
  EXPECT_EQ(solve(problem, options, MPI_COMM_WORLD).x, whole.x);
}

TEST(CostlyFunctions, GetSeveralStartsOnceARowBendsTheWrongWay) {
  Draws draws;
  const Vector centre = draws.vector(kVariables);
  const Vector away = draws.vector(kVariables).normalized();
  Problem problem = nearest_to(centre + away);
  problem.constraints = {spheres(centre, -1)};
  const Result result = solve(problem, {}, MPI_COMM_WORLD);
  EXPECT_TRUE(solved_at(result, centre + 2 * away));
  EXPECT_GE(result.starts, 3);
}

// f is flat at the start, and curves down along only one of its many directions.
TEST(CostlyFunctions, LeaveASaddleAtTheStart) {
  Problem problem{.variables = kVariables};
  problem.objective.function = [](const VectorIn& x, VectorOut gradient) {
    gradient = 2 * x;
    gradient[0] *= -1;
    return x.dot(gradient) / 2;
  };
  problem.constraints = {spheres(Vector::Zero(kVariables), 1)};
  const Result result = solve(problem, {}, MPI_COMM_WORLD);
  EXPECT_EQ(result.status, Status::solved);
  EXPECT_NEAR(result.certificate.objective, -4, 1e-4);
}

TEST(CostlyFunctions, AreLeftToOtherStepsIfTheirRowsAreSparse) {
  const RowRange own = rows_off_the_leader(kVariables, Team(MPI_COMM_WORLD));
  ConstraintOracle caps =
      affine_oracle(Dense::Identity(kVariables, kVariables), -Vector::Ones(kVariables), own);
  caps.jacobian = [=](const VectorIn& /*x*/, const AddEntry& add) {
    for (Index row = 0; row < own.size(); ++row) add(row, own.begin + row, 1);
  };
  Problem problem = nearest_to(Vector::Constant(kVariables, 2));
  problem.constraints = {{.name = "caps", .oracle = caps}};
  const Result result = solve(problem, {}, MPI_COMM_WORLD);
  EXPECT_TRUE(solved_at(result, Vector::Ones(kVariables)));
  EXPECT_EQ(result.steps.find("linearised"), std::string::npos);
}

}  // namespace sesqm::test
