#include "linalg/dense.h"

#include <fmt/format.h>
#include <sys/mman.h>

#include <Eigen/Eigenvalues>

#include "linalg/blas.h"
#include "support/deadline.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

const char* letter_of(Transpose op) { return op == Transpose::yes ? "T" : "N"; }
Transpose opposite(Transpose op) { return op == Transpose::yes ? Transpose::no : Transpose::yes; }
Index column_count(const DenseIn& a, Transpose op) {
  return op == Transpose::yes ? a.rows() : a.cols();
}

/// The two parts of `a` that give the upper and the lower half of op(a).
struct Halves {
  Halves(const DenseIn& a, Transpose op)
      : count(column_count(a, opposite(op)) / 2),
        first(op == Transpose::yes ? DenseIn(a.leftCols(count)) : DenseIn(a.topRows(count))),
        second(op == Transpose::yes ? DenseIn(a.rightCols(a.cols() - count))
                                    : DenseIn(a.bottomRows(a.rows() - count))) {}

  Index count;  ///< of the upper half's rows
  DenseIn first;
  DenseIn second;
};

/// Whether so many operations may be one call, which then begins only before the deadline.
bool admits(double operations) {
  constexpr double kWorthAClock = 1e6;
  if (operations > kWorthAClock) check_deadline();
  return operations <= kMostOperationsAtOnce;
}

/// Along the longest of the three sides, so that the pieces stay as fast as the whole.
void multiply_by_halves(const DenseIn& a, Transpose op_a, const DenseIn& b, Transpose op_b,
                        DenseOut& c, double scale, double keep) {
  if (column_count(a, op_a) >= std::max(c.rows(), c.cols())) {
    const Halves of_a(a, opposite(op_a));
    const Halves of_b(b, op_b);
    multiply(of_a.first, op_a, of_b.first, op_b, c, scale, keep);
    multiply(of_a.second, op_a, of_b.second, op_b, c, scale, 1);
  } else if (c.rows() >= c.cols()) {
    const Halves of_a(a, op_a);
    multiply(of_a.first, op_a, b, op_b, c.topRows(of_a.count), scale, keep);
    multiply(of_a.second, op_a, b, op_b, c.bottomRows(c.rows() - of_a.count), scale, keep);
  } else {
    const Halves of_b(b, opposite(op_b));
    multiply(a, op_a, of_b.first, op_b, c.leftCols(of_b.count), scale, keep);
    multiply(a, op_a, of_b.second, op_b, c.rightCols(c.cols() - of_b.count), scale, keep);
  }
}

void gram_by_halves(const DenseIn& a, Transpose op, DenseOut& c, double scale, double keep) {
  if (column_count(a, op) >= c.rows()) {
    const Halves columns(a, opposite(op));
    gram(columns.first, op, c, scale, keep);
    return gram(columns.second, op, c, scale, 1);
  }
  const Halves rows(a, op);
  const Index rest = c.rows() - rows.count;
  gram(rows.first, op, c.topLeftCorner(rows.count, rows.count), scale, keep);
  multiply(rows.second, op, rows.first, opposite(op), c.bottomLeftCorner(rest, rows.count), scale,
           keep);
  gram(rows.second, op, c.bottomRightCorner(rest, rest), scale, keep);
}

bool cholesky_by_halves(DenseOut& lower) {
  const Index half = lower.rows() / 2;
  const Index rest = lower.rows() - half;
  if (!cholesky(lower.topLeftCorner(half, half))) return false;
  divide_by_factor(lower.topLeftCorner(half, half), Transpose::yes,
                   lower.bottomLeftCorner(rest, half));
  gram(lower.bottomLeftCorner(rest, half), Transpose::no, lower.bottomRightCorner(rest, rest), -1,
       1);
  return cholesky(lower.bottomRightCorner(rest, rest));
}

}  // namespace

