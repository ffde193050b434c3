#include "sesqm/solve.h"
#include "support/truth.h"

namespace sesqm::test {

// The features are nearly collinear, one is rare and one is absent. The intercept is free.
TEST(Multinomial, FitsIllConditionedClassesInFewEvaluations) {
  constexpr Index kSamples = 400;
  constexpr Index kFeatures = 12;
  constexpr Index kClasses = 4;
  constexpr double kRidge = 0.01;
  Draws draws;
  Dense a = draws.matrix(kSamples, kFeatures);
  const Dense scores = a * draws.matrix(kFeatures, kClasses) + 2 * draws.matrix(kSamples, kClasses);
  a.colwise() += 30 * draws.vector(kSamples);
  a.col(0).setOnes();
  a.col(1).tail(kSamples - 2).setZero();
  a.col(2).setZero();
  Eigen::VectorXi classes(kSamples);
  for (Index i = 0; i < kSamples; ++i) scores.row(i).maxCoeff(&classes[i]);
  Vector penalised = Vector::Ones(kFeatures * kClasses);
  penalised.head(kClasses).setZero();
  for (const Matrix& matrix : {Matrix(a), compressed(a)}) {
    const Loss loss{.name = "fit",
                    .kind = "softmax",
                    .matrix = matrix,
                    .target = Vector(classes.cast<double>()),
                    .classes = kClasses};
    const Result result = solve({.variables = penalised.size(),
                                 .objective = {.losses = {loss}},
                                 .regularizer = {.kind = "elastic_net",
                                                 .weight = kRidge,
                                                 .weights = penalised,
                                                 .ratio = 0}},
                                {}, MPI_COMM_WORLD);
    EXPECT_EQ(result.status, Status::solved);
    EXPECT_EQ(result.steps, "class-wise L-BFGS");
    EXPECT_LE(result.iterations, 60);
    Dense slopes = (result.x.reshaped(kClasses, kFeatures) * a.transpose()).array().exp();
    for (Index i = 0; i < kSamples; ++i) {
      slopes.col(i) /= slopes.col(i).sum();
      slopes(classes[i], i) -= 1;
    }
    EXPECT_TRUE(
        agree(Dense(slopes * a).reshaped(), -kRidge * penalised.cwiseProduct(result.x), 1e-6));
  }
}

}  // namespace sesqm::test
