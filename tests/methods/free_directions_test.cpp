#include "methods/steps/free_directions.h"

#include "kinds/nonsmooth.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

constexpr Index kVariables = 24;

/// The derivative of the prox at a random point, at which much is held.
Addend stiff_addend(const Nonsmooth& nonsmooth, double stiffness, Draws& draws) {
  Addend addend{Vector::Constant(kVariables, 0.01), Vector::Constant(kVariables, stiffness), {}};
  Vector point = draws.vector(kVariables);
  nonsmooth.prox(point, Vector::Ones(kVariables), &addend.derivative);
  return addend;
}

Dense with_addend(Dense matrix, const Addend& addend) {
  Vector followed;
  for (Index j = 0; j < kVariables; ++j) {
    const Vector axis = Vector::Unit(kVariables, j);
    addend.derivative.multiply(axis, followed);
    matrix.col(j) += addend.damping[j] * axis + addend.stiffness.cwiseProduct(axis - followed);
  }
  return matrix;
}

Problem in_unit_box() {
  return {.variables = kVariables,
          .domain = box(Vector::Constant(kVariables, -0.5), Vector::Constant(kVariables, 0.5))};
}

}  // namespace

TEST(FreeDirections, InvertTheWholeSystemAsCloselyAsItIsStiff) {
  constexpr double kStiffness = 1e5;
  Draws draws;
  int reduced = 0;
  for (int round = 0; round < 10; ++round) {
    for (const Problem& problem : regularizers_over_domains(kVariables, draws)) {
      SCOPED_TRACE(problem.regularizer.kind + " over " + problem.domain.kind);
      const Nonsmooth nonsmooth(problem);
      if (!nonsmooth.has_derivative()) continue;
      const Dense root = draws.matrix(kVariables, kVariables);
      const Dense hessian =
          root * root.transpose() / kVariables + Dense::Identity(kVariables, kVariables);
      const Addend addend = stiff_addend(nonsmooth, kStiffness, draws);
      Eigen::MatrixXd lower = hessian.triangularView<Eigen::Lower>();
      FreeDirections directions(lower);
      if (!directions.split(addend)) continue;
      ++reduced;
      const Eigen::MatrixXd small = directions.reduce(addend);
      EXPECT_LT(small.rows(), kVariables);
      Cholesky factor;
      ASSERT_TRUE(small.rows() == 0 || factor.factor(small));
      const Vector right_side = draws.vector(kVariables);
      Vector solution = right_side;
      directions.solve(factor, solution);
      EXPECT_LT((with_addend(hessian, addend) * solution - right_side).norm(),
                10 / kStiffness * right_side.norm());
    }
  }
  EXPECT_GT(reduced, 40);
}

TEST(FreeDirections, KeepAVariableThatTheHessianTiesHarderThanTheStiffness) {
  Draws draws;
  const Problem problem = in_unit_box();
  const Nonsmooth nonsmooth(problem);
  const Addend addend = stiff_addend(nonsmooth, 1e3, draws);
  Eigen::MatrixXd plain = Eigen::MatrixXd::Identity(kVariables, kVariables);
  Eigen::MatrixXd bilinear = Eigen::MatrixXd::Ones(kVariables, kVariables) - plain;
  EXPECT_TRUE(FreeDirections(plain).split(addend));
  EXPECT_FALSE(FreeDirections(bilinear).split(addend));
}

}  // namespace sesqm::test
