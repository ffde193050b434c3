#include "io/scratch.h"
#include "sesqm/solve.h"
#include "support/truth.h"

namespace sesqm::test {

TEST(Starts, ASaddleIsLeft) {
  const Problem problem{.variables = 2,
                        .objective = {.quadratic = Dense{{-2, 0}, {0, 2}}},
                        .domain = box(vec({0, -1}), vec({1, 1}))};
  EXPECT_TRUE(solved_at(solve(problem, {}, MPI_COMM_WORLD), vec({1, 0})));
  EXPECT_TRUE(solved_at(solve(problem, {.starts = 1}, MPI_COMM_WORLD), vec({1, 0})));
}

TEST(Starts, APointWhereTheRowsAreFlatIsLeft) {
  Problem problem{.variables = 2, .objective = {.quadratic = Dense{{1, 0}, {0, 4}}}};
  problem.constraints = {unit_ball_row(2)};
  problem.constraints[0].set = {"zero"};
  Result result = solve(problem, {.starts = 1}, MPI_COMM_WORLD);
  result.x = result.x.cwiseAbs();
  EXPECT_TRUE(solved_at(result, vec({1, 0})));
}

TEST(Starts, AFarStartStillEndsAtTheAnswer) {
  Problem problem = linear_cost(vec({1, 1}));
  problem.constraints = {unit_ball_row(2)};
  for (const double far : {1e4, 1e8}) {
    problem.x0 = vec({far, -far});
    EXPECT_TRUE(solved_at(solve(problem, {}, MPI_COMM_WORLD), Vector::Constant(2, -std::sqrt(0.5))))
        << far;
  }
}

TEST(Starts, SeveralFindTheBetterMinimumAndRepeatWithTheirSeed) {
  // -x^2 over [-2, 1] has minima at both ends.
  const Problem problem{.variables = 1,
                        .x0 = vec({0.9}),
                        .objective = {.quadratic = Dense::Constant(1, 1, -2)},
                        .domain = box(vec({-2}), vec({1}))};
  EXPECT_TRUE(solved_at(solve(problem, {.starts = 1}, MPI_COMM_WORLD), vec({1})));
  const auto path_with = [&](std::uint64_t seed) {
    const Result result = solve(problem, {.starts = 12, .seed = seed}, MPI_COMM_WORLD);
    EXPECT_TRUE(solved_at(result, vec({-2})));
    EXPECT_EQ(result.starts, 12);
    std::vector<double> objectives;
    objectives.reserve(result.history.size());
    for (const Iteration& line : result.history) objectives.push_back(line.objective);
    return objectives;
  };
  const std::vector<double> path = path_with(5);
  EXPECT_EQ(path_with(5), path);
  EXPECT_NE(path_with(6), path);
}

TEST(Starts, InARuggedBoxFindAPlantedMinimum) {
  // Wishart's planted spin glass: on the corners it is |W x|^2 less a constant, and W s = 0.
  constexpr Index kSpins = 64;
  Draws draws;
  const Vector planted = draws.vector(kSpins).cwiseSign();
  Dense w = draws.matrix(7 * kSpins / 8, kSpins);
  w -= w * planted * planted.transpose() / kSpins;
  Dense couplings = w.transpose() * w;
  couplings.diagonal().setZero();
  const Problem problem{.variables = kSpins,
                        .objective = {.quadratic = couplings},
                        .domain = box(-Vector::Ones(kSpins), Vector::Ones(kSpins))};
  const Result result = solve(problem, {}, MPI_COMM_WORLD);
  EXPECT_TRUE(solved_at(result, result.x.dot(planted) > 0 ? planted : -planted));
}

TEST(Starts, ThatShareASweepReturnTheMultipliersOfTheirBestPoint) {
  Draws draws;
  Problem problem = random_problem({{Form::packed, 5, 3}}, 6, draws);
  problem.domain = {.kind = "ball", .radius = 2};
  const Result result = solve(problem, {.starts = 3}, MPI_COMM_WORLD);
  EXPECT_EQ(result.status, Status::solved);
  EXPECT_TRUE(check(problem, {result.x, {{"block1", result.multipliers[0].values}}}).holds(1e-6));
}

TEST(Starts, OnExpansionsReadTheTensorsSeldomAndAreJudgedOnThem) {
  constexpr Index kVariables = 48;
  Draws draws;
  Problem problem = random_problem({{Form::packed, 7, 3, {"zero"}}}, kVariables, draws);
  const Polynomials truth(problem.constraints[0], kVariables);
  const Result whole = solve(problem, {.starts = 2}, MPI_COMM_WORLD);
  EXPECT_EQ(whole.status, Status::solved);
  EXPECT_LT(whole.evaluations, whole.iterations);
  EXPECT_LT(truth.values(whole.x).cwiseAbs().maxCoeff(), 1e-5);

  const Team team(MPI_COMM_WORLD);
  const file_tests::Scratch scratch(team);
  Options options{.max_iterations = 9, .starts = 2, .checkpoint = scratch / "state.h5"};
  const Result cut = solve(problem, options, MPI_COMM_WORLD);
  EXPECT_TRUE(agree(cut.certificate.violation, truth.values(cut.x).cwiseAbs().maxCoeff(), 1e-10));
  options.max_iterations = {};
  options.resume = true;
  EXPECT_EQ(solve(problem, options, MPI_COMM_WORLD).x, whole.x);
}

TEST(WarmStart, FromTheAnswerHasNothingLeftToDo) {
  Draws draws;
  const Problem problem = random_problem(
      {{Form::factors, 12, 3}, {Form::dense_rows, 6, 0, {"semidefinite"}}}, 6, draws);
  const Result cold = solve(problem, {.tolerance = 1e-9}, MPI_COMM_WORLD);
  EXPECT_EQ(cold.status, Status::solved);
  Point point{cold.x};
  for (const Multipliers& y : cold.multipliers) point.multipliers[y.block] = y.values;
  const Result warm = solve(problem, {.max_iterations = 0, .start = point}, MPI_COMM_WORLD);
  EXPECT_TRUE(solved_at(warm, cold.x, 0));
}

TEST(WarmStart, WithMisleadingMultipliersStillEndsAtTheAnswer) {
  Problem problem = nearest_to(vec({2, -3}));
  problem.constraints = {affine_block("rows", Dense::Identity(2, 2), vec({0, 0}))};
  const Point point{vec({5, 5}), {{"rows", vec({-7, 100})}}};
  EXPECT_TRUE(solved_at(solve(problem, {.start = point}, MPI_COMM_WORLD), vec({0, -3})));
}

}  // namespace sesqm::test
