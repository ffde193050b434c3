#include <numbers>

#include "io/scratch.h"
#include "methods/interior_point/resuming.h"
#include "sesqm/solve.h"
#include "support/numbers.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

Result solve_inside(const Problem& problem, Options options = {}) {
  options.inner_step = "interior";
  options.starts = 1;
  Result result = solve(problem, options, MPI_COMM_WORLD);
  EXPECT_EQ(result.steps, "interior-point");
  return result;
}

/// The two steps share nothing but the problem's functions and the judge.
void expect_as_by_recentring(const Problem& problem) {
  const Result expected = solve(problem, {.inner_step = "newton"});
  ASSERT_EQ(expected.status, Status::solved);
  const Result found = solve_inside(problem);
  EXPECT_EQ(found.status, Status::solved);
  EXPECT_TRUE(agree(found.certificate.objective, expected.certificate.objective, 1e-5));
  EXPECT_LE(found.iterations, 50);
  expect_to_go_on_elsewhere(problem, {.starts = 1, .inner_step = "interior"});
}

/// The best uniform fit of a kink by powers, which are nearly dependent.
Problem ill_conditioned_fit() {
  constexpr Index kPoints = 200;
  const Vector t = Vector::LinSpaced(kPoints, 0, 1);
  Dense powers(kPoints, 8);
  for (Index j = 0; j < powers.cols(); ++j) powers.col(j) = t.array().pow(j);
  Dense rows(2 * kPoints, powers.cols() + 1);
  rows << powers, -Vector::Ones(kPoints), -powers, -Vector::Ones(kPoints);
  Vector constant(2 * kPoints);
  constant << -(t.array() - 0.3).abs(), (t.array() - 0.3).abs();
  Problem problem = linear_cost(Vector::Unit(rows.cols(), powers.cols()));
  problem.constraints = {affine_block("error", rows, constant)};
  return problem;
}

}  // namespace

TEST(Interior, EverySetAgreesWithRecentring) {
  constexpr Index kRows = 990;  // a triangle, and enough to be dealt
  Draws draws;
  const Vector prices = draws.vector(kRows).cwiseAbs() / 10;
  const std::vector<Set> sets = {
      {},
      {"second_order"},
      {"semidefinite"},
      norm_ball(1, 50),
      norm_ball(2, 2),
      norm_ball(kInfinity, 0.5),
      {.kind = "nonpositive", .price = prices},
      {.kind = "interval", .lower = Vector(-prices.array() - 5), .upper = prices},
      {.kind = "cvar", .level = 0.9},
      {.kind = "second_order", .sizes = Vector::Constant(kRows / 3, 3)},
      {.kind = "norm_ball", .radius = 0.1, .price = vec({0.3})},
      {.kind = "norm_ball", .norm = 1, .radius = 0.1, .price = vec({0.01})},
      {.kind = "norm_ball", .norm = kInfinity, .radius = 0.1, .price = vec({0.3})}};
  for (const Set& set : sets) {
    SCOPED_TRACE(testing::Message() << set.kind << " " << &set - sets.data());
    Problem problem =
        random_problem({{Form::dense_rows, kRows, 0, {set.kind, set.norm, set.radius}}}, 12, draws);
    problem.constraints[0].set = set;
    if (set.sizes) problem.constraints[0].constant = Vector(vec({1, 0, 0}).replicate(kRows / 3, 1));
    expect_as_by_recentring(problem);
  }
}

TEST(Interior, EveryRegularizerOverEveryDomainAgreesAndKeepsExactZeros) {
  Draws draws;
  for (Problem problem : regularizers_over_domains(12, draws)) {
    SCOPED_TRACE(problem.regularizer.kind + " " + problem.domain.kind);
    problem.objective = nearest_to(draws.vector(12)).objective;
    expect_as_by_recentring(problem);
  }
  Problem lasso = nearest_to(vec({3, 0.5, -0.2, -2}));
  lasso.regularizer = {"l1", 1};
  const Result result = solve_inside(lasso);
  EXPECT_TRUE(solved_at(result, vec({2, 0, 0, -1})));
  EXPECT_EQ(result.x.segment(1, 2), Vector::Zero(2));
}

TEST(Interior, CurvedRowsAgreeWithRecentring) {
  Draws draws;
  expect_as_by_recentring(random_problem({{Form::factors, 20, 10}}, 15, draws));
  expect_as_by_recentring(random_problem({{Form::factors, 1, 400}}, 40, draws));
}

TEST(Interior, ExponentialAndPowerConesReachTheirClosedForms) {
  // The least w with exp(1) <= w, and the greatest w with 2^0.3 3^0.7 >= w.
  Problem problem = linear_cost(vec({1, -1}));
  problem.constraints = {
      affine_block("exp", Dense{{0, 0}, {0, 0}, {1, 0}}, vec({1, 1, 0}), {"exponential"}),
      affine_block("pow", Dense{{0, 0}, {0, 0}, {0, 1}}, vec({2, 3, 0}),
                   {.kind = "power", .exponent = vec({0.3})})};
  EXPECT_TRUE(solved_at(solve_inside(problem),
                        vec({std::numbers::e, std::pow(2, 0.3) * std::pow(3, 0.7)})));
}

TEST(Interior, ANonconvexProblemEndsAtAMinimumAndNotAtTheNearerMaximum) {
  Problem problem = linear_cost(vec({1, 1}));
  problem.x0 = vec({0.9, 0.5});
  problem.constraints = {unit_ball_row(2)};
  problem.constraints[0].set = {"zero"};
  EXPECT_TRUE(solved_at(solve_inside(problem), Vector::Constant(2, -std::sqrt(0.5))));
  expect_to_go_on_elsewhere(problem, {.starts = 1, .inner_step = "interior"});
}

