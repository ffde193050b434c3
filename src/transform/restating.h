// What the transformations of matrix inequalities share.
#pragma once

#include <string>

#include "sesqm/array.h"

namespace sesqm {

/// Up to this side a matrix is held whole, since the methods that can prove more are then quick.
inline constexpr Index kLargestSmallSide = 300;

using SparseRows = Eigen::SparseMatrix<double, Eigen::RowMajor, Index>;

/// A stored matrix without its zeros. Throws InputError at a bad entry.
SparseRows read_rows(const Matrix& matrix, const std::string& place);

inline Index triangle_of(Index side) { return side * (side + 1) / 2; }
/// The multipliers of a whole triangle for a factor V: -V V', doubled off the diagonal.
Vector triangle_of_factor(const Eigen::MatrixXd& factor);
/// Its inverse, for the nearest multipliers that have the right sign.
Eigen::MatrixXd factor_of_triangle(const Vector& y, Index side);

}  // namespace sesqm
