#include "sesqm/solve.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

Problem recovery_of(const Vector& signal, const Dense& a, Draws& draws) {
  constexpr double kScale = 0.08;
  const Vector noise = 0.005 * draws.vector(200).cwiseQuotient(draws.vector(200));
  const double budget = 1.05 * (noise / kScale).array().square().log1p().sum();
  const Loss loss{
      .kind = "lorentzian", .matrix = a, .target = Vector(a * signal + noise), .scale = kScale};
  return {.variables = 700,
          .regularizer = {"l1", 1},
          .concave = {"l2", 0.95},
          .constraints = {{.name = "fit", .constant = vec({-budget}), .losses = {loss}}}};
}

Vector sparse_signal(Draws& draws) {
  Vector signal = Vector::Zero(700);
  signal.head(15) = draws.vector(15);
  return signal;
}

}  // namespace

TEST(Esqm, RecoversASparseSignalUnderCauchyNoiseInFewEvaluations) {
  Draws draws;
  const Dense a = draws.matrix(200, 700) / std::sqrt(200.0);
  const Vector signal = sparse_signal(draws);
  const Result result = solve(recovery_of(signal, a, draws), {}, MPI_COMM_WORLD);
  EXPECT_EQ(result.status, Status::solved);
  EXPECT_EQ(result.steps, "spectral");
  EXPECT_LE(result.evaluations, 200);
  EXPECT_LE((result.x - signal).norm(), 0.15 * signal.norm());
}

TEST(Esqm, GivesWayOnceItHasOverrunItsBudget) {
  Draws draws;
  // A part that all columns share makes plain gradient steps slow.
  const Dense a = (draws.matrix(200, 700) / std::sqrt(200.0)).colwise() + 3 * draws.vector(200);
  const Problem problem = recovery_of(sparse_signal(draws), a, draws);
  const auto goes_on = [](const Iteration& line, const Vector&) { return line.evaluations < 770; };
  EXPECT_EQ(solve(problem, {.on_iteration = goes_on}, MPI_COMM_WORLD).steps, "spectral, bfgs");
}

}  // namespace sesqm::test
