#include "linalg/pencil.h"

#include <algorithm>
#include <random>

#include "linalg/blas.h"
#include "linalg/dense.h"
#include "support/deadline.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// inverse(L) matrix inverse(L') v.
Vector multiply_reduced(const Eigen::MatrixXd& matrix, const Eigen::MatrixXd& factor, Vector v) {
  const int side = static_cast<int>(v.size());
  const int stride = 1;
  Vector product;
  dtrsv_("L", "T", "N", &side, factor.data(), &side, v.data(), &stride, 1, 1, 1);
  multiply_symmetric(matrix, v, product);
  dtrsv_("L", "N", "N", &side, factor.data(), &side, product.data(), &stride, 1, 1, 1);
  return product;
}

double lowest_by_lanczos(const Eigen::MatrixXd& matrix, const Eigen::MatrixXd& factor) {
  constexpr Index kMostSteps = 40;
  constexpr Index kStepsBetweenLooks = 5;
  constexpr double kAccuracy = 5e-3;
  std::minstd_rand bits;
  std::uniform_real_distribution<double> uniform(-1, 1);
  Eigen::MatrixXd basis(matrix.rows(), kMostSteps + 1);
  for (double& entry : basis.col(0)) entry = uniform(bits);
  basis.col(0).normalize();
  Eigen::MatrixXd projected = Eigen::MatrixXd::Zero(kMostSteps + 1, kMostSteps + 1);
  SymmetricEigen eigen;
  for (Index k = 1;; ++k) {
    check_deadline();
    Vector next = multiply_reduced(matrix, factor, basis.col(k - 1));
    const double length = next.norm();
    projected(k - 1, k - 1) = next.dot(basis.col(k - 1));
    for (Index i = k - 1; i >= 0; --i) next -= next.dot(basis.col(i)) * basis.col(i);
    projected(k, k - 1) = next.norm();
    const bool exhausted = k == kMostSteps || !(next.norm() > std::sqrt(kEpsilon) * length);
    if (exhausted || (k > kStepsBetweenLooks && k % kStepsBetweenLooks == 0)) {
      Eigen::MatrixXd vectors = projected.topLeftCorner(k, k);
      Vector values;
      eigen.decompose(vectors, values);
      const double error = std::abs(next.norm() * vectors(k - 1, 0));
      if (exhausted || error <= kAccuracy * std::max(1.0, -values[0])) return values[0] - error;
    }
    basis.col(k) = next.normalized();
  }
}

/// The upper triangle of the inverse, from those of the factor's two halves.
Eigen::MatrixXd invert_by_halves(const Eigen::MatrixXd& factor) {
  const Index half = factor.rows() / 2;
  const Index rest = factor.rows() - half;
  Eigen::MatrixXd ratio = factor.bottomLeftCorner(rest, half);
  divide_by_factor(factor.topLeftCorner(half, half), Transpose::no, ratio);
  Eigen::MatrixXd inverse(factor.rows(), factor.cols());
  inverse.topLeftCorner(half, half) = inverse_from_cholesky(factor.topLeftCorner(half, half));
  inverse.bottomRightCorner(rest, rest) =
      inverse_from_cholesky(factor.bottomRightCorner(rest, rest));
  auto corner = inverse.topRightCorner(half, rest);
  multiply(ratio, Transpose::yes, inverse.bottomRightCorner(rest, rest), Transpose::no, corner, -1);
  multiply(corner, Transpose::no, ratio, Transpose::no, inverse.topLeftCorner(half, half), -1, 1);
  return inverse;
}

}  // namespace

double lowest_relative_eigenvalue(const Eigen::MatrixXd& matrix, const Eigen::MatrixXd& factor) {
  constexpr int kLargestExact = 100;
  const int side = static_cast<int>(matrix.rows());
  if (side > kLargestExact) return lowest_by_lanczos(matrix, factor);
  const int problem_type = 1;
  int info = 0;
  Eigen::MatrixXd reduced = matrix;
  dsygst_(&problem_type, "L", &side, reduced.data(), &side, factor.data(), &side, &info, 1);
  return SymmetricEigen().lowest_value(reduced);
}

Eigen::MatrixXd inverse_from_cholesky(const Eigen::MatrixXd& factor) {
  const int side = static_cast<int>(factor.rows());
  check_deadline();
  Eigen::MatrixXd inverse;
  if (int info = 0; 2 * cube(side) / 3 <= kMostOperationsAtOnce) {
    inverse = factor.transpose();
    dpotri_("U", &side, inverse.data(), &side, &info, 1);
  } else {
    inverse = invert_by_halves(factor);
  }
  mirror_upper_triangle(inverse);
  return inverse;
}

void mirror_upper_triangle(Eigen::MatrixXd& matrix) {
  constexpr Index kStrip = 16;  // rows whose cache lines are filled together
  for (Index first = 0; first < matrix.rows(); first += kStrip) {
    const Index end = std::min(first + kStrip, matrix.rows());
    for (Index j = 0; j < end; ++j) {
      for (Index i = std::max(first, j + 1); i < end; ++i) matrix(i, j) = matrix(j, i);
    }
  }
}

}  // namespace sesqm
