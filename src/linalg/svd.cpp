#include "linalg/svd.h"

#include "linalg/blas.h"
#include "support/deadline.h"
#include "support/numbers.h"

// NOLINTNEXTLINE(readability-identifier-naming): Fortran's name
extern "C" void dgesdd_(const char*, const int*, const int*, double*, const int*, double*, double*,
                        const int*, double*, const int*, double*, const int*, int*, int*, size_t);

namespace sesqm {
namespace {

Svd decompose_singular(Eigen::MatrixXd& matrix, bool with_vectors) {
  const Index count = std::min(matrix.rows(), matrix.cols());
  const Index kept = with_vectors ? count : 0;
  Svd svd{Eigen::MatrixXd::Zero(matrix.rows(), kept), Vector::Constant(count, kNaN),
          Eigen::MatrixXd::Zero(kept, matrix.cols())};
  check_deadline(svd_work(matrix.rows(), matrix.cols()));
  std::vector<double> work(1);
  std::vector<int> integers(8 * count);
  int info = 0;
  const auto call = [&](Index room) {
    dgesdd_(with_vectors ? "S" : "N", FortranInt(matrix.rows()), FortranInt(matrix.cols()),
            matrix.data(), stride_of(matrix), svd.values.data(), svd.left.data(),
            stride_of(svd.left), svd.right.data(), stride_of(svd.right), work.data(),
            FortranInt(room), integers.data(), &info, 1);
  };
  if (count > 0 && all_finite(matrix)) {
    call(-1);
    work.resize(std::lround(work[0]));
    call(std::ssize(work));
  }
  if (info != 0) svd.values.setConstant(kNaN);
  svd.right.transposeInPlace();
  return svd;
}

}  // namespace

Svd thin_svd(Eigen::MatrixXd matrix) { return decompose_singular(matrix, true); }

Eigen::VectorXd singular_values(Eigen::MatrixXd matrix) {
  return decompose_singular(matrix, false).values;
}

Svd leading_svd(const DenseIn& matrix, double threshold) {
  constexpr double kLeastShareOfNorm = 1e-4;
  constexpr Index kLeastSide = 100;
  const Index side = std::min(matrix.rows(), matrix.cols());
  if (side < kLeastSide || !(threshold > kLeastShareOfNorm * matrix.norm()))
    return thin_svd(matrix);
  const bool is_tall = matrix.cols() == side;
  Eigen::MatrixXd axes = Eigen::MatrixXd::Zero(side, side);
  gram(matrix, is_tall ? Transpose::yes : Transpose::no, axes);
  Vector squares;
  SymmetricEigen().decompose(axes, squares);
  if (!all_finite(squares)) return thin_svd(matrix);
  const Index rank = (squares.array() > square(threshold)).count();
  Svd svd{Eigen::MatrixXd(matrix.size() / side, rank), squares.tail(rank).reverse().cwiseSqrt(),
          axes.rightCols(rank).rowwise().reverse()};
  multiply(matrix, is_tall ? Transpose::no : Transpose::yes,
           svd.right * svd.values.cwiseInverse().asDiagonal(), Transpose::no, svd.left);
  if (!is_tall) svd.left.swap(svd.right);
  return svd;
}

Svd partial_svd(const DenseIn& matrix, const DenseIn& guess) {
  Eigen::MatrixXd range(matrix.rows(), guess.cols());
  multiply(matrix, Transpose::no, guess, Transpose::no, range);
  range = thin_svd(std::move(range)).left;
  Eigen::MatrixXd projected(matrix.cols(), range.cols());
  multiply(matrix, Transpose::yes, range, Transpose::no, projected);
  Svd transposed = thin_svd(std::move(projected));
  Svd svd{Eigen::MatrixXd(matrix.rows(), transposed.values.size()), std::move(transposed.values),
          std::move(transposed.left)};
  multiply(range, Transpose::no, transposed.right, Transpose::no, svd.left);
  return svd;
}

double svd_work(Eigen::Index rows, Eigen::Index columns) {
  return 10.0 * static_cast<double>(rows * columns) * static_cast<double>(std::min(rows, columns));
}

}  // namespace sesqm
