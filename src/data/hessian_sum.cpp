#include "data/hessian_sum.h"

#include <utility>

#include "linalg/dense.h"

namespace sesqm {

namespace {

/// BLAS is faster for a row that has more than one in so many of the columns.
constexpr Index kSparsestForBlas = 5;

}  // namespace

HessianSum::HessianSum(Index variables, bool dense, Precision precision)
    : variables_(variables), is_dense_(dense), precision_(precision) {
  if (dense) dense_.setZero(variables, variables);
}

void HessianSum::add_outer(const SparseRow& row, double weight) {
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

void HessianSum::add_outer(const StoredRow& row, double weight) {
  if (weight == 0) return;
  if (std::ssize(row.run) == variables_) return add_outer(row.run_values().matrix(), weight);
  if (is_dense() && kSparsestForBlas * row.size() > variables_) {
    auto outer = next_outer(weight < 0).setZero();
    row.each(
        [&, root = std::sqrt(std::abs(weight))](int j, double entry) { outer[j] = root * entry; });
  } else if (is_dense() && row.run.empty()) {
    for (Index a = 0; a < row.size(); ++a) {
      double* const column = dense_.col(row.other_columns[a]).data();
      const double scaled = weight * row.other_values[a];
      for (Index b = a; b < row.size(); ++b)
        column[row.other_columns[b]] += scaled * row.other_values[b];
    }
  } else {
    row.each([&](int j, double first) {
      row.each([&](int i, double second) {
        if (i >= j) add(i, j, weight * first * second);
      });
    });
  }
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
  if (single_.size() > 0) dense_ += std::exchange(single_, {}).cast<double>();
  return dense_;
}

const std::vector<double>& HessianSum::entries() {
  const Eigen::MatrixXd lower = std::move(dense());
  for (Index j = 0; j < lower.cols(); ++j) {
    for (Index i = j; i < lower.rows(); ++i) add(i, j, lower(i, j));
  }
  return entries_;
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
  if (count == 0) return;
  if (dense_.size() == 0) dense_.setZero(variables_, variables_);
  const auto rows = columns.leftCols(std::exchange(count, 0));
  if (precision_ != Precision::single)
    return gram(rows, Transpose::no, dense_, negative ? -1 : 1, 1);
  if (single_.size() == 0) single_.setZero(variables_, variables_);
  add_gram(rows.cast<float>(), single_, negative ? -1 : 1);
}

}  // namespace sesqm
