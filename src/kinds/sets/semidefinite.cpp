#include <fmt/format.h>

#include "kinds/sets/sparse_semidefinite.h"
#include "linalg/dense.h"
#include "support/deadline.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// Of a lower triangle that is listed row by row. One past the last entry gives its side.
int row_of_entry(Index k) {
  return static_cast<int>((std::sqrt(8 * static_cast<double>(k) + 1) - 1) / 2);
}

/// h = the largest eigenvalue of -mat(c). The metric is Frobenius's, which counts each off-diagonal
/// entry of c twice.
class SemidefiniteCone final : public CoupledSet {
 public:
  SemidefiniteCone(const Set& set, Spread given)
      : CoupledSet(set, std::move(given)), side_(row_of_entry(spread().rows)) {}

  double analyse(const Vector& z) override {
    unpack(z, vectors_);
    eigen_.decompose(vectors_, values_);
    return -values_[0];
  }

  double h(const Vector& c) override {
    unpack(c, vectors_);
    return -eigen_.lowest_value(vectors_);
  }

  Excess excess(const Vector& /*z*/, double level) override {
    Excess total;
    for (const double value : values_) total.add_above(level, -value);
    return total;
  }

  double residual(const Vector& /*z*/, double level, Vector& gradient) override {
    outside_ = (-values_.array() > level).count();
    const auto depth = -values_.head(outside_).array() - level;
    factor_.resize(side_, side_);
    factor_.leftCols(outside_) = vectors_.leftCols(outside_) * depth.sqrt().matrix().asDiagonal();
    matrix_.setZero(side_, side_);
    gram(factor_.leftCols(outside_), Transpose::no, matrix_, -1, 1);
    pack(matrix_, gradient);
    return values_.hasNaN() ? kNaN : depth.square().sum();
  }

  void differentiate(const Vector& /*z*/, Vector& v) override {
    unpack(v, matrix_);
    rotate(matrix_);
    for (Index a = 0; a < outside_; ++a) {
      for (Index b = 0; b < side_; ++b) rotated_(b, a) *= damping(b, a) / 2;
    }
    const auto outer = vectors_.leftCols(outside_);
    multiply(vectors_, Transpose::no, rotated_.leftCols(outside_), Transpose::no,
             factor_.leftCols(outside_));
    rotated_.setZero();
    multiply(factor_.leftCols(outside_), Transpose::no, outer, Transpose::yes, rotated_, 1, 1);
    matrix_ = rotated_ + rotated_.transpose();
    pack(matrix_, v);
  }

  // J'RJ is the Gram matrix of the rotated, damped columns, whose length shrinks with the rank.
  void sandwich(const Vector& /*z*/, const Eigen::SparseMatrix<double>& jacobian,
                Eigen::MatrixXd& product) override {
    product.setZero(jacobian.cols(), jacobian.cols());
    const Index batch = std::max<Index>(1, kRootEntries / (side_ * (jacobian.cols() + 1)));
    for (Index first = 0; first < outside_; first += batch) {
      const Index count = std::min(batch, outside_ - first);
      const Eigen::MatrixXd roots = Eigen::MatrixXd::NullaryExpr(
          side_, count, [&](Index b, Index a) { return std::sqrt(damping(b, first + a)); });
      Eigen::MatrixXd columns(side_ * count, jacobian.cols());
      for (Index j = 0; j < jacobian.cols(); ++j) {
        Eigen::Map<Eigen::MatrixXd> rotated(columns.col(j).data(), side_, count);
        rotate_column(jacobian, j, first, rotated);
        rotated.array() *= roots.array();
      }
      gram(columns, Transpose::yes, product, 1, 1);
    }
  }

  double wrong_sign(const Vector& /*c*/, const Vector& y) override {
    Vector negated = -y;
    to_primal(negated);
    return side_ > SymmetricEigen::kLargestForEigen && holds_to_rounding(negated) ? 0 : h(negated);
  }

  void to_primal(Vector& y) const override {
    for (Index i = 1; i < side_; ++i) y.segment(i * (i + 1) / 2, i) /= 2;
  }

  double work() const override { return 4 * std::pow(side_, 3) + 100; }

 private:
  static constexpr Index kRootEntries = Index{1} << 23;

  /// Calls visit(row, column, place) for the lower triangle.
  template <class Visit>
  void each_entry(Visit visit) const {
    for (Index i = 0, k = 0; i < side_; ++i) {
      for (Index j = 0; j <= i; ++j, ++k) {
        check_deadline_at(k);
        visit(i, j, k);
      }
    }
  }

