#include <numbers>

#include "io/scratch.h"
#include "methods/interior_point/resuming.h"
#include "sesqm/solve.h"
#include "support/numbers.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

/// The best uniform fit of a kink by cosines, on so fine a grid that few of its rows bind.
Problem fit_on_a_fine_grid() {
  constexpr Index kPoints = 6000;
  constexpr Index kWaves = 60;
  const Eigen::ArrayXd angles = Eigen::ArrayXd::LinSpaced(kPoints, 0, std::numbers::pi);
  Dense rows = Dense::Constant(2 * kPoints, kWaves + 1, -1);
  for (Index j = 0; j < kWaves; ++j) {
    rows.col(j).head(kPoints) = (j * angles).cos();
    rows.col(j).tail(kPoints) = -rows.col(j).head(kPoints);
  }
  Vector constant(2 * kPoints);
  constant << -(angles - 1).abs(), (angles - 1).abs();
  Problem problem = linear_cost(Vector::Unit(kWaves + 1, kWaves));
  problem.constraints = {affine_block("error", rows, constant)};
  return problem;
}

/// The least l1 norm under a uniform bound on a smoothed misfit, where few variables are not zero.
Problem sparse_deconvolution() {
  constexpr Index kSide = 640;
  Dense blur(kSide, kSide);
  for (Index j = 0; j < kSide; ++j) {
    for (Index i = 0; i < kSide; ++i) blur(i, j) = 1 / (1 + square((i - j) / 4.0));
  }
  Draws draws;
  Vector blurred = 0.01 * draws.vector(kSide);
  for (int k = 0; k < 6; ++k) blurred += draws.normal() * blur.col(draws.below(kSide));
  Problem problem = linear_cost(Vector::Zero(kSide));
  problem.regularizer = {.kind = "l1", .weight = 1};
  problem.constraints = {affine_block("misfit", blur, -blurred, norm_ball(kInfinity, 0.04))};
  return problem;
}

}  // namespace

TEST(Selection, EndsAtTheOptimumOfTheWholeAlsoWhenResumed) {
  const Team team(MPI_COMM_WORLD);
  for (const Problem& problem : {fit_on_a_fine_grid(), sparse_deconvolution()}) {
    const Result whole = solve(problem, {.inner_step = "interior"}, MPI_COMM_WORLD);
    const Result found = solve(problem, {}, MPI_COMM_WORLD);
    EXPECT_EQ(found.status, Status::solved);
    EXPECT_NE(found.steps.find("selective"), std::string::npos) << found.steps;
    EXPECT_TRUE(agree(found.certificate.objective, whole.certificate.objective, 1e-6));

    const file_tests::Scratch scratch(team);
    Options options{.max_iterations = found.iterations - 3, .checkpoint = scratch / "state.h5"};
    EXPECT_EQ(solve(problem, options, MPI_COMM_WORLD).status, Status::iteration_limit);
    options.max_iterations = {};
    options.resume = true;
    EXPECT_EQ(solve(problem, options, MPI_COMM_WORLD).x, found.x);
    expect_to_go_on_elsewhere(problem, {});
  }
}

}  // namespace sesqm::test
