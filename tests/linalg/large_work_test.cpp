// Work that is too large for one call: its answers, and that a deadline gets in between the pieces.
#include <gtest/gtest.h>

#include <cstdlib>
#include <numbers>

#include "linalg/blas.h"
#include "linalg/dense.h"
#include "linalg/ordering.h"
#include "linalg/pencil.h"
#include "support/counted_clock.h"
#include "support/deadline.h"
#include "support/numbers.h"

namespace sesqm::test {
namespace {

using Eigen::MatrixXd;

Vector times(const MatrixXd& a, const Vector& v, Transpose op = Transpose::no) {
  Vector product(op == Transpose::no ? a.rows() : a.cols());
  multiply(a, op, v, Transpose::no, product);
  return product;
}

Vector symmetric_times(const MatrixXd& lower, const Vector& v) {
  Vector product;
  multiply_symmetric(lower, v, product);
  return product;
}

MatrixXd with_diagonal(Index side, double diagonal) {
  MatrixXd matrix = MatrixXd::Random(side, side);
  matrix.diagonal().setConstant(diagonal);
  return matrix;
}

/// How often the work looks at its deadline.
Index checks_in(const std::function<void()>& work) {
  const CountedClock clock(1);
  Index checks = 0;
  Deadline deadline([&] { return ++checks < 0; });
  const Deadline::Scope scope(&deadline);
  work();
  return checks;
}

void expect_in_pieces(double operations, const std::function<void()>& work) {
  ASSERT_GT(operations, kMostOperationsAtOnce);
  EXPECT_GT(checks_in(work), operations / kMostOperationsAtOnce);
}

SparsePattern grid(int width) {
  SparsePattern pattern{Index{width} * width * width, {}, {}};
  for (int j = 0; j < pattern.side; ++j) {
    for (const int neighbour :
         {j % width > 0 ? j - 1 : -1, j / width % width > 0 ? j - width : -1, j - width * width}) {
      if (neighbour < 0) continue;
      pattern.rows.push_back(j);
      pattern.columns.push_back(neighbour);
    }
  }
  return pattern;
}

}  // namespace

TEST(LargeWork, ProductsAlongEachSide) {
  const MatrixXd a = MatrixXd::Random(1501, 1901);
  const MatrixXd square = MatrixXd::Random(1501, 1501);
  const auto expect_product = [](const MatrixXd& x, Transpose op_x, const MatrixXd& y,
                                 Transpose op_y) {
    MatrixXd c = MatrixXd::Ones(op_x == Transpose::no ? x.rows() : x.cols(),
                                op_y == Transpose::no ? y.cols() : y.rows());
    expect_in_pieces(2.0 * 1501 * 1501 * 1901, [&] { multiply(x, op_x, y, op_y, c, 2, 3); });
    const Vector v = Vector::Random(c.cols());
    const Vector expected = (2 * times(x, times(y, v, op_y), op_x)).array() + 3 * v.sum();
    EXPECT_TRUE(times(c, v).isApprox(expected));
  };
  expect_product(a, Transpose::no, a, Transpose::yes);
  expect_product(a, Transpose::yes, square, Transpose::no);
  expect_product(square, Transpose::yes, a, Transpose::no);
}

TEST(LargeWork, GramMatrices) {
  const MatrixXd a = MatrixXd::Random(1901, 2301);
  for (const auto& [op, back] :
       {std::pair(Transpose::no, Transpose::yes), {Transpose::yes, Transpose::no}}) {
    const Vector v = Vector::Random(op == Transpose::no ? a.rows() : a.cols());
    MatrixXd c = MatrixXd::Identity(v.size(), v.size());
    expect_in_pieces(1.0 * a.size() * v.size(), [&, op = op] { gram(a, op, c, 2, 3); });
    EXPECT_TRUE(symmetric_times(c, v).isApprox(2 * times(a, times(a, v, back), op) + 3 * v));
  }
}

TEST(LargeWork, CholeskyFactorAndInverse) {
  constexpr Index kSide = 2901;
  MatrixXd matrix = with_diagonal(kSide, 100);
  const Vector v = Vector::Random(kSide);
  Vector product = symmetric_times(matrix, v);
  MatrixXd factor = matrix;
  expect_in_pieces(cube(kSide) / 3, [&] { EXPECT_TRUE(cholesky(factor)); });
  expect_in_pieces(2 * cube(kSide) / 3,
                   [&] { EXPECT_TRUE(times(inverse_from_cholesky(factor), product).isApprox(v)); });
  cholesky_solve(factor, product);
  EXPECT_TRUE(product.isApprox(v));
  matrix(kSide - 1, kSide - 1) = -1;
  EXPECT_FALSE(cholesky(matrix));
}

TEST(LargeWork, IndefiniteFactor) {
  // With zeros in both diagonal blocks, half of the eigenvalues are negative.
  constexpr Index kHalf = 1520;
  MatrixXd matrix = MatrixXd::Zero(2 * kHalf, 2 * kHalf);
  matrix.bottomLeftCorner(kHalf, kHalf).setRandom();
  const auto factor = make_dense_factor(2 * kHalf, {.search = true}, Team());
  std::copy_n(matrix.data(), matrix.size(), factor->values().begin());
  expect_in_pieces(cube(2 * kHalf) / 3, [&] { EXPECT_EQ(factor->factor(), kHalf); });
  const Vector v = Vector::Random(2 * kHalf);
  Vector solution = symmetric_times(matrix, v);
  factor->solve(solution);
  EXPECT_TRUE(solution.isApprox(v, 1e-8));
}

TEST(LargeWork, EigenvaluesApartInClustersAndAllEqual) {
  constexpr Index kSide = 1831;  // so that the tridiagonal matrix is divided too
  MatrixXd clustered = MatrixXd::Identity(kSide, kSide);
  gram(MatrixXd::Random(kSide, kSide / 2), Transpose::no, clustered, 1, 1);
  const std::vector<std::pair<MatrixXd, double>> cases = {
      {with_diagonal(kSide, 0), 1},
      {clustered, 1e-200},
      {MatrixXd::Identity(kSide, kSide), -1e200}};
  for (const auto& [matrix, unit] : cases) {
    MatrixXd vectors = unit * matrix;
    MatrixXd lost = vectors;
    Vector values;
    expect_in_pieces(6 * cube(kSide), [&] { SymmetricEigen().decompose(vectors, values); });
    EXPECT_TRUE(std::ranges::is_sorted(values));
    EXPECT_NEAR(SymmetricEigen().lowest_value(lost), values[0], 1e-13 * largest_magnitude(values));
    const Vector v = Vector::Random(kSide);
    const Vector turned = times(vectors, v, Transpose::yes);
    EXPECT_TRUE(times(vectors, turned).isApprox(v));
    EXPECT_TRUE(
        times(vectors, (values / unit).cwiseProduct(turned)).isApprox(symmetric_times(matrix, v)));
  }
}

TEST(LargeWork, EigenvaluesAloneHaveTheirClosedForm) {
  // min(i, j) is the inverse of a matrix of second differences.
  constexpr Index kSide = 1111;
  MatrixXd matrix =
      MatrixXd::NullaryExpr(kSide, kSide, [](Index i, Index j) { return 1.0 + std::min(i, j); });
  Vector values;
  SymmetricEigen().find_values(matrix, values);
  const Eigen::ArrayXd odd = Eigen::ArrayXd::LinSpaced(kSide, 2 * kSide - 1, 1);
  const Vector expected = 0.25 / (odd * std::numbers::pi / (4 * kSide + 2)).sin().square();
  EXPECT_TRUE(values.isApprox(expected));
}

TEST(LargeWork, ASizeBeyondLapacksIsRefused) { EXPECT_THROW(FortranInt(Index{1} << 31), Error); }

TEST(LargeWork, AGridIsDissectedInPiecesWithLittleFill) {
  constexpr int kWidth = 46;
  const SparsePattern pattern = grid(kWidth);
  Ordering dissected;
  Ordering plain;
  EXPECT_GE(checks_in([&] { dissected = order_pattern(pattern); }),
            checks_in([&] { plain = order_pattern(pattern, false); }) + 4);
  EXPECT_LT(dissected.operations, 0.8 * plain.operations);
  std::ranges::sort(dissected.position);
  EXPECT_EQ(std::ranges::adjacent_find(dissected.position), dissected.position.end());
}

TEST(LargeWork, AnOrderingLeavesTheCallersRandomNumbersAlone) {
  SparsePattern tangle{2000, {}, {}};
  std::srand(7);
  for (int k = 0; k < 5 * tangle.side; ++k) {
    tangle.rows.push_back(k / 5);
    tangle.columns.push_back(std::rand() % 2000);
  }
  std::srand(7);
  const int expected = std::rand();
  std::srand(7);
  EXPECT_GT(checks_in([&] { order_pattern(tangle); }),
            checks_in([&] { order_pattern(tangle, false); }))
      << "METIS was not called";
  EXPECT_EQ(std::rand(), expected);
}

TEST(LargeWork, WhatCannotEndInTimeIsNotBegun) {
  const CountedClock clock(0);
  Deadline deadline({}, 10);
  const Deadline::Scope scope(&deadline);
  EXPECT_NO_THROW(check_deadline(1e10));
  EXPECT_THROW(check_deadline(1e13), Abandoned);
  EXPECT_THROW(check_deadline(), Abandoned);
  deadline.enter(Deadline::Stage::judging);
  EXPECT_NO_THROW(check_deadline());
  CountedClock::wait(12);
  EXPECT_THROW(check_deadline(), Abandoned);
  deadline.enter(Deadline::Stage::writing);
  EXPECT_NO_THROW(check_deadline());
}

}  // namespace sesqm::test
