#pragma once

#include <utility>
#include <vector>

#include "linalg/dense.h"

namespace sesqm {

/// Adds up the outer products of lines in a lower triangle, the dense ones a tile at a time.
class OuterSum {
 public:
  using Entries = std::vector<std::pair<int, double>>;  ///< by ascending columns

  OuterSum(Eigen::Index width, Eigen::MatrixXd& lower)
      : tile_(width, kLinesAtOnce), lower_(lower.setZero(width, width)) {}

  template <class Line>
  void add_dense(const Line& line) {
    tile_.col(waiting_) = line;
    advance();
  }

  void add_sparse(const Entries& entries) {
    // BLAS is faster for a line that has more than this share of the columns.
    constexpr Eigen::Index kSparsestForBlas = 5;
    if (kSparsestForBlas * std::ssize(entries) < tile_.rows()) return scatter_pairs(entries);
    tile_.col(waiting_).setZero();
    for (const auto& [k, entry] : entries) tile_(k, waiting_) = entry;
    advance();
  }

  /// Completes the sum.
  void flush() {
    if (waiting_ > 0) gram(tile_.leftCols(waiting_), Transpose::no, lower_, 1, 1);
    waiting_ = 0;
  }

 private:
  static constexpr Eigen::Index kLinesAtOnce = 256;

  void advance() {
    if (++waiting_ == kLinesAtOnce) flush();
  }

  void scatter_pairs(const Entries& entries) {
    for (auto first = entries.begin(); first != entries.end(); ++first) {
      double* const column = lower_.col(first->first).data();
      for (auto other = first; other != entries.end(); ++other)
        column[other->first] += first->second * other->second;
    }
  }

  Eigen::MatrixXd tile_;
  Eigen::Index waiting_ = 0;
  Eigen::MatrixXd& lower_;
};

}  // namespace sesqm
