#include "io/scratch.h"
#include "sesqm/solve.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

/// Too long for its differences to be stored.
constexpr Index kStepHalf = 3200;
const Options kPrimalDualAsked{.inner_step = "primal-dual"};

/// Total variation draws the two levels of a step together by its price over their length.
Problem step_to_denoise(Index half, double price, double length = 1) {
  Vector target = Vector::Ones(2 * half);
  target.head(half).setZero();
  Eigen::SparseMatrix<double> identity(2 * half, 2 * half);
  identity.setIdentity();
  Set balls = norm_ball(2, 0);
  balls.sizes = vec({2});
  balls.price = vec({price});
  const Operator steps{"differences", vec({2 * length, static_cast<double>(half) / length})};
  return {.variables = 2 * half,
          .objective = {.least_squares = {identity, target}},
          .constraints = {{"steps", balls, Vector::Zero(4 * half), steps}}};
}

}  // namespace

TEST(PrimalDual, DenoisesAStepThatIsNeverStoredAndResumes) {
  const Problem problem = step_to_denoise(kStepHalf, 0.4, 4);
  Vector expected = Vector::Constant(2 * kStepHalf, 0.9);
  expected.head(kStepHalf).setConstant(0.1);
  const file_tests::Scratch scratch{Team(MPI_COMM_WORLD)};
  Options options{.max_iterations = 1, .checkpoint = scratch / "state.h5"};
  const Result begun = solve(problem, options, MPI_COMM_WORLD);
  EXPECT_EQ(begun.status, Status::iteration_limit);
  const Result result =
      solve(problem, {.checkpoint = options.checkpoint, .resume = true}, MPI_COMM_WORLD);
  EXPECT_TRUE(solved_at(result, expected));
  EXPECT_EQ(result.steps, "primal-dual");
  EXPECT_EQ(result.certificate.evidence, "dual bound");
  EXPECT_EQ(result.history[1].objective, begun.history[1].objective);
  EXPECT_THAT(result.choices, testing::ElementsAre(testing::HasSubstr("never stored")));
}

// Two masks of constant modulus give A'A = I, so the lasso only shrinks A'b.
TEST(PrimalDual, RanksShareTheMasksOfASpectrum) {
  constexpr Index kPoints = Index{24} * 20;
  Draws draws;
  const Vector signal = draws.vector(2 * kPoints);
  std::vector<double> masks;
  for (Index p = 0; p < 2 * kPoints; ++p) {
    const std::complex<double> mask = std::polar(std::sqrt(0.5), draws.normal());
    masks.insert(masks.end(), {mask.real(), mask.imag()});
  }
  const Operator coils{.kind = "fourier",
                       .shape = vec({24, 20}),
                       .channels = 2,
                       .masks = Array({2, kPoints, 2}, masks)};
  Operator back = coils;
  back.transpose = true;
  const Vector expected = signal - signal.cwiseMax(-0.5).cwiseMin(0.5);
  Problem problem{.variables = 2 * kPoints, .regularizer = {"l1", 0.5}};
  problem.objective.least_squares = {Operator{.kind = "product", .factors = {back, coils}}, signal};
  EXPECT_TRUE(solved_at(solve(problem, {}, MPI_COMM_WORLD), expected));

  problem = nearest_to(signal);
  problem.constraints = {{"ball", norm_ball(2, 3), Vector::Zero(4 * kPoints), coils}};
  EXPECT_TRUE(solved_at(solve(problem, {}, MPI_COMM_WORLD), 3 * signal.normalized()));
}

TEST(PrimalDual, AgreesWithTheGeneralMethodOnEachSet) {
  Set priced{.kind = "zero", .price = vec({0.3})};
  Set cones{.kind = "second_order", .sizes = vec({2, 4})};
  for (const Set& set :
       {Set{}, priced, cones, norm_ball(1, 0.5), Set{.kind = "cvar", .level = 0.5}}) {
    SCOPED_TRACE(set.kind);
    Draws draws;
    Problem problem = nearest_to(3 * draws.vector(8));
    problem.regularizer = {"l1", 0.1};
    problem.constraints = {affine_block("rows", draws.matrix(6, 8), Vector::Zero(6), set)};
    const Result result = solve(problem, kPrimalDualAsked, MPI_COMM_WORLD);
    EXPECT_EQ(result.steps, "primal-dual");
    EXPECT_TRUE(solved_at(result, solve(problem).x));
  }
}

TEST(PrimalDual, GivesWayWhereThereIsNoSolution) {
  if (Team(MPI_COMM_WORLD).size() > 2) return;
  Problem problem = nearest_to(vec({1}));
  problem.constraints = {affine_block("rows", Dense{{1}, {-1}}, vec({1, 1}))};
  const Result result = solve(problem, kPrimalDualAsked, MPI_COMM_WORLD);
  EXPECT_EQ(result.status, Status::infeasible);
  EXPECT_THAT(result.choices.at(1), testing::HasSubstr("has given way"));
}

TEST(PrimalDual, IsRefusedWhereItCannotBeHonoured) {
  Problem problem = linear_cost(vec({1, 1}));
  problem.constraints = {unit_ball_row(2)};
  EXPECT_THROW(solve(problem, kPrimalDualAsked, MPI_COMM_WORLD), InputError);
  problem.regularizer = {"l1", 0.1};
  problem.concave = {"l2"};
  EXPECT_THROW(solve(problem, {.inner_step = "interior-point"}, MPI_COMM_WORLD), InputError);
  EXPECT_THAT(solve(problem, {.inner_step = "interior"}, MPI_COMM_WORLD).warnings,
              testing::ElementsAre(testing::HasSubstr("no concave part")));
}

}  // namespace sesqm::test
