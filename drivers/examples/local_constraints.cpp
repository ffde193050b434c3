// The smallest circle around points that are spread over the ranks. With x = (centre, s):
//   minimise s  subject to  |p - centre|^2 - s <= 0  for each point p.
// Each rank knows only its own points. Run it with mpirun -n P.
#include <mpi.h>
#include <sesqm/sesqm.h>

#include <cmath>
#include <iostream>
#include <numbers>
#include <vector>

namespace {

/// This rank's share of 1000 points on an ellipse around (1, 2), with half axes 3 and 1.
std::vector<Eigen::Vector2d> local_points(int rank, int ranks) {
  constexpr int kPoints = 1000;
  std::vector<Eigen::Vector2d> points;
  for (int i = rank; i < kPoints; i += ranks) {
    const double angle = 2 * std::numbers::pi * i / kPoints;
    points.emplace_back(1 + 3 * std::cos(angle), 2 + std::sin(angle));
  }
  return points;
}

sesqm::ConstraintOracle inside_circle(const std::vector<Eigen::Vector2d>& points) {
  sesqm::ConstraintOracle oracle;
  oracle.local_rows = std::ssize(points);
  oracle.values = [points](const sesqm::VectorIn& x, sesqm::VectorOut c) {
    for (int i = 0; i < c.size(); ++i) c[i] = (points[i] - x.head<2>()).squaredNorm() - x[2];
  };
  oracle.pullback = [points](const sesqm::VectorIn& x, const sesqm::VectorIn& y,
                             sesqm::VectorOut product) {
    for (int i = 0; i < y.size(); ++i) product.head<2>() += 2 * y[i] * (x.head<2>() - points[i]);
    product[2] = -y.sum();
  };
  return oracle;
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  int ranks = 1;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);

  sesqm::Problem problem;
  problem.variables = 3;
  problem.objective.linear = Eigen::Vector3d(0, 0, 1);
  problem.constraints.push_back(
      {.name = "inside", .oracle = inside_circle(local_points(rank, ranks))});

  const auto faults = sesqm::check_derivatives(problem, Eigen::Vector3d(1, 1, 1), MPI_COMM_WORLD);
  const sesqm::Result result = sesqm::solve(problem, {}, MPI_COMM_WORLD);
  if (rank == 0) {
    std::cout << "wrong derivatives: " << faults.size() << '\n'
              << "status: " << to_string(result.status) << '\n'
              << "centre: " << result.x[0] << ' ' << result.x[1] << '\n'
              << "radius: " << std::sqrt(result.x[2]) << '\n';
  }
  MPI_Finalize();
  return result.status == sesqm::Status::solved ? 0 : 1;
}
