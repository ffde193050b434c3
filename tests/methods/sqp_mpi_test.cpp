// The step on linearised rows, against the KKT conditions and closed forms.
#include <gmock/gmock.h>

#include "io/scratch.h"
#include "sesqm/solve.h"
#include "support/numbers.h"
#include "support/oracles.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

Options linearised_options() { return {.inner_step = "linearised"}; }

/// A far target, under quadratic rows and one linear equality.
Problem fit_under_quadratics(Problem problem, Index rows, Draws& draws) {
  const Index n = problem.variables;
  const Vector inside = nearest_in_domain(problem, Vector::Zero(n));
  problem.objective = nearest_to(3 * draws.vector(n)).objective;
  Block block = random_block({Form::factors, rows, 3 * static_cast<int>(n)}, n, draws);
  block.constant = Vector(2 * block.constant.to_vector() - Polynomials(block, n).values(inside));
  const Dense normal = draws.matrix(1, n);
  problem.constraints = {block, affine_block("plane", normal, -normal * inside, {"zero"})};
  return problem;
}

/// Under 24 such rows alone, in 8 variables.
Problem fit_under_quadratics(Draws& draws) {
  Problem problem = fit_under_quadratics({.variables = 8}, 24, draws);
  problem.constraints.pop_back();
  return problem;
}

/// Other steps, which linearise nothing, must find the same optimum.
void expect_solved_alone(const Problem& problem) {
  const Result result = solve(problem, linearised_options(), MPI_COMM_WORLD);
  const Result truth = solve(problem, {.tolerance = 1e-8, .inner_step = "newton"}, MPI_COMM_WORLD);
  ASSERT_EQ(truth.status, Status::solved);
  EXPECT_EQ(result.status, Status::solved);
  EXPECT_LE((result.x - truth.x).norm(), 1e-4);
  EXPECT_EQ(result.steps, "linearised");
  EXPECT_LE(result.evaluations, 30);
}

constexpr Index kPackedVariables = 130;

/// Too many packed quadratics to inspect: |x|^2 <= 1, 2, ..., whose last square has that factor.
Problem within_packed_quadrics(const Vector& target, double last_factor) {
  constexpr Index kRows = 600;
  const Index n = kPackedVariables;
  Vector row = Vector::Zero(n * (n + 1) / 2);
  for (Index j = 0, at = 0; j < n; at += n - j++) row[at] = j + 1 < n ? 1 : last_factor;
  const Array rows({kRows, row.size()}, [=](Index first, std::span<double> out) {
    for (double& value : out) value = row.data()[first++ % row.size()];
  });
  Problem problem = nearest_to(target);
  problem.constraints = {
      {.name = "quadrics", .constant = Vector(-Vector::LinSpaced(kRows, 1, kRows))}};
  problem.constraints[0].packed[2] = rows;
  return problem;
}

}  // namespace

TEST(LinearisedStep, SolvesQuadraticRowsWithEveryRegulariserAndDomain) {
  Draws draws;
  Index alone = 0;
  const std::vector<Problem> frames = regularizers_over_domains(8, draws);
  for (size_t k = 0; k < frames.size(); k += 2) {
    // A single row is cut between the ranks.
    const Problem problem = fit_under_quadratics(frames[k], k % 4 == 0 ? 24 : 1, draws);
    SCOPED_TRACE(problem.regularizer.kind + " over " + problem.domain.kind);
    const Result result = solve(problem, linearised_options(), MPI_COMM_WORLD);
    ASSERT_EQ(result.status, Status::solved);
    Vector slope = result.x - problem.objective.least_squares.target.to_vector();
    for (size_t block = 0; block < 2; ++block) {
      const Polynomials rows(problem.constraints[block], 8);
      const Vector& y = result.multipliers[block].values;
      slope += rows.jacobian(result.x).transpose() * y;
      EXPECT_LE(rows.values(result.x).maxCoeff(), 1e-5);
      EXPECT_LE(std::abs(rows.values(result.x).dot(y)), 1e-4);
    }
    EXPECT_GE(result.multipliers[0].values.minCoeff(), 0);
    EXPECT_LE(descent_left(problem, result.x, slope, draws), 1e-4);
    alone += result.steps == "linearised" && result.evaluations <= 25 ? 1 : 0;
  }
  EXPECT_GE(3 * alone, std::ssize(frames)) << "two in three should need no other step";
}

