// Finds a sparse signal from a few noisy measurements b:
//   minimise |x|_1 - |x|_2  subject to  |A x - b|_2 <= the noise.
// One process, and no MPI_Init.
#include <sesqm/sesqm.h>

#include <iostream>
#include <random>

int main() {
  constexpr int kUnknowns = 200;
  constexpr int kMeasurements = 60;
  std::mt19937 engine(1);
  std::normal_distribution<double> normal;
  const auto draw = [&] { return normal(engine); };

  sesqm::Vector signal = sesqm::Vector::Zero(kUnknowns);
  for (int j = 0; j < kUnknowns; j += 25) signal[j] = draw();
  const Eigen::MatrixXd a = Eigen::MatrixXd::NullaryExpr(kMeasurements, kUnknowns, draw);
  const sesqm::Vector noise = 0.01 * sesqm::Vector::NullaryExpr(kMeasurements, draw);
  const sesqm::Vector b = a * signal + noise;

  sesqm::Problem problem;
  problem.variables = kUnknowns;
  problem.regularizer = {.kind = "l1", .weight = 1};
  problem.concave = {.kind = "l2", .weight = 1};
  problem.constraints.push_back({.name = "residual",
                                 .set = {.kind = "norm_ball", .norm = 2, .radius = noise.norm()},
                                 .constant = -b,
                                 .linear = a});

  const sesqm::Result result = sesqm::solve(problem);
  std::cout << "status: " << to_string(result.status) << '\n'
            << "relative error: " << (result.x - signal).norm() / signal.norm() << '\n';
  return result.status == sesqm::Status::solved ? 0 : 1;
}
