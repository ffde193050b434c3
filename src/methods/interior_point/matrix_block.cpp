#include "methods/interior_point/matrix_block.h"

#include <algorithm>
#include <map>
#include <numbers>

#include "linalg/dense.h"
#include "support/deadline.h"
#include "support/numbers.h"

namespace sesqm::interior {

MatrixBlock::MatrixBlock(const RowMatrix& jacobian, Index first_row, int side) : side_(side) {
  std::map<int, std::vector<Entry>> by_variable;
  for (int i = 0; i < side; ++i) {
    for (int j = 0; j <= i; ++j) {
      jacobian.each(first_row++, [&](int variable, double value) {
        by_variable[variable].push_back({i, j, value / (i == j ? 2 : std::numbers::sqrt2)});
      });
    }
  }
  for (const auto& listed : by_variable) variables_.push_back(listed.first);
  std::ranges::stable_sort(variables_, std::greater<>(),
                           [&](int variable) { return by_variable[variable].size(); });
  for (const int variable : variables_) {
    entries_.insert(entries_.end(), by_variable[variable].begin(), by_variable[variable].end());
    starts_.push_back(std::ssize(entries_));
  }
  for (Index j = 0; j < std::ssize(variables_); ++j) {
    const Index touched = std::min<Index>(side, 2 * (starts_[j + 1] - starts_[j]));
    work_ += std::min(dense_work(touched) + sparse_work(j, 0), sparse_work(j, touched));
  }
}

double MatrixBlock::dense_work(Index touched) const { return square(side_) * (touched + 10.0); }

double MatrixBlock::sparse_work(Index j, Index touched) const {
  return static_cast<double>(starts_.back() - starts_[j]) * (40 + 20.0 * touched);
}

void MatrixBlock::factor_product(Index j, const Eigen::MatrixXd& p, const Eigen::MatrixXd& q) {
  place_.assign(side_, -1);
  touched_ = 0;
  const auto add = [&](int row, int column, double value) {
    if (place_[row] < 0) {
      place_[row] = static_cast<int>(touched_++);
      left_.col(place_[row]) = p.col(row);
      right_.col(place_[row]).setZero();
    }
    right_.col(place_[row]) += value * q.col(column);
  };
  for (Index e = starts_[j]; e < starts_[j + 1]; ++e) {
    add(entries_[e].row, entries_[e].column, entries_[e].value);
    add(entries_[e].column, entries_[e].row, entries_[e].value);
  }
}

template <class Element>
void MatrixBlock::pair_with_later(Index j, Element element) {
  for (Index i = j; i < block_.rows(); ++i) {
    double sum = 0;
    for (Index e = starts_[i]; e < starts_[i + 1]; ++e) {
      const auto& [row, column, value] = entries_[e];
      sum += value * (element(row, column) + element(column, row));
    }
    block_(i, j) = sum;
  }
}

const Eigen::MatrixXd& MatrixBlock::form(const Eigen::MatrixXd& p, const Eigen::MatrixXd& q) {
  constexpr int kSideWorthAClock = 20;
  block_.resize(std::ssize(variables_), std::ssize(variables_));
  left_.resize(side_, side_);
  right_.resize(side_, side_);
  Eigen::MatrixXd product(side_, side_);
  for (Index j = 0; j < block_.cols(); ++j) {
    if (side_ > kSideWorthAClock) check_deadline();
    factor_product(j, p, q);
    if (dense_work(touched_) + sparse_work(j, 0) < sparse_work(j, touched_)) {
      multiply(left_.leftCols(touched_), Transpose::no, right_.leftCols(touched_), Transpose::yes,
               product);
      pair_with_later(j, [&](int row, int column) { return product(row, column); });
      continue;
    }
    pair_with_later(j, [&](int row, int column) {
      double sum = 0;
      for (Index k = 0; k < touched_; ++k) sum += left_(row, k) * right_(column, k);
      return sum;
    });
  }
  return block_;
}

}  // namespace sesqm::interior
