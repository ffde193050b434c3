#include "data/matrix_rows.h"

#include "support/numbers.h"

namespace sesqm {

void MatrixRows::advance(Rows dotted, const Vector* v, double* z, Rows added, const double* weights,
                         Vector* sum) {
  if (!added.empty()) add_pullback(added, weights, *sum);
  std::fill_n(z, dotted.size(), 0.0);
  if (!dotted.empty()) add_derivative(dotted, *v, z);
}

void MatrixRows::multiply_many(Rows rows, const DenseIn& v, DenseOut z) {
  z.setZero();
  for (Index k = 0; k < z.cols(); ++k)
    line(rows[k]).each([&](int j, double entry) { z.col(k) += entry * v.col(j); });
}

void MatrixRows::add_many(Rows rows, const DenseIn& weights, DenseOut sum) {
  for (Index k = 0; k < weights.cols(); ++k)
    line(rows[k]).each([&](int j, double entry) { sum.col(j) += entry * weights.col(k); });
}

void MatrixRows::add_squares(Rows rows, const double* weights, Vector& sum) {
  for (size_t k = 0; k < rows.size(); ++k)
    line(rows[k]).each([&](int j, double entry) { sum[j] += weights[k] * square(entry); });
}

HessianCost MatrixRows::outer_cost(Index count) const {
  HessianCost cost{.work = traits().is_operator ? kInfinity : traits().bytes};
  for (Row row = 0; row < count; ++row)
    cost.entries += square(static_cast<double>(gradient_entries(row))) / 2;
  return cost;
}

}  // namespace sesqm
