// The default method finds the same point however a problem is scaled or padded.
#include "sesqm/solve.h"
#include "support/numbers.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

Result solved_by_all(const Problem& problem) { return solve(problem, {}, MPI_COMM_WORLD); }

/// Minimise x + y in the unit disc.
Problem disc_problem(double row_scale = 1) {
  Problem problem = linear_cost(vec({1, 1}));
  problem.constraints = {unit_ball_row(2, row_scale)};
  return problem;
}

Vector disc_answer() { return Vector::Constant(2, -std::sqrt(0.5)); }

}  // namespace

TEST(Units, OfARowDoNotMatter) {
  for (const double scale : {1e-9, 1.0, 1e6}) {
    const Result result = solved_by_all(disc_problem(scale));
    EXPECT_TRUE(solved_at(result, disc_answer())) << scale;
    EXPECT_NEAR(scale * result.multipliers[0].values[0], std::sqrt(0.5), 1e-4) << scale;
    EXPECT_TRUE(result.convex);
  }
}

TEST(Units, OfAConeDoNotMatter) {
  for (const double scale : {1e-9, 1e6}) {
    Problem problem = disc_problem();
    problem.constraints = {affine_block("cone", scale * Dense{{0, 0}, {1, 0}, {0, 1}},
                                        vec({scale, 0, 0}), {"second_order"})};
    EXPECT_TRUE(solved_at(solved_by_all(problem), disc_answer())) << scale;
  }
}

TEST(Units, OfALassoDoNotMatter) {
  // The target is made so that the optimality conditions hold at a chosen sparse point.
  Draws draws;
  const Dense a = draws.matrix(6, 6) + 3 * Dense::Identity(6, 6);
  const Vector answer = vec({1.5, 0, -2, 0, 0, 0.25});
  const Vector residual = draws.vector(6);
  const Vector subgradient = vec({1, 0.3, -1, -0.6, 0, 1});
  for (const double scale : {1e-9, 1.0, 1e6}) {
    const double root = std::sqrt(scale);
    Problem lasso = linear_cost(-scale * (a.transpose() * residual + subgradient));
    lasso.objective.least_squares = {Dense(root * a), Vector(root * (a * answer - residual))};
    lasso.regularizer = {"l1", scale};
    const Result result = solved_by_all(lasso);
    EXPECT_TRUE(solved_at(result, answer)) << scale;
    EXPECT_EQ(result.x[1], 0) << scale;
  }
}

TEST(Units, OfTheVariablesDoNotMatter) {
  for (const Vector& unit : {vec({1e-6, 1e-6}), vec({1e6, 1e6}), vec({1e-5, 1e5})}) {
    Problem problem = linear_cost(unit.cwiseInverse());
    problem.constraints = {polynomial_block(
        "disc", {{0, 1 / square(unit[0]), {0, 0}}, {0, 1 / square(unit[1]), {1, 1}}}, vec({-1}))};
    Result result = solved_by_all(problem);
    result.x = result.x.cwiseQuotient(unit);
    EXPECT_TRUE(solved_at(result, disc_answer())) << unit.transpose();
  }
}

TEST(Units, OfAVariableThatOnlyItsBoundsAndCostRevealDoNotMatter) {
  Problem problem = linear_cost(vec({-1, -1e-8}));
  problem.domain = box(vec({0, 0}), vec({1, 1e8}));
  EXPECT_TRUE(solved_at(solved_by_all(problem), vec({1, 1e8})));
}

TEST(Units, AnAnswerFarBelowOneIsNotTakenForZero) {
  Result result = solved_by_all(nearest_to(vec({1e-9, 2e-9})));
  result.x *= 1e9;
  EXPECT_TRUE(solved_at(result, vec({1, 2})));
}

TEST(Units, ALargeCostThatABoundHoldsHidesNoOther) {
  Problem problem = nearest_to(vec({0, 3}));
  problem.objective.linear = vec({1e9, 0});
  problem.domain = box(vec({0, -5}), vec({1, 5}));
  EXPECT_TRUE(solved_at(solved_by_all(problem), vec({0, 3})));
}

TEST(Units, AHugeConstantHidesNothing) {
  Problem problem = disc_problem();
  problem.objective.constant = 1e12;
  EXPECT_TRUE(solved_at(solved_by_all(problem), disc_answer()));
}

TEST(Padding, AnInactiveRowWithAHugeRightSideChangesNothing) {
  Problem problem = disc_problem();
  problem.constraints.push_back(affine_block("far", Dense{{1, 2}}, vec({-1e20})));
  const Result result = solved_by_all(problem);
  EXPECT_TRUE(solved_at(result, disc_answer()));
  EXPECT_EQ(result.multipliers[1].values[0], 0);
}

TEST(Padding, ARowThatIsThereThreeTimesSharesItsMultiplier) {
  for (const Set& set : {Set{}, Set{"zero"}}) {
    Problem problem = nearest_to(vec({2, 1}));
    problem.constraints = {affine_block("rows", Dense::Ones(3, 2), vec({-1, -1, -1}), set)};
    const Result result = solved_by_all(problem);
    EXPECT_TRUE(solved_at(result, vec({1, 0})));
    EXPECT_NEAR(result.multipliers[0].values.sum(), 1, 1e-4);
  }
}

TEST(Padding, NoRowsEmptyBlocksAndRowsOfZerosChangeNothing) {
  Problem problem = nearest_to(vec({2, -1}));
  EXPECT_TRUE(solved_at(solved_by_all(problem), vec({2, -1})));
  problem.constraints = {affine_block("empty", Dense(0, 2), Vector(), {"second_order"})};
  EXPECT_TRUE(solved_at(solved_by_all(problem), vec({2, -1})));
  problem.constraints.push_back(affine_block("zeros", Dense::Zero(2, 2), vec({0, -1})));
  EXPECT_TRUE(solved_at(solved_by_all(problem), vec({2, -1})));
}

TEST(Padding, FixedAndUnusedVariablesStayWhereTheyAre) {
  Problem problem = linear_cost(vec({1, 1, 0}));
  problem.constraints = {polynomial_block("disc", {{0, 1, {0, 0}}, {0, 1, {1, 1}}}, vec({-1}))};
  problem.domain = box(vec({0.6, -kInfinity, -kInfinity}), vec({0.6, kInfinity, kInfinity}));
  problem.x0 = vec({0, 0, 7});
  EXPECT_TRUE(solved_at(solved_by_all(problem), vec({0.6, -0.8, 7})));
}

TEST(Padding, WithoutAnObjectiveAnyFeasiblePointWillDo) {
  Problem problem{.variables = 2, .x0 = vec({30, -40}), .constraints = {unit_ball_row(2)}};
  const Result result = solved_by_all(problem);
  EXPECT_EQ(result.status, Status::solved);
  EXPECT_LE(result.x.norm(), 1 + 1e-6);
}

TEST(Sense, AMaximumIsReportedWithTheUsersSign) {
  Problem problem = disc_problem();
  problem.maximize = true;
  problem.objective.constant = 10;
  const Result result = solved_by_all(problem);
  EXPECT_TRUE(solved_at(result, -disc_answer()));
  EXPECT_NEAR(result.certificate.objective, 10 + std::sqrt(2.0), 1e-4);
  EXPECT_NEAR(result.multipliers[0].values[0], std::sqrt(0.5), 1e-4);
  EXPECT_EQ(result.history[0].objective, 10);
}

}  // namespace sesqm::test
