// A cvar block or a 1-norm ball with very many rows for each variable.
#include <algorithm>

#include "io/scratch.h"
#include "sesqm/solve.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

constexpr Index kScenarios = 4000;
constexpr Index kTail = kScenarios / 20;

/// The least cost under a limit of 1 on the mean of the worst twentieth of some linear losses.
Problem under_a_tail_limit(const Vector& cost, const Dense& losses) {
  Problem problem = linear_cost(cost);
  problem.constraints = {
      affine_block("limit", losses, -Vector::Ones(losses.rows()), {.kind = "cvar", .level = 0.95})};
  return problem;
}

}  // namespace

TEST(TallSums, ATailLimitIsMetByNewtonsStepsAlone) {
  // The cost is the limit's gradient at the answer, where that limit is tight.
  Draws draws;
  const Dense losses = draws.matrix(kScenarios, 5);
  const Vector direction = draws.vector(5);
  Vector sorted = losses * direction;
  std::ranges::sort(sorted);
  const Vector in_tail =
      ((losses * direction).array() > sorted.tail(kTail + 1).head(2).mean()).cast<double>();
  const Vector cost = -losses.transpose() * in_tail / kTail;
  const Result result = solve(under_a_tail_limit(cost, losses), {}, MPI_COMM_WORLD);
  EXPECT_EQ(result.status, Status::solved);
  EXPECT_NEAR(result.certificate.objective, -1, 2e-6);
  EXPECT_EQ(result.steps, "newton");
}

TEST(TallSums, TheJudgeSeesRowsThatTheStepsHadLeftOut) {
  Draws draws;
  const Dense losses = draws.matrix(kScenarios, 5);
  const Problem problem = under_a_tail_limit(draws.vector(5), losses);
  const Result result = solve(problem, {}, MPI_COMM_WORLD);
  Point point{result.x, {{"limit", result.multipliers[0].values}}};
  EXPECT_TRUE(check(problem, point, MPI_COMM_WORLD).holds(1e-6));
  point.x *= -2;
  Vector sorted = losses * point.x;
  std::ranges::sort(sorted);
  EXPECT_NEAR(check(problem, point, MPI_COMM_WORLD).violation, sorted.tail(kTail).mean() - 1, 1e-9);
  // Its multipliers lie on rows that are now far below the tail.
  EXPECT_TRUE(solved_at(solve(problem, {.start = point}, MPI_COMM_WORLD), result.x, 1e-2));
}

TEST(TallSums, NeitherScreeningNorAResumeChangesABit) {
  Draws draws;
  const Dense losses = draws.matrix(kScenarios, 5);
  const Problem problem = under_a_tail_limit(draws.vector(5), losses);
  const Result whole = solve(problem, {}, MPI_COMM_WORLD);
  ASSERT_EQ(whole.status, Status::solved);
  EXPECT_EQ(solve(problem, {.screening = false}, MPI_COMM_WORLD).x, whole.x);
  const file_tests::Scratch folder{Team(MPI_COMM_WORLD)};
  for (const Index stop : {whole.iterations / 2, whole.iterations - 2}) {
    Options options{.max_iterations = stop, .checkpoint = folder / std::to_string(stop)};
    ASSERT_EQ(solve(problem, options, MPI_COMM_WORLD).status, Status::iteration_limit);
    options.max_iterations = Options().max_iterations;
    options.resume = true;
    EXPECT_EQ(solve(problem, options, MPI_COMM_WORLD).x, whole.x) << stop;
  }
}

TEST(TallSums, AnExactFitIsFoundAmongOutliers) {
  // Nearly all rows end at their kinks, far more than a Hessian takes. The ball is hardly wider
  // than the outliers need.
  Draws draws;
  const Dense features = draws.matrix(kScenarios, 4);
  const Vector truth = draws.vector(4);
  Vector noise = Vector::Zero(kScenarios);
  noise.head(kTail) = draws.vector(kTail);
  Problem problem = linear_cost(draws.vector(4));
  problem.constraints = {affine_block("fit", features, noise - features * truth,
                                      norm_ball(1, noise.lpNorm<1>() + 1e-3))};
  const Result result = solve(problem, {}, MPI_COMM_WORLD);
  EXPECT_EQ(result.status, Status::solved);
  EXPECT_LT((result.x - truth).norm(), 1e-5);
}

}  // namespace sesqm::test