void multiply(const DenseIn& a, Transpose op_a, const DenseIn& b, Transpose op_b, DenseOut c,
              double scale, double keep) {
  if (c.size() == 0) return;
  const Index inner = column_count(a, op_a);
  if (!admits(2.0 * c.size() * inner)) return multiply_by_halves(a, op_a, b, op_b, c, scale, keep);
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
  const Index inner = column_count(a, op);
  if (!admits(1.0 * c.size() * inner)) return gram_by_halves(a, op, c, scale, keep);
  dsyrk_("L", letter_of(op), FortranInt(c.rows()), FortranInt(inner), &scale, a.data(),
         stride_of(a), &keep, c.data(), stride_of(c), 1, 1);
}

void add_gram(const Eigen::MatrixXf& a, Eigen::MatrixXf& c, float scale) {
  check_deadline();
  const float keep = 1;
  const FortranInt side(c.rows());
  ssyrk_("L", "N", side, FortranInt(a.cols()), &scale, a.data(), side, &keep, c.data(), side, 1, 1);
}

void multiply_symmetric(const DenseIn& lower, const Eigen::VectorXd& v, Eigen::VectorXd& product) {
  const double one = 1;
  const double zero = 0;
  product.setZero(v.size());
  dsymv_("L", FortranInt(lower.rows()), &one, lower.data(), stride_of(lower), v.data(),
         FortranInt(1), &zero, product.data(), FortranInt(1), 1);
}

bool cholesky(DenseOut lower) {
  if (!admits(cube(lower.rows()) / 3)) return cholesky_by_halves(lower);
  int info = 0;
  dpotrf_("L", FortranInt(lower.rows()), lower.data(), stride_of(lower), &info, 1);
  return info == 0 && lower.diagonal().allFinite();
}

void divide_by_factor(const DenseIn& factor, Transpose op, DenseOut b) {
  if (!admits(1.0 * factor.size() * b.rows()) && b.rows() > 1) {
    divide_by_factor(factor, op, b.topRows(b.rows() / 2));
    return divide_by_factor(factor, op, b.bottomRows(b.rows() - b.rows() / 2));
  }
  const double one = 1;
  dtrsm_("R", "L", letter_of(op), "N", FortranInt(b.rows()), FortranInt(b.cols()), &one,
         factor.data(), stride_of(factor), b.data(), stride_of(b), 1, 1, 1, 1);
}

void cholesky_solve(const DenseIn& factor, Eigen::Ref<Eigen::VectorXd> right_side) {
  for (const char* op : {"N", "T"}) {
    dtrsv_("L", op, "N", FortranInt(factor.rows()), factor.data(), stride_of(factor),
           right_side.data(), FortranInt(1), 1, 1, 1);
  }
}

void SymmetricEigen::decompose(Eigen::MatrixXd& matrix, Eigen::VectorXd& values) {
  run(Spectrum::with_vectors, matrix, values);
}

void SymmetricEigen::find_values(Eigen::MatrixXd& matrix, Eigen::VectorXd& values) {
  run(Spectrum::values, matrix, values);
}

double SymmetricEigen::lowest_value(Eigen::MatrixXd& matrix) {
  run(Spectrum::lowest_value, matrix, values_);
  return values_[0];
}

void SymmetricEigen::run(Spectrum wanted, Eigen::MatrixXd& matrix, Eigen::VectorXd& values) {
  const bool with_vectors = wanted == Spectrum::with_vectors;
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
  // Much of the reduction to a tridiagonal matrix runs at the speed of memory.
  constexpr double kOperationsPerCube = 6;
  if (!admits(kOperationsPerCube * cube(side))) {
    if (!matrix.allFinite() || !decompose_in_pieces(wanted, matrix, values)) {
      values.setConstant(kNaN);
    }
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

void reserve_blas_memory() {
  constexpr size_t kWorkSpace = size_t{129} << 20;
  thread_local bool is_reserved = false;
  if (is_reserved || openblas_set_num_threads == nullptr) return;
  void* trial =
      mmap(nullptr, kWorkSpace, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (trial == MAP_FAILED) {
    throw Error(fmt::format(
        "out of memory: OpenBLAS needs {} MB of address space; raise ulimit -v or ulimit -d",
        kWorkSpace >> 20));
  }
  munmap(trial, kWorkSpace);
  // Any factorisation takes the work space, and it is kept.
  Eigen::Matrix2d unit = Eigen::Matrix2d::Identity();
  is_reserved = cholesky(unit);
}

}  // namespace sesqm
