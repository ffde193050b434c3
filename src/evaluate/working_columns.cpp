#include "evaluate/working_columns.h"

#include "linalg/dense.h"

namespace sesqm {
namespace {

/// Adds up the outer products of lines on some ascending columns.
class RestrictedGram {
 public:
  RestrictedGram(const VectorIn& columns, Index variables, Eigen::MatrixXd& lower)
      : columns_(columns.begin(), columns.end()),
        places_(variables, -1),
        tile_(columns.size(), kLinesAtOnce),
        lower_(lower.setZero(columns.size(), columns.size())) {
    for (int k = 0; k < columns.size(); ++k) places_[columns_[k]] = k;
  }

  void add(const StoredRow& line, double weight) {
    // BLAS is faster for a line that has more than this share of the columns.
    constexpr Index kSparsestForBlas = 5;
    if (!(weight > 0)) return;
    const double root = std::sqrt(weight);
    if (line.run.size() == places_.size()) {
      for (Index k = 0; k < tile_.rows(); ++k) tile_(k, waiting_) = root * line.run[columns_[k]];
      return advance();
    }
    entries_.clear();
    line.each([&](int j, double entry) {
      if (places_[j] >= 0) entries_.emplace_back(places_[j], root * entry);
    });
    if (kSparsestForBlas * std::ssize(entries_) < tile_.rows()) return scatter_pairs();
    tile_.col(waiting_).setZero();
    for (const auto& [k, entry] : entries_) tile_(k, waiting_) = entry;
    advance();
  }

  void flush() {
    if (waiting_ > 0) gram(tile_.leftCols(waiting_), Transpose::no, lower_, 1, 1);
    waiting_ = 0;
  }

 private:
  static constexpr Index kLinesAtOnce = 256;

  void advance() {
    if (++waiting_ == kLinesAtOnce) flush();
  }

  void scatter_pairs() {
    for (auto first = entries_.begin(); first != entries_.end(); ++first) {
      double* const column = lower_.col(first->first).data();
      for (auto other = first; other != entries_.end(); ++other)
        column[other->first] += first->second * other->second;
    }
  }

  std::vector<int> columns_;
  std::vector<int> places_;
  std::vector<std::pair<int, double>> entries_;
  Eigen::MatrixXd tile_;
  Index waiting_ = 0;
  Eigen::MatrixXd& lower_;
};

}  // namespace

void WorkingColumns::find_hessian(const Vector& x_and_columns) {
  const Index variables = local_.overview().variables;
  RestrictedGram sum(x_and_columns.tail(x_and_columns.size() - variables), variables, hessian);
  local_.objective().each_fitted_line(x_and_columns.head(variables),
                                      std::bind_front(&RestrictedGram::add, &sum));
  sum.flush();
  local_.team().sum_to({hessian.data(), static_cast<size_t>(hessian.size())}, 0);
}

void WorkingColumns::each_held_row(const std::function<void(BlockSlice&, Row, Index)>& visit) {
  const auto& slices = local_.lane(0).slices;
  for (size_t s = 0; s < slices.size(); ++s) {
    const Index first = local_.first_row_of_block(local_.block_of(s));
    Row own = 0;
    for (const RowRange& range : slices[s]->function().held()) {
      for (Index row = range.begin; row < range.end; ++row) visit(*slices[s], own++, first + row);
    }
  }
}

void WorkingColumns::gather_rows(const Vector& /*nothing*/) {
  const Overview& overview = local_.overview();
  Eigen::MatrixXd table = Eigen::MatrixXd::Zero(overview.rows, overview.variables + 2);
  SparseRow gradient(overview.variables);
  each_held_row([&](BlockSlice& slice, Row own, Index row) {
    slice.function().gradient(own, gradient);
    for (const int j : gradient.columns()) table(row, j) = gradient[j];
    if (!slice.owns_rows()) return;
    const Interval interval = slice.set().interval(own);
    const double constant = slice.function().constant(own);
    table.row(row).tail(2) << interval.lower - constant, interval.upper - constant;
  });
  local_.team().sum({table.data(), static_cast<size_t>(table.size())});
  rows = {table.leftCols(overview.variables), table.col(overview.variables), table.rightCols(1)};
}

void WorkingColumns::publish(const Vector& y) {
  for (const auto& slice : local_.lane(0).slices) slice->multipliers().clear(0);
  each_held_row([&](BlockSlice& slice, Row own, Index row) {
    if (y[row] != 0) slice.multipliers().append(own, y[row]);
  });
}

}  // namespace sesqm
