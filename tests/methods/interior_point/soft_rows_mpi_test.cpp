#include "io/scratch.h"
#include "methods/interior_point/resuming.h"
#include "sesqm/solve.h"
#include "support/numbers.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

constexpr Index kFeatures = 8;

/// Correlated features, and a noisy linear response.
struct Samples {
  explicit Samples(Index count) {
    Draws draws;
    features = draws.matrix(count, kFeatures);
    for (Index j = 1; j < kFeatures; ++j) features.col(j) += 0.7 * features.col(j - 1);
    const Vector signal = (features * draws.vector(kFeatures)).normalized();
    response = 4 * std::sqrt(count) * signal + 2 * draws.vector(count);
  }

  Dense features;
  Vector response;
};

/// The rows of `dense`, each less `reach` times a further variable of its own.
Matrix with_slacks(const Dense& dense, double reach) {
  Eigen::SparseMatrix<double, Eigen::RowMajor> rows(dense.rows(), dense.cols() + dense.rows());
  rows.reserve(Eigen::VectorXi::Constant(dense.rows(), static_cast<int>(dense.cols()) + 1));
  for (Index i = 0; i < dense.rows(); ++i) {
    for (Index j = 0; j < dense.cols(); ++j) rows.insert(i, j) = dense(i, j);
    rows.insert(i, dense.cols() + i) = -reach;
  }
  rows.makeCompressed();
  return rows;
}

/// Hinge losses, by slack variables that are not in the rows' units.
Problem hinges_by_slacks() {
  constexpr Index kCount = 4000;
  const Samples samples(kCount);
  const Dense margins = samples.response.cwiseSign().asDiagonal() * samples.features;
  Vector cost = Vector::LinSpaced(kFeatures + kCount, 0.01, 0.03);
  cost.head(kFeatures).setZero();
  Problem problem = linear_cost(cost);
  Vector lower = Vector::Zero(cost.size());
  lower.head(kFeatures).setConstant(-kInfinity);
  problem.domain = {.kind = "box", .lower = lower};
  problem.constraints = {{.name = "margins",
                          .constant = Vector(Vector::Ones(kCount)),
                          .linear = with_slacks(-margins, 0.5)}};
  return problem;
}

/// The same slacks, limited by one further row.
Problem hinges_within_a_budget() {
  Problem problem = hinges_by_slacks();
  const Vector charges = problem.objective.linear.to_vector();
  problem.objective.linear = Vector(Vector::Unit(charges.size(), 0));
  problem.constraints.push_back(affine_block("budget", charges.transpose(), vec({-100})));
  return problem;
}

/// Priced rows with two kinks, or with one where `width` is zero.
Problem fit_within_a_tube(double width) {
  constexpr Index kCount = 14000;
  const Samples samples(kCount);
  Problem problem = nearest_to(Vector::Zero(kFeatures));
  const Vector upper = Vector::Constant(kCount, width);
  const Set tube{.kind = "interval", .lower = Vector(-upper), .upper = upper, .price = vec({1})};
  problem.constraints = {affine_block("misfit", samples.features, -samples.response, tube)};
  return problem;
}

Problem tail_of_losses() {
  constexpr Index kBlock = 1900;
  constexpr Index kCount = 7 * kBlock;
  const Samples samples(kCount);
  Problem problem = linear_cost(Vector::Unit(kFeatures, 0));
  problem.domain = box(Vector::Constant(kFeatures, -100), Vector::Constant(kFeatures, 100));
  // One tall block would be left to Newton's steps.
  for (Index first = 0; first < kCount; first += kBlock) {
    problem.constraints.push_back(affine_block(
        "tail" + std::to_string(first), samples.features.middleRows(first, kBlock),
        -samples.response.segment(first, kBlock).array() - 6, {.kind = "cvar", .level = 0.9}));
  }
  return problem;
}

void expect_as_the_whole(const Problem& problem) {
  const Result whole = solve(problem, {.inner_step = "interior"}, MPI_COMM_WORLD);
  ASSERT_EQ(whole.status, Status::solved);
  const Result found = solve(problem, {}, MPI_COMM_WORLD);
  EXPECT_EQ(found.status, Status::solved);
  EXPECT_TRUE(found.steps.ends_with("selective interior-point")) << found.steps;
  EXPECT_TRUE(agree(found.certificate.objective, whole.certificate.objective, 2e-6));
}

}  // namespace

TEST(SoftRows, WithSlackVariablesEndAtTheOptimumOfTheWhole) {
  expect_as_the_whole(hinges_by_slacks());
  expect_as_the_whole(hinges_within_a_budget());
}

TEST(SoftRows, WithPricesEndAtTheOptimumOfTheWhole) {
  expect_as_the_whole(fit_within_a_tube(0));
  expect_as_the_whole(fit_within_a_tube(1));
}

TEST(SoftRows, OfATailEndAtTheOptimumOfTheWhole) {
  Problem problem = tail_of_losses();
  expect_as_the_whole(problem);
  // So low a price is worth paying.
  problem.constraints.front().set.price = vec({0.01});
  problem.constraints.front().constant =
      Vector(problem.constraints.front().constant.to_vector().array() + 20);
  expect_as_the_whole(problem);
}

TEST(SoftRows, ResumeToTheSameBitsInTheSampleAndInABand) {
  const Problem problem = hinges_by_slacks();
  const Result found = solve(problem, {}, MPI_COMM_WORLD);
  for (const Index stop : {Index{4}, found.iterations - 3}) {
    const file_tests::Scratch scratch{Team(MPI_COMM_WORLD)};
    Options options{.max_iterations = stop, .checkpoint = scratch / "state.h5"};
    EXPECT_EQ(solve(problem, options, MPI_COMM_WORLD).status, Status::iteration_limit);
    options.max_iterations = {};
    options.resume = true;
    EXPECT_EQ(solve(problem, options, MPI_COMM_WORLD).x, found.x);
  }
}

TEST(SoftRows, GoOnOnAnotherRankCount) {
  expect_to_go_on_elsewhere(hinges_within_a_budget(), {});
  expect_to_go_on_elsewhere(tail_of_losses(), {});
}

TEST(SoftRows, ThatNoBudgetCanHoldAreProvenInfeasible) {
  Problem problem = hinges_within_a_budget();
  problem.constraints.back().constant = vec({-1});
  EXPECT_EQ(solve(problem, {}, MPI_COMM_WORLD).status, Status::infeasible);
}

}  // namespace sesqm::test
