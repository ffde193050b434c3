#include "kinds/sets/coupled_set.h"

#include <fmt/format.h>

#include <numbers>
#include <numeric>

#include "kinds/checked_read.h"
#include "linalg/dense.h"

namespace sesqm {

Vector sample_of(Vector ones, double most) {
  const double count = ones.sum();
  if (count <= most) return ones;
  // Multiples of the golden ratio fall in step with no pattern of the rows.
  double phase = 0;
  for (double& one : ones) {
    if (one == 0) continue;
    one = phase < most / count ? 1 : 0;
    phase += std::numbers::phi - 1;
    phase -= phase >= 1 ? 1 : 0;
  }
  return count / ones.sum() * ones;
}

void CoupledSet::differentiate(const Vector& z, Vector& v) {
  const DiagonalPlusLowRank matrix = derivative(z, kInfinity).value();
  Vector product = matrix.diagonal.cwiseProduct(v);
  for (const auto& [weight, outer] : matrix.outers)
    product += weight * spread_.sum_of(outer.dot(v)) * outer;
  v.swap(product);
}

void CoupledSet::sandwich(const Vector& z, const Eigen::SparseMatrix<double>& jacobian,
                          Eigen::MatrixXd& product) {
  product.resize(jacobian.cols(), jacobian.cols());
  const bool is_dense = 16 * jacobian.nonZeros() > jacobian.rows() * jacobian.cols();
  Eigen::MatrixXd turned(jacobian.rows(), is_dense ? jacobian.cols() : 0);
  Vector column;
  for (Index j = 0; j < jacobian.cols(); ++j) {
    column = jacobian.col(j);
    differentiate(z, column);
    if (is_dense) {
      turned.col(j) = column;
    } else {
      for (Index i = j; i < jacobian.cols(); ++i) product(i, j) = jacobian.col(i).dot(column);
    }
  }
  if (is_dense) multiply(Eigen::MatrixXd(jacobian), Transpose::yes, turned, Transpose::no, product);
}

std::optional<Interval> interval_of(const Set& set) {
  const SetTraits traits = traits_of(set);
  return traits.shape == SetShape::interval ? std::optional(traits.interval) : std::nullopt;
}

double work_of(const Set& set, Index rows) {
  const auto work = traits_of(set).work;
  if (work == nullptr) return 0;
  if (!set.sizes) return work(rows);
  double sum = 0;
  for (const double size : set.sizes.to_vector()) sum += work(static_cast<Index>(size));
  return sum;
}

void validate_rows(const Set& set, Index rows, const std::string& place) {
  double total = 0;
  in_slabs(set.sizes.size(), [&](Index first, std::span<double> sizes) {
    set.sizes.read(first, sizes);
    total = std::reduce(sizes.begin(), sizes.end(), total);
  });
  demand(set.sizes.size() != 1 || total >= static_cast<double>(rows), place + "/sizes",
         fmt::format("pieces of {} cannot add up to the block's {} rows", total, rows));
  demand(!set.sizes || total == static_cast<double>(rows), place + "/sizes",
         fmt::format("add up to {}, but the block has {} rows", total, rows));
  if (const auto check = SetKind::named(set.kind).check) check(set, rows, place);
}

}  // namespace sesqm
