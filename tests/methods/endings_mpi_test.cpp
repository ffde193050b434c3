// The default method's verdicts other than `solved`, and the evidence that comes with them.
#include <gmock/gmock.h>

#include "sesqm/solve.h"
#include "support/numbers.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

/// The limit is far beyond what any of these needs, so reaching it is a wrong ending too.
Result ending_of(const Problem& problem, Options options = {}) {
  if (!options.max_iterations) options.max_iterations = 5000;
  return solve(problem, options, MPI_COMM_WORLD);
}

/// x <= 0 and x >= 1, among rows that hold.
Problem contradiction(const Vector& cost, double scale = 1) {
  Dense a = Dense::Zero(3, cost.size());
  a.col(0) = vec({1, 1, -1});
  Problem problem = linear_cost(cost);
  problem.constraints = {affine_block("rows", scale * a, scale * vec({-50, 0, 1}))};
  return problem;
}

}  // namespace

TEST(Infeasible, RowsThatContradictEachOtherComeWithAFarkasProof) {
  for (const double scale : {1.0, 1e-9, 1e6}) {
    const Result result = ending_of(contradiction(vec({1}), scale));
    EXPECT_EQ(result.status, Status::infeasible) << scale;
    EXPECT_THAT(result.message, testing::Not(testing::HasSubstr("local")));
    const Vector& y = result.multipliers[0].values;
    EXPECT_EQ(y[0], 0);
    EXPECT_NEAR(y[1] / y[2], 1, 1e-3);
    const auto one = testing::DoubleNear(1, 1e-9);
    EXPECT_THAT(result.worst, testing::UnorderedElementsAre(testing::FieldsAre("rows", 1, one),
                                                            testing::FieldsAre("rows", 2, one)));
  }
}

TEST(Infeasible, FixedVariablesBreakARow) {
  Problem problem = linear_cost(vec({1, 1}));
  problem.domain = box(vec({1, 2}), vec({1, 2}));
  problem.constraints = {affine_block("sum", Dense{{1, 0}, {1, 1}}, vec({-5, -1}))};
  const Result result = ending_of(problem);
  EXPECT_EQ(result.status, Status::infeasible);
  EXPECT_THAT(result.worst, testing::ElementsAre(testing::FieldsAre("sum", 1, 1.0),
                                                 testing::FieldsAre("domain/lower", 0, 1.0),
                                                 testing::FieldsAre("domain/lower", 1, 1.0)));
}

TEST(Infeasible, AConstantRowIsBroken) {
  Problem problem = nearest_to(vec({1, 1}));
  problem.constraints = {{.name = "never", .constant = vec({3})}};
  const Result result = ending_of(problem);
  EXPECT_EQ(result.status, Status::infeasible);
  EXPECT_THAT(result.worst, testing::ElementsAre(testing::FieldsAre("never", 0, 1.0)));
}

TEST(Infeasible, ABallThatMissesTheDomainIsNamedAsAWhole) {
  Problem problem = linear_cost(vec({1, -1}));
  problem.domain = {.kind = "ball", .radius = 1};
  problem.constraints = {
      affine_block("far", Dense::Identity(2, 2), vec({-3, -4}), norm_ball(2, 1))};
  const Result result = ending_of(problem);
  EXPECT_EQ(result.status, Status::infeasible);
  EXPECT_THAT(result.worst,
              testing::ElementsAre(testing::FieldsAre("far", -1, 1.0),
                                   testing::FieldsAre("domain", -1, testing::DoubleNear(1, 1e-9))));
}

TEST(Infeasible, OutranksARayOfDescent) {
  const Result result = ending_of(contradiction(vec({0, -1})));
  EXPECT_EQ(result.status, Status::infeasible);
  EXPECT_EQ(result.ray.size(), 0);
}

TEST(Infeasible, IsALocalFindingWithoutConvexity) {
  Problem problem = linear_cost(vec({1, 0}));
  problem.domain = box(vec({-1, -1}), vec({1, 1}));
  problem.constraints = {polynomial_block("outside", {{0, -1, {0, 0}}, {0, -1, {1, 1}}}, vec({9}))};
  const Result result = ending_of(problem, {.starts = 2});
  EXPECT_EQ(result.status, Status::infeasible);
  EXPECT_FALSE(result.convex);
  EXPECT_THAT(result.message, testing::HasSubstr("local"));
}

TEST(Infeasible, IsNotSaidOfAFeasibleSetThatIsFarAway) {
  Problem problem = nearest_to(vec({0, 0}));
  problem.constraints = {affine_block("wedge", Dense{{-1e-4, 1}, {0, -1}}, vec({1, 0}))};
  EXPECT_TRUE(solved_at(ending_of(problem), vec({1e4, 0})));
}

TEST(Unbounded, AFreeVariableWithACostComesWithItsRay) {
  for (const double cost : {-1.0, -1e-9, 1e6}) {
    const Result result = ending_of(linear_cost(vec({cost})));
    EXPECT_EQ(result.status, Status::unbounded) << cost;
    EXPECT_TRUE(agree(result.ray, vec({cost < 0 ? 1.0 : -1.0}), 1e-12));
  }
}

