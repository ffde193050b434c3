#include <gmock/gmock.h>

#include "sesqm/solve.h"
#include "support/builders.h"

namespace sesqm::test {
namespace {

TEST(BoundOnRanks, ClosesTheGapOfADoubleWell) {
  // x^4 - 2 x^2 + (y - x)^2 is least at x = y = 1 and at x = y = -1.
  Problem problem{.variables = 2, .domain = box(vec({-2, -2}), vec({3, 3}))};
  problem.objective.monomials =
      monomials_of({{0, 1, {0, 0, 0, 0}}, {0, -1, {0, 0}}, {0, -2, {0, 1}}, {0, 1, {1, 1}}});
  problem.objective.monomials.row = {};
  const Result result = solve(problem, {.starts = 1, .bound = true}, MPI_COMM_WORLD);
  EXPECT_THAT(result.bound.value(), testing::AllOf(testing::Le(-1), testing::Gt(-1 - 1e-5)));
  EXPECT_EQ(check_bound(problem, result, MPI_COMM_WORLD), result.bound);
}

TEST(BoundOnRanks, AllHearThatOneHasAFunctionOfItsOwn) {
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  Problem problem{
      .variables = 1, .objective = {.linear = vec({1})}, .domain = box(vec({0}), vec({1}))};
  if (rank == ranks - 1) {
    problem.objective.local_function = [](const auto& x, auto gradient) {
      gradient = -x;
      return -x.squaredNorm() / 2;
    };
  }
  const Result result = solve(problem, {.starts = 1, .bound = true}, MPI_COMM_WORLD);
  EXPECT_EQ(result.status, Status::solved);
  EXPECT_EQ(result.bound, -std::numeric_limits<double>::infinity());
  EXPECT_THAT(result.message, testing::HasSubstr("since it has functions of your own."));
}

}  // namespace
}  // namespace sesqm::test
