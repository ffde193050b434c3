#include "transform/restating.h"

#include "kinds/checked_read.h"
#include "kinds/schema.h"
#include "linalg/dense.h"
#include "support/numbers.h"

namespace sesqm {

SparseRows read_rows(const Matrix& matrix, const std::string& place) {
  if (!matrix.is_sparse()) {
    const Vector values = read_finite(matrix.data, place);
    return Eigen::MatrixXd(values.reshaped<Eigen::RowMajor>(matrix.rows, matrix.columns))
        .sparseView();
  }
  const Vector values = read_finite(matrix.data, place + "/data");
  Vector starts(matrix.rows + 1);
  Vector columns(matrix.indices.size());
  Entries{Entries::offsets, 0, values.size()}.read(matrix.indptr, place + "/indptr", 0,
                                                   as_span(starts));
  read_whole(matrix.indices, place + "/indices", 0, as_span(columns), 0, matrix.columns - 1);
  std::vector<Eigen::Triplet<double, Index>> entries;
  for (Index row = 0; row < matrix.rows; ++row) {
    for (Index e = std::lround(starts[row]); e < std::lround(starts[row + 1]); ++e) {
      if (values[e] != 0) entries.emplace_back(row, std::lround(columns[e]), values[e]);
    }
  }
  SparseRows rows(matrix.rows, matrix.columns);
  rows.setFromTriplets(entries.begin(), entries.end());
  return rows;
}

Vector triangle_of_factor(const Eigen::MatrixXd& factor) {
  Eigen::MatrixXd lower = Eigen::MatrixXd::Zero(factor.rows(), factor.rows());
  if (factor.size() > 0) gram(factor, Transpose::no, lower, -2);
  lower.diagonal() /= 2;
  Vector y(triangle_of(factor.rows()));
  for (Index i = 0; i < factor.rows(); ++i)
    y.segment(triangle_of(i), i + 1) = lower.row(i).head(i + 1);
  return y;
}

Eigen::MatrixXd factor_of_triangle(const Vector& y, Index side) {
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(side, side);
  for (Index i = 0; i < side; ++i)
    matrix.row(i).head(i + 1) = y.segment(triangle_of(i), i + 1) / -2;
  matrix.diagonal() *= 2;
  Vector values;
  SymmetricEigen().decompose(matrix, values);
  const Index rank = std::max<Index>((values.array() > kEpsilon * values[side - 1]).count(), 1);
  return matrix.rightCols(rank) * values.tail(rank).cwiseMax(0).cwiseSqrt().asDiagonal();
}

}  // namespace sesqm
