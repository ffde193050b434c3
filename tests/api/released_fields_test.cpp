// These bindings compiled against earlier releases, whose classes had fewer fields.
#include <gtest/gtest.h>

#include "sesqm/options.h"
#include "sesqm/problem.h"
#include "sesqm/result.h"

namespace sesqm::test {

TEST(ReleasedFields, StillBindInTheirOrder) {
  Regularizer regularizer{"l1", 2};
  auto& [kind, weight, oracle, weights] = regularizer;
  weight = 3;
  EXPECT_TRUE(kind == "l1" && regularizer.weight == 3);
  const auto [x, multipliers, ray] = Point{.ray = Vector::Ones(2)};
  EXPECT_TRUE(x.size() == 0 && ray.size() == 2);
  const auto& [rows, columns, data, indices, indptr] = Matrix(Eigen::MatrixXd::Ones(2, 3));
  EXPECT_TRUE(rows == 2 && columns == 3 && data.size() == 6);
  const auto [number, start, evaluations, seconds, objective, violation, residual, mu, step] =
      Iteration{.step = "newton"};
  EXPECT_EQ(step, "newton");
}

}  // namespace sesqm::test