TEST(Unbounded, TheRayKeepsTheRowsAndStartsFromAFeasiblePoint) {
  Problem problem = linear_cost(vec({1, 1, 1}));
  problem.maximize = true;
  problem.constraints = {affine_block("tie", Dense{{1, -2, 0}}, vec({-1}), {"zero"}),
                         affine_block("cap", Dense{{0, 0, 1}}, vec({3}))};
  const Result result = ending_of(problem);
  EXPECT_EQ(result.status, Status::unbounded);
  EXPECT_NEAR(result.x[0] - 2 * result.x[1], 1, 1e-4);
  EXPECT_LE(result.x[2], -3 + 1e-4);
  ASSERT_EQ(result.ray.size(), 3);
  EXPECT_NEAR(result.ray[0], 2 * result.ray[1], 1e-6);
  EXPECT_LE(result.ray[2], 1e-6);
  EXPECT_GT(result.ray.sum(), 0);
}

TEST(Unbounded, AConcaveObjectiveOrAWeakRegulariserIsToo) {
  Problem concave{.variables = 2, .objective = {.quadratic = Dense{{1, 0}, {0, -1}}}};
  EXPECT_EQ(ending_of(concave).status, Status::unbounded);
  Problem weak = linear_cost(vec({0.5, -2}));
  weak.regularizer = {"l1", 1};
  const Result result = ending_of(weak);
  EXPECT_EQ(result.status, Status::unbounded);
  EXPECT_TRUE(agree(result.ray, vec({0, 1}), 1e-6));
}

TEST(Unbounded, AnObjectiveThatOverflowsIsNeverSolvedOnItsPlateau) {
  Problem problem{.variables = 1, .x0 = vec({1})};
  problem.objective.function = [](const VectorIn& x, VectorOut gradient) {
    return gradient[0] = -std::exp(x[0]);
  };
  const Result result = ending_of(problem);
  EXPECT_NE(result.status, Status::solved);
  EXPECT_LE(result.certificate.objective, -std::exp(1.0));
}

TEST(Unbounded, IsNeverSaidOfAnAnswerThatIsMerelyFarAway) {
  std::vector<Problem> problems(4, linear_cost(vec({-1})));
  problems[0].domain = box(vec({0}), vec({1e12}));
  problems[1].constraints = {affine_block("cap", vec({1}), vec({-1e12}))};
  problems[2].objective.quadratic = Dense::Constant(1, 1, 1e-12);
  problems[3].constraints = {polynomial_block("cap", {{0, 1e-24, {0, 0}}}, vec({-1}))};
  for (size_t k = 0; k < problems.size(); ++k) {
    // Out there, rounding alone puts the stationarity above the tolerance.
    const Result result = ending_of(problems[k]);
    EXPECT_EQ(result.status, Status::stalled) << k;
    EXPECT_NEAR(result.x[0] / 1e12, 1, 1e-3) << k;
  }
}

TEST(Unbounded, IsNotSaidBecauseASoftPenaltyIs) {
  // -x^4 outgrows the square of either linear row.
  Problem problem{.variables = 1, .x0 = vec({0.5})};
  problem.objective.function = [](const VectorIn& x, VectorOut gradient) {
    gradient[0] = -4 * std::pow(x[0], 3);
    return -std::pow(x[0], 4);
  };
  problem.constraints = {affine_block("sides", vec({1, -1}), vec({-2, -1}))};
  EXPECT_TRUE(solved_at(ending_of(problem, {.starts = 3}), vec({2})));

  problem.objective = {.quadratic = Dense::Constant(1, 1, -1)};
  EXPECT_TRUE(solved_at(ending_of(problem, {.starts = 3}), vec({2})));
}

TEST(Stalled, ComesPromptlyWhenRoundingForbidsTheTolerance) {
  Problem problem = linear_cost(vec({1, 2}));
  problem.constraints = {unit_ball_row(2)};
  const Result result = ending_of(problem, {.tolerance = 1e-18});
  EXPECT_EQ(result.status, Status::stalled);
  EXPECT_TRUE(agree(result.x, vec({-1, -2}) / std::sqrt(5.0), 1e-6));
}

TEST(Limits, ReturnTheBestPointAndNotTheLast) {
  Draws draws;
  const Problem problem = random_problem({{Form::factors, 12, 3}}, 6, draws);
  for (const Index limit : {0, 2, 7}) {
    const Result result = ending_of(problem, {.max_iterations = limit});
    EXPECT_EQ(result.status, Status::iteration_limit);
    EXPECT_EQ(result.iterations, limit);
    EXPECT_LE(result.certificate.feasibility, 1e-6) << "the start was feasible";
    for (const Iteration& line : result.history) {
      EXPECT_TRUE(line.violation > 0 || result.certificate.objective <= line.objective + 1e-12);
    }
  }
  EXPECT_EQ(ending_of(problem, {.time_limit = 1e-9}).status, Status::time_limit);
}

}  // namespace sesqm::test
