#include "linalg/dense.h"

#include <Eigen/Eigenvalues>

#include "linalg/blas.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

const char* letter_of(Transpose op) { return op == Transpose::yes ? "T" : "N"; }

}  // namespace

void multiply(const DenseIn& a, Transpose op_a, const DenseIn& b, Transpose op_b, DenseOut c,
              double scale, double keep) {
  if (c.size() == 0) return;
  const Index inner = op_a == Transpose::yes ? a.rows() : a.cols();
  if (c.cols() == 1 && op_b == Transpose::no && inner > 0) {
    dgemv_(letter_of(op_a), FortranInt(a.rows()), FortranInt(a.cols()), &scale, a.data(),
           stride_of(a), b.data(), FortranInt(1), &keep, c.data(), FortranInt(1), 1);
    return;
  }
  dgemm_(letter_of(op_a), letter_of(op_b), FortranInt(c.rows()), FortranInt(c.cols()),
         FortranInt(inner), &scale, a.data(), stride_of(a), b.data(), stride_of(b), &keep, c.data(),
         stride_of(c), 1, 1);
}

void gram(const DenseIn& a, Transpose op, DenseOut c, double scale, double keep) {
  if (c.size() == 0) return;
  dsyrk_("L", letter_of(op), FortranInt(c.rows()),
         FortranInt(op == Transpose::yes ? a.rows() : a.cols()), &scale, a.data(), stride_of(a),
         &keep, c.data(), stride_of(c), 1, 1);
}

void multiply_symmetric(const DenseIn& lower, const Eigen::VectorXd& v, Eigen::VectorXd& product) {
  const double one = 1;
  const double zero = 0;
  product.setZero(v.size());
  dsymv_("L", FortranInt(lower.rows()), &one, lower.data(), stride_of(lower), v.data(),
         FortranInt(1), &zero, product.data(), FortranInt(1), 1);
}

bool cholesky(DenseOut lower) {
  int info = 0;
  dpotrf_("L", FortranInt(lower.rows()), lower.data(), stride_of(lower), &info, 1);
  return info == 0 && lower.diagonal().allFinite();
}

void cholesky_solve(const DenseIn& factor, Eigen::Ref<Eigen::VectorXd> right_side) {
  for (const char* op : {"N", "T"}) {
    dtrsv_("L", op, "N", FortranInt(factor.rows()), factor.data(), stride_of(factor),
           right_side.data(), FortranInt(1), 1, 1, 1);
  }
}

void SymmetricEigen::decompose(Eigen::MatrixXd& matrix, Eigen::VectorXd& values) {
  run(true, matrix, values);
}

void SymmetricEigen::find_values(Eigen::MatrixXd& matrix, Eigen::VectorXd& values) {
  run(false, matrix, values);
}

void SymmetricEigen::run(bool with_vectors, Eigen::MatrixXd& matrix, Eigen::VectorXd& values) {
  const Index side = matrix.rows();
  values.resize(side);
  if (!always_lapack_ && side <= kLargestForEigen && matrix.allFinite()) {
    // Its storage is of fixed size, so it allocates nothing.
    using Small = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, kLargestForEigen,
                                kLargestForEigen>;
    const Eigen::SelfAdjointEigenSolver<Small> solver(
        matrix, with_vectors ? Eigen::ComputeEigenvectors : Eigen::EigenvaluesOnly);
    values = solver.eigenvalues();
    if (with_vectors) matrix = solver.eigenvectors();
    if (solver.info() != Eigen::Success) values.setConstant(kNaN);
    return;
  }
  work_.resize(1 + 64 * side + 2 * side * side);
  integer_work_.resize(3 + 5 * side);
  int info = matrix.allFinite() ? 0 : 1;
  if (info == 0) {
    dsyevd_(with_vectors ? "V" : "N", "L", FortranInt(side), matrix.data(), stride_of(matrix),
            values.data(), work_.data(), FortranInt(std::ssize(work_)), integer_work_.data(),
            FortranInt(std::ssize(integer_work_)), &info, 1, 1);
  }
  if (info != 0) values.setConstant(kNaN);
}

void use_one_blas_thread() {
  if (openblas_set_num_threads != nullptr) openblas_set_num_threads(1);
}

}  // namespace sesqm
