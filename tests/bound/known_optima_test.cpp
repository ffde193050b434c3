#include <gmock/gmock.h>

#include <Eigen/Eigenvalues>
#include <numbers>

#include "sesqm/error.h"
#include "sesqm/solve.h"
#include "support/builders.h"
#include "support/numbers.h"

namespace sesqm::test {
namespace {

void expect_tight(const Problem& problem, const Result& result, double optimum) {
  EXPECT_LE(result.bound.value(), optimum + 1e-14 * std::abs(optimum));
  EXPECT_NEAR(*result.bound, optimum, 1e-5 * std::abs(optimum));
  EXPECT_EQ(check_bound(problem, result), *result.bound);
}

/// With nothing on the diagonal, a quadratic is least at a corner of the cube.
struct CornerProgram {
  static constexpr Index kSide = 12;

  CornerProgram() {
    Draws draws(3);
    Dense q = draws.matrix(kSide, kSide);
    q.diagonal().setZero();
    const Vector c = draws.vector(kSide);
    problem = {.variables = kSide,
               .objective = {q, c},
               .domain = box(Vector::Zero(kSide), Vector::Ones(kSide))};
    for (int corner = 0; corner < 1 << kSide; ++corner) {
      const Vector x = Vector::NullaryExpr(kSide, [&](Index j) { return corner >> j & 1; });
      optimum = std::min(optimum, x.dot(q * x) / 2 + c.dot(x));
    }
  }

  Problem problem;
  double optimum = 0;
};

TEST(Bound, CutsReachTheBestCornerAndTheRelaxationLeadsThere) {
  const CornerProgram cube;
  const Result result = solve(cube.problem, {.starts = 1, .bound = true});
  expect_tight(cube.problem, result, cube.optimum);
  EXPECT_NEAR(result.certificate.objective, cube.optimum, 1e-6);
  EXPECT_TRUE(result.bound_proof.contains("cuts"));
}

TEST(Bound, ARunThatIsCutShortKeepsAValidOne) {
  const CornerProgram cube;
  for (const int polls : {0, 30, 60, 120}) {
    int left = polls;
    const Result result = solve(
        cube.problem, {.starts = 1, .stop_requested = [&] { return --left < 0; }, .bound = true});
    EXPECT_THAT(result.bound.value(),
                testing::AllOf(testing::Gt(-kInfinity), testing::Le(cube.optimum)));
    EXPECT_EQ(check_bound(cube.problem, result), *result.bound);
  }
}

TEST(Bound, RefusesAProofThatDoesNotFit) {
  const CornerProgram cube;
  const Result result = solve(cube.problem, {.starts = 1, .bound = true});
  for (const auto& [name, wrong] : std::map<std::string, Vector>{{"order", vec({3})},
                                                                 {"cuts", vec({1, 2, 99})},
                                                                 {"anchor", vec({0})},
                                                                 {"multipliers", vec({0})}}) {
    Result changed = result;
    changed.bound_proof[name] = wrong;
    EXPECT_THAT([&] { check_bound(cube.problem, changed); },
                testing::ThrowsMessage<InputError>(testing::StartsWith("proof/" + name)));
  }
}

TEST(Bound, ALongChainOnASphereIsSplitAndGivesTheLeastEigenvalue) {
  constexpr Index kLength = 60;
  Draws draws;
  Dense q = draws.vector(kLength).asDiagonal();
  q.diagonal(1) = q.diagonal(-1) = draws.vector(kLength - 1);
  std::vector<Monomial> squares;
  squares.reserve(kLength);
  for (Index j = 0; j < kLength; ++j) squares.push_back({0, 1, {j, j}});
  const Problem problem{.variables = kLength,
                        .x0 = draws.vector(kLength),
                        .objective = {compressed(q)},
                        .constraints = {polynomial_block("sphere", squares, vec({-2}), {"zero"})}};
  const Result result = solve(problem, {.starts = 1, .bound = true});
  expect_tight(problem, result, Eigen::SelfAdjointEigenSolver<Dense>(q).eigenvalues()[0]);
  EXPECT_LT(result.bound_proof.at("multipliers").size(), kLength * kLength / 4);
}

TEST(Bound, TakesLeastSquaresFactorsAndTensors) {
  // On |x| <= 2, |x - (1, 0)|^2 / 2 - |x|^2 + x_0^3 / 4 is least on the circle.
  // With t = x_0, it is -3/2 - t + t^3 / 4.
  Problem problem{.variables = 2};
  problem.objective.least_squares = {Dense::Identity(2, 2), vec({1, 0})};
  problem.objective.dense[2] = Dense(-Dense::Identity(2, 2));
  problem.objective.packed[3] = vec({0.25, 0, 0, 0});
  problem.constraints = {
      {.name = "disc", .constant = vec({-4}), .factors = Array({1, 2, 2}, {1, 0, 0, 1})}};
  const double t = std::sqrt(4.0 / 3);
  expect_tight(problem, solve(problem, {.bound = true}), -1.5 - t + t * t * t / 4);
}

TEST(Bound, OfAConvexProblemIsItsDualValue) {
  // exp(x) - 2 x is least at log 2.
  Problem problem{.variables = 1, .domain = box(vec({-5}), vec({5}))};
  problem.objective.losses = {
      {.name = "counts", .kind = "poisson", .matrix = Dense::Ones(1, 1), .target = vec({2})}};
  const Result result = solve(problem, {.bound = true});
  expect_tight(problem, result, 2 - 2 * std::numbers::ln2);
  EXPECT_TRUE(result.bound_proof.empty());
}

TEST(Bound, ADegreeAboveFourGetsOneSentence) {
  Problem problem{.variables = 1, .maximize = true, .domain = box(vec({-1}), vec({1}))};
  problem.objective.packed[5] = vec({1});
  const Result result = solve(problem, {.bound = true});
  EXPECT_EQ(result.status, Status::solved);
  EXPECT_EQ(result.bound, kInfinity);
  EXPECT_THAT(result.message, testing::EndsWith("since it has a term of a degree above four."));
}

}  // namespace
}  // namespace sesqm::test
