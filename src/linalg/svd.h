#pragma once

#include "linalg/dense.h"

namespace sesqm {

/// left * diag(values) * right', with descending values. They are NaN if the matrix is not finite.
struct Svd {
  Eigen::MatrixXd left;
  Eigen::VectorXd values;
  Eigen::MatrixXd right;
};

/// With as many values as the shorter side.
Svd thin_svd(Eigen::MatrixXd matrix);
Eigen::VectorXd singular_values(Eigen::MatrixXd matrix);
/// At least the values above a threshold. Unless that is tiny they come from the Gram matrix, which
/// takes a third of the time and loses a few digits.
Svd leading_svd(const DenseIn& matrix, double threshold);
/// The largest values, by one pass of subspace iteration from a guess at their right vectors.
Svd partial_svd(const DenseIn& matrix, const DenseIn& guess);
/// Of thin_svd(), in bytes that could be streamed meanwhile.
double svd_work(Eigen::Index rows, Eigen::Index columns);

}  // namespace sesqm
