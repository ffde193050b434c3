// The sum of the singular values of x as a matrix.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "kinds/regularizers/regularizer.h"
#include "linalg/lanczos.h"
#include "linalg/svd.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

using Eigen::MatrixXd;

MatrixXd product_of(const DenseIn& a, Transpose op_a, const DenseIn& b, Transpose op_b) {
  MatrixXd product(op_a == Transpose::no ? a.rows() : a.cols(),
                   op_b == Transpose::no ? b.cols() : b.rows());
  multiply(a, op_a, b, op_b, product);
  return product;
}

/// The derivative along `move` of shrinking the singular values by `threshold`.
MatrixXd differentiate_shrinkage(const Svd& svd, double threshold, const DenseIn& move) {
  using enum Transpose;
  const auto& [u, values, v] = svd;
  const Vector kept = (values.array() - threshold).max(0);
  const Vector ratios = (kept.array() > 0).select(kept.cwiseQuotient(values), 0);
  const MatrixXd moved_v = product_of(move, no, v, no);
  const MatrixXd inner = product_of(u, yes, moved_v, no);
  // The parts outside either range are added whole below, so they are taken off in here.
  MatrixXd turned(inner.rows(), inner.cols());
  for (Index j = 0; j < inner.cols(); ++j) {
    for (Index i = 0; i < inner.rows(); ++i) {
      const double sum = kept[i] + kept[j];
      const bool are_both_kept = kept[i] > 0 && kept[j] > 0;
      const double stretch = sum == 0        ? 0
                             : are_both_kept ? 1
                                             : sum / std::abs(values[i] - values[j]);
      const double turn = sum == 0 ? 0 : sum / (values[i] + values[j]);
      turned(i, j) = (stretch + turn) / 2 * inner(i, j) + (stretch - turn) / 2 * inner(j, i) -
                     (ratios[i] + ratios[j]) * inner(i, j);
    }
  }
  const MatrixXd left = product_of(u, no, turned, no) + moved_v * ratios.asDiagonal();
  return product_of(left, no, v, yes) +
         product_of(u * ratios.asDiagonal(), no, product_of(u, yes, move, no), no);
}

class NuclearNorm final : public ConvexPart {
 public:
  NuclearNorm(const Problem& problem, const Groups& /*groups*/, const DomainSet& domain)
      : weight_(problem.regularizer.weight),
        // In Eigen's order x is the transpose, which has the same norm.
        rows_(std::lround(problem.regularizer.shape.to_vector()[1])),
        columns_(problem.variables / rows_),
        domain_(domain) {}

  double value(const Vector& x) const override {
    const auto known = std::ranges::find_if(
        known_, [&](const Known& point) { return point.x.size() > 0 && point.x == x; });
    if (known != known_.end()) return known->value;
    known_[1] = {x, weight_ * singular_values(as_matrix(x)).sum()};
    return known_[1].value;
  }

  void prox(Vector& z, const Vector& steps, ProxDerivative* derivative) const override {
    const double threshold = weight_ * steps[0];
    if (derivative == nullptr) {
      shrink(leading_svd(as_matrix(z), threshold), threshold, z, nullptr);
      return;
    }
    const auto svd = std::make_shared<const Svd>(thin_svd(as_matrix(z)));
    const auto rank = static_cast<double>((svd->values.array() > threshold).count());
    derivative->diagonal.setConstant(rank * (rows_ + columns_ - rank) / z.size());
    const double scale = shrink(*svd, threshold, z, derivative);
    derivative->implicit = [this, svd, threshold, scale](const Vector& v) -> Vector {
      return scale * differentiate_shrinkage(*svd, threshold, as_matrix(v)).reshaped();
    };
  }

  // The vectors that the last call kept, with a few more, are a good guess at the next.
  void prox_nearby(Chunk /*chunk*/, Vector& z, const Vector& steps) const override {
    constexpr Index kSpare = 8;
    const double threshold = weight_ * steps[0];
    Svd svd;
    for (Index count = std::max(guess_.cols(), 2 * kSpare);; count *= 2) {
      if (3 * count > std::min(rows_, columns_)) {
        svd = leading_svd(as_matrix(z), threshold);
        break;
      }
      MatrixXd guess = random_matrix(columns_, count, count);
      if (guess_.size() > 0) guess.leftCols(guess_.cols()) = guess_;
      svd = partial_svd(as_matrix(z), guess);
      if (!(svd.values[count - 1] > threshold)) break;
      guess_ = svd.right;
    }
    const Index rank = (svd.values.array() > threshold).count();
    guess_ = random_matrix(columns_, rank + kSpare, rank);
    const Index kept = std::min(guess_.cols(), svd.right.cols());
    guess_.leftCols(kept) = svd.right.leftCols(kept);
    shrink(svd, threshold, z, nullptr);
  }

  double work() const override { return svd_work(rows_, columns_); }
  Coupling coupling() const override { return Coupling::all; }
  bool has_derivative() const override { return false; }

 private:
  struct Known {
    Vector x;
    double value = 0;
  };

  Eigen::Map<const MatrixXd> as_matrix(const Vector& x) const {
    return {x.data(), rows_, columns_};
  }

  /// A ball then only scales the result. Returns by how much.
  double shrink(const Svd& svd, double threshold, Vector& z, ProxDerivative* derivative) const {
    const Index rank = (svd.values.array() > threshold).count();
    const Vector kept = svd.values.head(rank).array() - threshold;
    z.setConstant(svd.values.hasNaN() ? kNaN : 0);
    if (rank == 0) return 1;
    multiply(svd.left.leftCols(rank) * kept.asDiagonal(), Transpose::no, svd.right.leftCols(rank),
             Transpose::yes, Eigen::Map<MatrixXd>(z.data(), rows_, columns_));
    const double before = z.norm();
    domain_.project(z, derivative);
    const double scale = z.norm() / before;
    known_[0].x = z;
    known_[0].value = weight_ * scale * kept.sum();
    return scale;
  }

  double weight_;
  Index rows_;
  Index columns_;
  const DomainSet& domain_;
  mutable MatrixXd guess_;
  mutable std::array<Known, 2> known_;  ///< the last prox, and the last other point
};

void check_nuclear(const Problem& problem) {
  const Vector shape = problem.regularizer.shape.to_vector();
  demand(shape.size() == 2 && shape.prod() == static_cast<double>(problem.variables),
         "regularizer@shape",
         fmt::format("is [{}], but must be the rows and columns of a matrix of the {} variables",
                     fmt::join(shape, ", "), problem.variables));
  demand(problem.domain.kind == kNoKind || shape_of(problem.domain) == DomainShape::ball, "domain",
         "a nuclear regularizer goes with no domain or a ball; state bounds as a block");
  demand(problem.concave.kind == kNoKind || problem.concave.kind == "l2", "concave",
         "a nuclear regularizer goes with no concave part or l2");
}

const RegularizerKind kNuclear({"nuclear", {"weight", "shape"}, {}, 3},
                               {construct<NuclearNorm>, RegularizerShape::other, true,
                                check_nuclear});

}  // namespace
}  // namespace sesqm