TEST(LinearisedStep, KeepsAffineBlocksInAnySet) {
  Draws draws;
  const Problem plain = fit_under_quadratics(draws);
  const Vector unhindered = solve(plain, {}, MPI_COMM_WORLD).x;
  for (const Set& set : {Set{.kind = "second_order"}, Set{.kind = "semidefinite"},
                         Set{.kind = "second_order", .sizes = vec({3, 3})},
                         Set{.kind = "norm_ball", .norm = 1, .radius = 0.1},
                         Set{.kind = "zero", .price = vec({0.3})}}) {
    SCOPED_TRACE(set.kind);
    Problem problem = plain;
    Block side = random_block({Form::dense_rows, 6, 0, set}, 8, draws);
    side.name = "side";
    side.constant = Vector(0.1 * side.constant.to_vector());
    problem.constraints.push_back(side);
    ASSERT_GT((solve(problem, {}, MPI_COMM_WORLD).x - unhindered).norm(), 1e-2);
    expect_solved_alone(problem);
  }
}

TEST(LinearisedStep, TakesQuadraticRowsWithAPriceOrUnderCvar) {
  Draws draws;
  Problem problem = fit_under_quadratics(draws);
  for (const Set& set : {Set{.price = vec({0.2})}, Set{.kind = "cvar", .level = 0.75}}) {
    SCOPED_TRACE(set.kind);
    problem.constraints[0].set = set;
    expect_solved_alone(problem);
  }
}

TEST(LinearisedStep, NeedsNoExactModelWhereOnlyTheRowsAreUnmet) {
  Draws draws;
  Problem problem = fit_under_quadratics({.variables = 40}, 30, draws);
  problem.objective = {};
  problem.x0 = Vector(10 * draws.vector(40));
  const Result result =
      solve(problem, {.tolerance = 1e-11, .inner_step = "linearised"}, MPI_COMM_WORLD);
  EXPECT_EQ(result.status, Status::solved);
  EXPECT_EQ(result.steps, "linearised");
}

TEST(LinearisedStep, LeavesInconsistentRowsToFirstOrderSteps) {
  Draws draws;
  Problem problem = fit_under_quadratics({.variables = 40}, 30, draws);
  problem.constraints[1].constant = vec({1e3});
  const Result result = solve(problem, linearised_options(), MPI_COMM_WORLD);
  EXPECT_EQ(result.status, Status::infeasible);
  EXPECT_THAT(result.steps, testing::Not(testing::HasSubstr("interior")));
}

TEST(LinearisedStep, GivesWayWhereTheRowsAreInconsistent) {
  Problem problem = nearest_to(vec({3, 1}));
  problem.constraints = {unit_ball_row(2), affine_block("far", Dense({{-1, 0}}), vec({2}))};
  EXPECT_EQ(solve(problem, linearised_options(), MPI_COMM_WORLD).status, Status::infeasible);
}

TEST(LinearisedStep, SolvesANonconvexProblemFromWhereItsGradientVanishes) {
  Problem problem = nearest_to(vec({0.3, 0.4}));
  problem.constraints = {polynomial_block("outside", {{0, -1, {0, 0}}, {0, -1, {1, 1}}}, vec({1}))};
  EXPECT_TRUE(solved_at(solve(problem, linearised_options(), MPI_COMM_WORLD), vec({0.6, 0.8})));
}

TEST(LinearisedStep, TakesTheUsersRowsOnAnyRank) {
  const Team team(MPI_COMM_WORLD);
  Problem problem = nearest_to(vec({3, -1, 2}));
  const RowRange own = rows_off_the_leader(3, team);
  problem.constraints = {
      {.name = "caps", .oracle = affine_oracle(Dense::Identity(3, 3), -Vector::Ones(3), own)}};
  const Result result = solve(problem, linearised_options(), MPI_COMM_WORLD);
  EXPECT_TRUE(solved_at(result, vec({1, -1, 1})));
  EXPECT_EQ(result.steps, "linearised");
}

TEST(LinearisedStep, IsTheDefaultOnPackedQuadraticsThatAreNotKnownToBeConvex) {
  const Vector direction = Draws().vector(kPackedVariables).normalized();
  const Result result = solve(within_packed_quadrics(2 * direction, 1), {}, MPI_COMM_WORLD);
  EXPECT_TRUE(solved_at(result, direction));
  EXPECT_FALSE(result.convex);
  EXPECT_EQ(result.steps, "linearised");
  EXPECT_LE(result.evaluations, 20);
}

