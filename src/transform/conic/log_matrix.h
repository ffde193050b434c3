#pragma once

#include <bit>
#include <cstdint>

#include "linalg/row_matrix.h"

namespace sesqm::conic {

/// log2 |value| to within 0.09, from its bits.
inline double rough_log(double value) {
  return static_cast<double>(std::bit_cast<std::int64_t>(std::abs(value))) * 0x1p-52 - 1023;
}

/// The logarithms of a matrix's entries that are not zero, for the many passes of equilibration. A
/// row's first run of consecutive columns is taken by vector code.
class LogMatrix {
 public:
  LogMatrix(const RowMatrix& matrix, Index columns);

  Index entries_of_row(Index row) const { return starts_[row + 1] - starts_[row]; }
  const Vector& entries_of_columns() const { return column_entries_; }
  /// Of each logarithm plus its column's scale, or `lowest` if that is more.
  double sum_of_row(Index row, const Eigen::ArrayXf& columns, double lowest) const;
  /// Adds each logarithm plus the row's scale to its column's sum. With the column's scale too, it
  /// counts as no less than `lowest`.
  void add_row(Index row, double scale, const Eigen::ArrayXf& columns, double lowest,
               Eigen::ArrayXd& sums) const;

 private:
  auto run_of(Index row) const { return Eigen::ArrayXf::Map(&logs_[starts_[row]], runs_[row]); }

  std::vector<Index> starts_{0};
  std::vector<int> runs_;
  std::vector<int> columns_;
  std::vector<float> logs_;
  Vector column_entries_;
};

}  // namespace sesqm::conic
