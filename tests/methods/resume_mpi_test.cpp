// The specialists, which the paper's families do not reach, stop and resume like any other.
#include "io/scratch.h"
#include "sesqm/solve.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

enum class Repeats { bit_for_bit, to_the_tolerance };

void expect_same_end(const Result& resumed, const Result& whole, Repeats repeats) {
  EXPECT_EQ(resumed.status, Status::solved);
  EXPECT_EQ(resumed.steps, whole.steps);
  EXPECT_TRUE(agree(resumed.certificate.objective, whole.certificate.objective, 1e-6));
  if (repeats == Repeats::to_the_tolerance) return;
  EXPECT_EQ(resumed.evaluations, whole.evaluations);
  EXPECT_EQ(resumed.x, whole.x);
}

void expect_to_resume(const Problem& problem, Options options, const std::string& steps,
                      Repeats repeats) {
  const file_tests::Scratch scratch{Team(MPI_COMM_WORLD)};
  const auto run = [&](std::optional<Index> most_iterations) {
    scratch.wait_for_all();
    options.max_iterations = most_iterations;
    return solve(problem, options, MPI_COMM_WORLD);
  };
  const Result whole = run({});
  ASSERT_EQ(whole.steps, steps);
  ASSERT_GE(whole.iterations, 3);
  options.checkpoint = scratch / "state.h5";
  options.resume = true;
  const Index stop = 2 * whole.iterations / 3;
  for (const Index iterations : {Index{0}, stop / 2, stop})
    EXPECT_EQ(run(iterations).iterations, iterations);
  const Result resumed = run({});
  expect_same_end(resumed, whole, repeats);
  EXPECT_LT(resumed.iterations, stop + whole.iterations) << "it began afresh";
  EXPECT_EQ(run({}).iterations, resumed.iterations);
  options.tolerance /= 100;
  EXPECT_EQ(run({}).status, Status::solved);
}

}  // namespace

TEST(Resuming, Esqm) {
  Draws draws;
  const Dense a = draws.matrix(200, 700) / std::sqrt(200.0);
  const Vector target = a.leftCols(15) * draws.vector(15) + 0.01 * draws.vector(200);
  const Loss loss{.kind = "lorentzian", .matrix = a, .target = target, .scale = 0.08};
  expect_to_resume({.variables = 700,
                    .regularizer = {"l1", 1},
                    .concave = {"l2", 0.95},
                    .constraints = {{.name = "fit", .constant = vec({-4}), .losses = {loss}}}},
                   {}, "spectral", Repeats::bit_for_bit);
}

TEST(Resuming, ActiveSet) {
  Draws draws;
  const Dense a = draws.matrix(60, 90);
  const Vector target = a.leftCols(4).rowwise().sum() + draws.vector(60);
  expect_to_resume({.variables = 90,
                    .objective = {.losses = {{"fit", "logistic", a, target}}},
                    .regularizer = {"l1", 0.3},
                    .constraints = {affine_block("sum", Dense::Ones(1, 90), vec({-1}))}},
                   {.inner_step = "active-set"}, "active-set", Repeats::to_the_tolerance);
}

TEST(Resuming, Multinomial) {
  Draws draws;
  const Dense a = draws.matrix(200, 8);
  Vector classes(200);
  for (Index i = 0; i < 200; ++i) classes[i] = a(i, 0) > draws.normal() ? 0 : 1 + draws.below(3);
  const Loss loss{.name = "fit", .kind = "softmax", .matrix = a, .target = classes, .classes = 4};
  expect_to_resume({.variables = 32, .objective = {.losses = {loss}}}, {}, "class-wise L-BFGS",
                   Repeats::to_the_tolerance);
}

TEST(Resuming, LbfgsAlongSpheres) {
  Draws draws;
  const Dense half = draws.matrix(60, 60);
  Vector groups(60);
  for (Index j = 0; j < 60; ++j) groups[j] = static_cast<double>(j % 20);
  expect_to_resume({.variables = 60,
                    .x0 = draws.vector(60),
                    .groups = groups,
                    .objective = {.quadratic = Dense(half + half.transpose())},
                    .domain = {.kind = "group_balls", .radius = 1}},
                   {.starts = 1, .inner_step = "lbfgs"}, "bfgs", Repeats::bit_for_bit);
}

}  // namespace sesqm::test