// The rows bend down along the last variable alone. It is fixed, so no step can show that.
TEST(LinearisedStep, LeavesASearchToOtherStepsIfTheLagrangianIsNotConvex) {
  const Index last = kPackedVariables - 1;
  Problem problem = within_packed_quadrics(3 * Vector::Unit(kPackedVariables, 0), -1);
  Vector upper = Vector::Constant(kPackedVariables, kInfinity);
  Vector lower = -upper;
  lower[last] = upper[last] = 0;
  problem.domain = box(lower, upper);
  const Result result = solve(problem, {}, MPI_COMM_WORLD);
  EXPECT_TRUE(solved_at(result, Vector::Unit(kPackedVariables, 0)));
  EXPECT_THAT(result.steps, testing::StartsWith("linearised"));
  EXPECT_GE(result.starts, 3);
}

TEST(LinearisedStep, IsTheDefaultWithAConcavePartAndMakesSeveralStarts) {
  const Vector direction = Draws().vector(kPackedVariables).normalized();
  Problem problem = within_packed_quadrics(2 * direction, 1);
  problem.concave = {.kind = "l2", .weight = 0.5};
  const Result result = solve(problem, {}, MPI_COMM_WORLD);
  EXPECT_TRUE(solved_at(result, direction));
  EXPECT_EQ(result.steps, "linearised");
  EXPECT_GE(result.starts, 3);

  const file_tests::Scratch scratch{Team(MPI_COMM_WORLD)};
  Options options{.max_iterations = result.iterations - 1};
  EXPECT_TRUE(solved_at(solve(problem, options, MPI_COMM_WORLD), direction));
  options.checkpoint = scratch / "state.h5";
  ASSERT_EQ(solve(problem, options, MPI_COMM_WORLD).status, Status::iteration_limit);
  options.max_iterations.reset();
  options.resume = true;
  EXPECT_EQ(solve(problem, options, MPI_COMM_WORLD).evaluations, result.evaluations);
}

// Each choice of the ten largest entries is a local minimum.
TEST(LinearisedStep, SearchesAmongTheMinimaOfAConcavePart) {
  Problem problem = within_packed_quadrics(Vector::LinSpaced(kPackedVariables, 1, 1.2), 1);
  problem.concave = {.kind = "largest_k", .weight = 1, .k = 10};
  const Result result = solve(problem, {}, MPI_COMM_WORLD);
  const Vector target = problem.objective.least_squares.target.to_vector();
  const Vector pull = (result.x.array() > 0.1).select(target.array() + 1, target);
  EXPECT_EQ((pull.array() >= 2).count(), 10);
  EXPECT_TRUE(solved_at(result, pull.normalized()));
  EXPECT_EQ(result.steps, "linearised");
  const Result single = solve(problem, {.starts = 1}, MPI_COMM_WORLD);
  EXPECT_LE(result.certificate.objective, single.certificate.objective);
}

TEST(LinearisedStep, MakesTheStartsThatAreAskedFor) {
  Draws draws;
  const Result result =
      solve(fit_under_quadratics(draws), {.starts = 2, .inner_step = "linearised"}, MPI_COMM_WORLD);
  EXPECT_EQ(result.status, Status::solved);
  EXPECT_EQ(result.steps, "linearised");
  EXPECT_EQ(result.starts, 2);
}

TEST(LinearisedStep, ResumesToTheSameBits) {
  Draws draws;
  Problem problem = fit_under_quadratics({.variables = 12}, 30, draws);
  problem.constraints.push_back(
      random_block({Form::factors, 10, 36, {.kind = "cvar", .level = 0.7}}, 12, draws));
  problem.constraints.back().name = "tail";
  problem.constraints.back().constant = Vector(Vector::Constant(10, -1));
  const Result whole = solve(problem, linearised_options(), MPI_COMM_WORLD);
  ASSERT_EQ(whole.steps, "linearised");
  const file_tests::Scratch scratch{Team(MPI_COMM_WORLD)};
  Options options = linearised_options();
  options.checkpoint = scratch / "state.h5";
  options.max_iterations = 3;
  ASSERT_EQ(solve(problem, options, MPI_COMM_WORLD).status, Status::iteration_limit);
  options.max_iterations.reset();
  options.resume = true;
  const Result resumed = solve(problem, options, MPI_COMM_WORLD);
  EXPECT_EQ(resumed.x, whole.x);
  EXPECT_EQ(resumed.evaluations, whole.evaluations);
}

}  // namespace sesqm::test
