#include "data/hessian_sum.h"

#include "linalg/dense.h"

namespace sesqm {

HessianSum::HessianSum(Index variables, bool dense, bool may_be_rough)
    : variables_(variables), may_be_rough_(may_be_rough) {
  if (dense) dense_.setZero(variables, variables);
}

void HessianSum::add_outer(const SparseRow& row, double weight) {
  // BLAS does a dense row's products in the time of a fiftieth as many scattered ones.
  constexpr Index kSparsestForBlas = 7;
  const auto columns = row.columns();
  if (is_dense() && kSparsestForBlas * std::ssize(columns) > variables_) {
    auto outer = next_outer(weight < 0).setZero();
    const double root = std::sqrt(std::abs(weight));
    for (const int j : columns) outer[j] = root * row[j];
    return;
  }
  for (size_t a = 0; a < columns.size(); ++a) {
    const double scaled = weight * row[columns[a]];
    for (size_t b = 0; b <= a; ++b) add(columns[a], columns[b], scaled * row[columns[b]]);
  }
}

void HessianSum::add_outer(std::span<const double> row, double weight) {
  next_outer(weight < 0) =
      std::sqrt(std::abs(weight)) * Eigen::Map<const Vector>(row.data(), variables_);
}

void HessianSum::add_by_columns(const std::function<void(const Vector&, Vector&)>& multiply) {
  Vector unit = Vector::Zero(variables_);
  Vector column(variables_);
  for (Index j = 0; j < variables_; ++j) {
    unit[j] = 1;
    column.setZero();
    multiply(unit, column);
    unit[j] = 0;
    for (Index i = 0; i < variables_; ++i) add(i, j, i == j ? column[i] : column[i] / 2);
  }
}

Eigen::MatrixXd& HessianSum::dense() {
  for (const bool negative : {false, true}) flush_outers(negative);
  return dense_;
}

Eigen::MatrixXd::ColXpr HessianSum::next_outer(bool negative) {
  constexpr Index kOutersAtOnce = 256;
  Outers& outers = outers_[negative ? 1 : 0];
  outers.columns.resize(variables_, kOutersAtOnce);
  if (outers.count == kOutersAtOnce) flush_outers(negative);
  return outers.columns.col(outers.count++);
}

void HessianSum::flush_outers(bool negative) {
  auto& [columns, count] = outers_[negative ? 1 : 0];
  if (count > 0) gram(columns.leftCols(count), Transpose::no, dense_, negative ? -1 : 1, 1);
  count = 0;
}

}  // namespace sesqm
