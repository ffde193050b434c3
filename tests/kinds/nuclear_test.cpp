#include <Eigen/SVD>

#include "kinds/nonsmooth.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

Problem nuclear_problem(Index rows, Index columns, double weight) {
  const Vector shape{{static_cast<double>(rows), static_cast<double>(columns)}};
  return {.variables = rows * columns,
          .regularizer = {.kind = "nuclear", .weight = weight, .shape = shape}};
}

Vector nuclear_prox(const Nonsmooth& nonsmooth, Vector z, ProxDerivative* derivative = nullptr) {
  nonsmooth.prox(z, Vector::Constant(z.size(), 0.5), derivative);
  return z;
}

TEST(NuclearNorm, ShrinksTheSingularValuesOfTheMatrixInRowOrder) {
  Draws draws(1);
  const Problem problem = nuclear_problem(4, 7, 4);
  const Nonsmooth nonsmooth(problem);
  const Vector z = draws.vector(28);
  const Eigen::JacobiSVD<Eigen::MatrixXd> svd(z.reshaped<Eigen::RowMajor>(4, 7),
                                              Eigen::ComputeThinU | Eigen::ComputeThinV);
  const Vector kept = (svd.singularValues().array() - 2).max(0);
  const Eigen::MatrixXd wanted = svd.matrixU() * kept.asDiagonal() * svd.matrixV().transpose();
  const Vector found = nuclear_prox(nonsmooth, z);
  EXPECT_LT((found - wanted.reshaped<Eigen::RowMajor>()).norm(), 1e-12);
  EXPECT_NEAR(nonsmooth.convex_value(found), 4 * kept.sum(), 1e-12);
  EXPECT_NEAR(nonsmooth.convex_value(z), 4 * svd.singularValues().sum(), 1e-12);
}

TEST(NuclearNorm, HasTheDerivativeOfItsProx) {
  constexpr double kStep = 1e-6;
  Draws draws(2);
  for (const auto& [rows, columns] : {std::pair(4, 7), {7, 4}, {5, 5}, {1, 6}}) {
    for (const bool has_ball : {false, true}) {
      Problem problem = nuclear_problem(rows, columns, 3);
      if (has_ball) problem.domain = {.kind = "ball", .radius = 0.3};
      const Nonsmooth nonsmooth(problem);
      const Vector z = draws.vector(problem.variables);
      const Vector move = draws.vector(problem.variables);
      ProxDerivative derivative;
      nuclear_prox(nonsmooth, z, &derivative);
      Vector found;
      derivative.multiply(move, found);
      const Vector change =
          nuclear_prox(nonsmooth, z + kStep * move) - nuclear_prox(nonsmooth, z - kStep * move);
      EXPECT_LT((found - change / (2 * kStep)).norm(), 1e-7) << rows << " " << has_ball;
    }
  }
}

TEST(NuclearNorm, PartialSvdsFindARankBeyondTheirFirstGuess) {
  Draws draws(3);
  const Problem problem = nuclear_problem(110, 120, 2);
  const Nonsmooth nonsmooth(problem);
  const Vector left = draws.vector(Index{120} * 20);
  const Vector right = draws.vector(Index{20} * 110);
  const Eigen::MatrixXd signal = left.reshaped(120, 20) * right.reshaped(20, 110);
  const Vector z = signal.reshaped() + 0.01 * draws.vector(problem.variables);
  Vector found;
  for (int call = 0; call < 3; ++call)
    nonsmooth.prox_nearby({0, z.size()}, found = z, Vector::Constant(z.size(), 0.5));
  EXPECT_LT((found - nuclear_prox(nonsmooth, z)).norm(), 1e-8);
}

}  // namespace
}  // namespace sesqm::test
