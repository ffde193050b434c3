// The semidefinite cone, with the direction of Helmberg, Kojima and Monteiro: V dS is the symmetric
// part of inverse(S) dS Z. It needs no eigenvectors, and gains from a sparse S.
#include <algorithm>
#include <numbers>

#include "linalg/dense.h"
#include "linalg/pencil.h"
#include "methods/interior_point/cone.h"
#include "methods/interior_point/matrix_block.h"
#include "support/deadline.h"

namespace sesqm::interior {
namespace {

class MatrixCone final : public CondensedCone {
 public:
  MatrixCone(const ConeRows& rows, bool mirrored)
      : CondensedCone(rows),
        side_(static_cast<int>(std::sqrt(2.0 * rows.size))),
        mirrored_(mirrored) {}

  double degree() const override { return side_; }
  void set_unit(Vector& unit) const override {
    for (Index i = 0; i < side_; ++i) unit[rows().first + i * (i + 3) / 2] = 1;
  }

  bool scale(const PrimalDual& at) override {
    unpack(s_of(at), slack_factor_);
    unpack(z_of(at), dual_);
    dual_factor_ = dual_;
    if (!cholesky(slack_factor_) || !cholesky(dual_factor_)) return false;
    inverse_ = inverse_from_cholesky(slack_factor_);
    return true;
  }

  void aim(const PrimalDual& at, double mu, const PrimalDual* predicted, Vector& t) override {
    result_ = mu * inverse_;
    if (predicted != nullptr) {
      Eigen::MatrixXd move;
      unpack(z_of(*predicted), move);
      add_sandwich(move, s_of(*predicted), -1);
    }
    pack(result_, t);
    part(t) -= part(z_of(at));
  }

  void weigh(const Vector& ds, Vector& product) override {
    result_.setZero(side_, side_);
    add_sandwich(dual_, ds, 1);
    pack(result_, product);
  }

  void shorten(const PrimalDual& /*at*/, const PrimalDual& direction, Reach& reach) override {
    const auto limit = [&](const Eigen::MatrixXd& factor, const Vector& move, double& length) {
      unpack(move, scratch_);
      const double lowest = lowest_relative_eigenvalue(scratch_, factor);
      if (!(lowest >= 0)) length = std::min(-1 / lowest, length);
    };
    limit(slack_factor_, s_of(direction), mirrored_ ? reach.dual : reach.primal);
    limit(dual_factor_, z_of(direction), mirrored_ ? reach.primal : reach.dual);
  }

  std::vector<int> adopt(const RowMatrix& jacobian, Index first_row) override {
    block_ = MatrixBlock(jacobian, first_row, side_);
    return block_.variables();
  }
  const Eigen::MatrixXd& form_block() override { return block_.form(inverse_, dual_); }

  double work() const override {
    constexpr double kWorkPerCube = 8;
    constexpr double kWorkPerSquare = 2000;
    return block_.work() + square(side_) * (kWorkPerCube * side_ + kWorkPerSquare);
  }

 private:
  const Vector& s_of(const PrimalDual& both) const { return mirrored_ ? both.z : both.s; }
  const Vector& z_of(const PrimalDual& both) const { return mirrored_ ? both.s : both.z; }

  /// Calls visit(row, column, the place in the whole vector) for the lower triangle.
  template <class Visit>
  void each_place(Visit visit) const {
    constexpr Index kRowsBetweenChecks = 256;
    for (Index i = 0, place = rows().first; i < side_; ++i) {
      if (i % kRowsBetweenChecks == kRowsBetweenChecks - 1) check_deadline();
      for (Index j = 0; j <= i; ++j) visit(i, j, place++);
    }
  }
  static double unscaled(Index i, Index j, double entry) {
    return i == j ? entry : entry * (std::numbers::sqrt2 / 2);
  }

  void unpack(const Vector& whole, Eigen::MatrixXd& matrix) const {
    matrix.resize(side_, side_);
    each_place([&](Index i, Index j, Index at) { matrix(j, i) = unscaled(i, j, whole[at]); });
    mirror_upper_triangle(matrix);
  }
  /// Of the symmetric part.
  void pack(const Eigen::MatrixXd& matrix, Vector& whole) const {
    each_place([&](Index i, Index j, Index at) {
      whole[at] = i == j ? matrix(i, i) : unscaled(i, j, matrix(i, j) + matrix(j, i));
    });
  }

  /// result_ += factor * outer * mat(inner) * inverse(S).
  void add_sandwich(const Eigen::MatrixXd& outer, const Vector& inner, double factor) {
    constexpr Index kSparseOneIn = 40;
    const Index entries = (part(inner).array() != 0).count();
    if (entries == 0) return;
    half_.setZero(side_, side_);
    if (kSparseOneIn * entries < rows().size) {
      each_place([&](Index i, Index j, Index at) {
        if (inner[at] == 0) return;
        half_.col(j) += unscaled(i, j, inner[at]) * outer.col(i);
        if (i != j) half_.col(i) += unscaled(i, j, inner[at]) * outer.col(j);
      });
    } else {
      unpack(inner, scratch_);
      multiply(outer, Transpose::no, scratch_, Transpose::no, half_);
    }
    multiply(half_, Transpose::no, inverse_, Transpose::no, result_, factor, 1);
  }

  int side_;
  bool mirrored_;
  MatrixBlock block_;
  Eigen::MatrixXd slack_factor_;
  Eigen::MatrixXd inverse_;  ///< of S
  Eigen::MatrixXd dual_;
  Eigen::MatrixXd dual_factor_;
  Eigen::MatrixXd scratch_;
  Eigen::MatrixXd half_;
  Eigen::MatrixXd result_;
};

}  // namespace

std::unique_ptr<CondensedCone> make_matrix_cone(const ConeRows& rows) {
  return std::make_unique<MatrixCone>(rows, false);
}

std::unique_ptr<CondensedCone> make_mirrored_matrix_cone(const ConeRows& rows) {
  return std::make_unique<MatrixCone>(rows, true);
}

}  // namespace sesqm::interior
