#include "sesqm/solve.h"
#include "support/truth.h"

namespace sesqm::test {

TEST(Esqm, RecoversASparseSignalUnderCauchyNoiseInFewEvaluations) {
  constexpr double kScale = 0.08;
  Draws draws;
  const Dense a = draws.matrix(200, 700) / std::sqrt(200.0);
  Vector signal = Vector::Zero(700);
  signal.head(15) = draws.vector(15);
  const Vector noise = 0.005 * draws.vector(200).cwiseQuotient(draws.vector(200));
  const double budget = 1.05 * (noise / kScale).array().square().log1p().sum();
  const Loss loss{
      .kind = "lorentzian", .matrix = a, .target = Vector(a * signal + noise), .scale = kScale};
  const Problem problem{
      .variables = 700,
      .regularizer = {"l1", 1},
      .concave = {"l2", 0.95},
      .constraints = {{.name = "fit", .constant = vec({-budget}), .losses = {loss}}}};
  const Result result = solve(problem, {}, MPI_COMM_WORLD);
  EXPECT_EQ(result.status, Status::solved);
  EXPECT_EQ(result.steps, "spectral");
  EXPECT_LE(result.evaluations, 200);
  EXPECT_LE((result.x - signal).norm(), 0.15 * signal.norm());
}

}  // namespace sesqm::test