  void unpack(const Vector& triangle, Eigen::MatrixXd& matrix) const {
    matrix.resize(side_, side_);
    each_entry([&](Index i, Index j, Index k) { matrix(i, j) = matrix(j, i) = triangle[k]; });
  }

  /// A Cholesky factor costs far less than an eigenvalue, which rounding would also leave just
  /// below zero in a product of low rank.
  bool holds_to_rounding(const Vector& triangle) {
    constexpr double kRounding = 4 * kEpsilon;
    unpack(triangle, vectors_);
    vectors_.diagonal().array() += kRounding * vectors_.trace();
    return cholesky(vectors_);
  }

  /// The adjoint of unpack(), from the lower triangle.
  void pack(const Eigen::MatrixXd& matrix, Vector& triangle) const {
    triangle.resize(spread().rows);
    each_entry([&](Index i, Index j, Index k) { triangle[k] = (i == j ? 1 : 2) * matrix(i, j); });
  }

  /// The divided difference of min(., 0) at eigenvalue b and the negative eigenvalue a, doubled
  /// where it also stands for its mirror image.
  double damping(Index b, Index a) const {
    return b < outside_ ? 1.0 : 2 * values_[a] / (values_[a] - values_[b]);
  }

  /// The first columns of Q' matrix Q, into rotated_.
  void rotate(const Eigen::MatrixXd& matrix) {
    rotated_.resize(side_, side_);
    multiply(matrix, Transpose::no, vectors_.leftCols(outside_), Transpose::no,
             factor_.leftCols(outside_));
    multiply(vectors_, Transpose::yes, factor_.leftCols(outside_), Transpose::no,
             rotated_.leftCols(outside_));
  }

  /// Columns `first` onwards of Q' A Q for a sparse A, through the few rows that A touches.
  void rotate_column(const Eigen::SparseMatrix<double>& jacobian, Index column, Index first,
                     DenseOut rotated) {
    std::vector<int> place(side_, -1);
    int touched = 0;
    matrix_.resize(side_, side_);
    const auto add = [&](int i, int j, double value) {
      if (place[i] < 0) {
        place[i] = touched++;
        matrix_.col(place[i]) = vectors_.row(i);
        factor_.col(place[i]).head(rotated.cols()).setZero();
      }
      factor_.col(place[i]).head(rotated.cols()) +=
          value * vectors_.row(j).segment(first, rotated.cols()).transpose();
    };
    for (Eigen::SparseMatrix<double>::InnerIterator entry(jacobian, column); entry; ++entry) {
      const int i = row_of_entry(entry.row());
      const auto j = static_cast<int>(entry.row() - Index{i} * (i + 1) / 2);
      add(i, j, entry.value());
      if (i != j) add(j, i, entry.value());
    }
    multiply(matrix_.leftCols(touched), Transpose::no,
             factor_.topLeftCorner(rotated.cols(), touched), Transpose::yes, rotated);
  }

  int side_;
  SymmetricEigen eigen_;
  Eigen::MatrixXd vectors_;
  Vector values_;
  Index outside_ = 0;  ///< eigenvalues beyond the level of the last residual
  Eigen::MatrixXd matrix_;
  Eigen::MatrixXd factor_;
  Eigen::MatrixXd rotated_;
};

SetTraits semidefinite_traits(const Set& set) {
  if (set.entries) return sparse_semidefinite_traits();
  return {.shape = SetShape::semidefinite,
          .convex_for = ConvexFor::affine_rows,
          .make = construct<SemidefiniteCone>,
          .bytes_per_row = 128,
          .work = [](Index rows) { return 10 * std::pow(2.0 * rows, 1.5); }};
}

void check_triangle(Index rows, const std::string& place) {
  const Index side = row_of_entry(rows);
  const Index below = side * (side + 1) / 2;
  if (below == rows) return;
  demand(false, place,
         fmt::format("a semidefinite block holds a lower triangle, so it cannot have {} rows; a "
                     "matrix of side {} has {}, and one of side {} has {}",
                     rows, side, below, side + 1, below + side + 1));
}

void check_triangles(const Set& set, Index rows, const std::string& place) {
  if (set.entries || set.side > 0) return check_entries(set, rows, place);
  if (!set.sizes) return check_triangle(rows, place);
  const Vector sizes = set.sizes.to_vector();
  for (Index k = 0; k < sizes.size(); ++k)
    check_triangle(static_cast<Index>(sizes[k]), fmt::format("{}/sizes[{}]", place, k));
}

const SetKind kSemidefinite({"semidefinite", {}, {"sizes", "entries", "side"}},
                            {semidefinite_traits, check_triangles});

}  // namespace
}  // namespace sesqm
