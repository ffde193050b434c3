// The dense work that BLAS and LAPACK do faster than portable Eigen: they dispatch at run time.
// Large calls are cut into pieces, between which they may throw Abandoned (support/deadline.h).
#pragma once

#include <Eigen/Core>
#include <vector>

#include "linalg/large_eigen.h"

namespace sesqm {

using DenseIn = Eigen::Ref<const Eigen::MatrixXd>;
using DenseOut = Eigen::Ref<Eigen::MatrixXd>;

enum class Transpose { no, yes };

/// c = scale * op(a) * op(b) + keep * c.
void multiply(const DenseIn& a, Transpose op_a, const DenseIn& b, Transpose op_b, DenseOut c,
              double scale = 1, double keep = 0);

/// The lower triangle of c = scale * op(a) * op(a)' + keep * c.
void gram(const DenseIn& a, Transpose op, DenseOut c, double scale = 1, double keep = 0);

/// The lower triangle of c += scale * a * a', in floats.
void add_gram(const Eigen::MatrixXf& a, Eigen::MatrixXf& c, float scale);

/// By the symmetric matrix with that lower triangle.
void multiply_symmetric(const DenseIn& lower, const Eigen::VectorXd& v, Eigen::VectorXd& product);

/// Overwrites the lower triangle with its Cholesky factor; false unless positive definite.
bool cholesky(DenseOut lower);
/// b = b * inverse(op(factor)), for a lower triangular factor.
void divide_by_factor(const DenseIn& factor, Transpose op, DenseOut b);
void cholesky_solve(const DenseIn& factor, Eigen::Ref<Eigen::VectorXd> right_side);

/// Eigenvalues, ascending, and eigenvectors of symmetric matrices, with a workspace that is kept.
class SymmetricEigen {
 public:
  /// Up to this side Eigen is faster than LAPACK (docs/performance.md).
  static constexpr int kLargestForEigen = 48;

  explicit SymmetricEigen(bool always_lapack = false) : always_lapack_(always_lapack) {}

  /// Reads the lower triangle of `matrix` and leaves the eigenvectors in it. A matrix that is not
  /// finite gives NaN.
  void decompose(Eigen::MatrixXd& matrix, Eigen::VectorXd& values);
  /// The same without the eigenvectors; `matrix` is lost.
  void find_values(Eigen::MatrixXd& matrix, Eigen::VectorXd& values);
  /// The first of those, which is sooner found for a large matrix.
  double lowest_value(Eigen::MatrixXd& matrix);

 private:
  void run(Spectrum wanted, Eigen::MatrixXd& matrix, Eigen::VectorXd& values);

  bool always_lapack_;
  Eigen::VectorXd values_;
  std::vector<double> work_;
  std::vector<int> integer_work_;
};

/// Ranks fill the cores, so BLAS must not. For programs; the library leaves the choice to its host.
void use_one_blas_thread();

/// Has OpenBLAS take its work space now, or throws Error. Left to itself, it would wait for ever
/// for memory that a limit denies it.
void reserve_blas_memory();

}  // namespace sesqm
