#include "terms/packed_hessian.h"

namespace sesqm {

PackedHessian::PackedHessian(int order, const Vector& x, HessianSum& sum)
    : order_(order), x_(x), sum_(sum) {
  if (order > 2) half_.setZero(x.size(), x.size());
}

void PackedHessian::add_line(std::span<const int> head, const Vector& coefficients) {
  if (order_ > 2) return add_line_of_pairs(head, coefficients);
  const Index j = head.back();
  for (Index k = 0; k < coefficients.size(); ++k) {
    sum_.add(j + k, j, (k == 0 ? 2 : 1) * coefficients[k]);
  }
}

// The line is the head's product times a quadratic, so the product rule gives three parts.
void PackedHessian::add_line_of_pairs(std::span<const int> head, const Vector& coefficients) {
  const Index variables = x_.size();
  const double product = product_without(head, -1, -1);
  slope_.setZero(variables);
  for (Index j = head.back(), at = 0; j < variables; at += variables - j, ++j) {
    const auto with_j = coefficients.segment(at, variables - j);
    half_.col(j).tail(with_j.size()) += product * with_j;
    slope_.tail(with_j.size()) += x_[j] * with_j;
    slope_[j] += with_j.dot(x_.tail(with_j.size()));
  }
  const double quadratic = slope_.dot(x_) / 2;
  for (Index slot = 0; slot < std::ssize(head); ++slot) {
    half_.col(head[slot]) += product_without(head, slot, -1) * slope_;
    for (Index other = 0; other < slot; ++other) {
      half_(head[slot], head[other]) += product_without(head, slot, other) * quadratic;
    }
  }
}

double PackedHessian::product_without(std::span<const int> head, Index slot, Index other) const {
  double product = 1;
  for (Index k = 0; k < std::ssize(head); ++k) {
    if (k != slot && k != other) product *= x_[head[k]];
  }
  return product;
}

void PackedHessian::finish() {
  for (Index j = 0; j < half_.cols(); ++j) {
    for (Index i = j; i < half_.rows(); ++i) sum_.add(i, j, half_(i, j) + half_(j, i));
  }
}

}  // namespace sesqm