TEST(Interior, RowsThatPresolveTakesOutGetTheirMultipliers) {
  // x0 <= 1 twice over, an empty row, x1 + x2 <= 1 twice, and x3 = 2 beside a fixed x4.
  Problem problem = nearest_to(vec({3, 2, 2, 5, 0}));
  problem.domain = box(vec({-9, -9, -9, -9, 1}), vec({9, 9, 9, 9, 1}));
  problem.constraints = {
      affine_block(
          "rows",
          Dense{
              {2, 0, 0, 0, 0}, {1, 0, 0, 0, 0}, {0, 0, 0, 0, 0}, {0, 1, 1, 0, 0}, {0, 1, 1, 0, 0}},
          vec({-2, -4, 0, -1, -2})),
      affine_block("fixed", Dense{{0, 0, 0, 1, 1}}, vec({-3}), {"zero"})};
  const Result result = solve_inside(problem);
  EXPECT_TRUE(solved_at(result, vec({1, 0.5, 0.5, 2, 1})));
  EXPECT_TRUE(agree(result.multipliers[0].values, vec({1, 0, 0, 1.5, 0}), 1e-5));
  EXPECT_TRUE(agree(result.multipliers[1].values, vec({3}), 1e-5));
}

TEST(Interior, SolvesAStiffSystemOfEquationsWithNoObjective) {
  // u'' = 1000 u^3 between the boundary values 0 and 30, by differences.
  constexpr Index kPoints = 300;
  constexpr double kStiffness = (kPoints + 1) * (kPoints + 1);
  std::vector<Monomial> terms;
  for (Index i = 0; i < kPoints; ++i) {
    terms.push_back({i, -2 * kStiffness, {i}});
    terms.push_back({i, -1000, {i, i, i}});
    if (i > 0) terms.push_back({i, kStiffness, {i - 1}});
    if (i + 1 < kPoints) terms.push_back({i, kStiffness, {i + 1}});
  }
  Problem problem = linear_cost(Vector::Zero(kPoints));
  problem.domain = box(Vector::Constant(kPoints, -5), Vector::Constant(kPoints, 35));
  problem.constraints = {polynomial_block(
      "balance", terms, 30 * kStiffness * Vector::Unit(kPoints, kPoints - 1), {"zero"})};
  const Result result = solve_inside(problem);
  EXPECT_EQ(result.status, Status::solved);
  const Vector rows = Polynomials(problem.constraints[0], kPoints).values(result.x);
  EXPECT_LT(largest_magnitude(rows), 1e-4);
  EXPECT_EQ(largest_magnitude(result.multipliers[0].values), 0);
}

TEST(Interior, TakesAProblemWhoseVariablesAreAllFixed) {
  Problem problem = nearest_to(vec({3, 2}));
  problem.domain = box(vec({1, -1}), vec({1, -1}));
  for (const double limit : {1.0, -1.0}) {
    problem.constraints = {affine_block("sum", Dense{{1, 1}}, vec({-limit}))};
    const Result result = solve(problem, {.inner_step = "interior"}, MPI_COMM_WORLD);
    EXPECT_EQ(result.status, limit > 0 ? Status::solved : Status::infeasible);
    EXPECT_EQ(result.x, vec({1, -1}));
  }
}

TEST(Interior, ProvesThatThereIsNoPointOrNoBound) {
  Problem problem = linear_cost(vec({-1, -1}));
  problem.constraints = {affine_block("rows", Dense{{1, -2}, {-2, 1}}, vec({1, 1}))};
  EXPECT_EQ(solve_inside(problem).status, Status::unbounded);
  problem.constraints.push_back(affine_block("cap", Dense{{1, 1}}, vec({-1.9})));
  EXPECT_EQ(solve_inside(problem).status, Status::infeasible);
}

TEST(Interior, TakesOverByItselfOnlyWhereFirstOrderStepsAreSlow) {
  const Result hard = solve(ill_conditioned_fit(), {}, MPI_COMM_WORLD);
  EXPECT_EQ(hard.status, Status::solved);
  EXPECT_THAT(hard.steps, testing::HasSubstr("interior-point"));
  Draws draws;
  const Result easy =
      solve(random_problem({{Form::factors, 20, 30}}, 300, draws), {}, MPI_COMM_WORLD);
  EXPECT_EQ(easy.status, Status::solved);
  EXPECT_THAT(easy.steps, testing::Not(testing::HasSubstr("interior-point")));
}

TEST(Interior, AResumedRunGoesOnWhereItWasAndAlsoOnAnotherRankCount) {
  const Team team(MPI_COMM_WORLD);
  const file_tests::Scratch scratch(team);
  const Problem problem = ill_conditioned_fit();
  const Result whole = solve_inside(problem);
  Options options{.max_iterations = 5, .checkpoint = scratch / "state.h5"};
  EXPECT_EQ(solve_inside(problem, options).status, Status::iteration_limit);
  options.max_iterations = {};
  options.resume = true;
  const Result resumed = solve_inside(problem, options);
  EXPECT_EQ(resumed.x, whole.x);
  EXPECT_EQ(resumed.iterations, whole.iterations);
  expect_to_go_on_elsewhere(problem, {.inner_step = "interior"});
}

TEST(Interior, GoesOnWhereRepeatedRowsComeToOneRankOrPart) {
  Draws draws;
  Problem problem = nearest_to(3 * draws.vector(12));
  problem.constraints = {
      affine_block("twice", draws.matrix(501, 12).replicate(2, 1), Vector::Constant(1002, -1))};
  expect_to_go_on_elsewhere(problem, {.inner_step = "interior"});
}

}  // namespace sesqm::test
