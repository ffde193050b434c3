#include "transform/conic/log_matrix.h"

#include <algorithm>

#include "support/buffer.h"

namespace sesqm::conic {

LogMatrix::LogMatrix(const RowMatrix& matrix, Index columns)
    : column_entries_(Vector::Zero(columns)) {
  clear_with_room(columns_, matrix.entries());
  clear_with_room(logs_, matrix.entries());
  for (Index row = 0; row < matrix.rows(); ++row) {
    matrix.each(row, [&](int j, double value) {
      if (value == 0) return;
      columns_.push_back(j);
      logs_.push_back(static_cast<float>(rough_log(value)));
      ++column_entries_[j];
    });
    runs_.push_back(leading_run(std::span<const int>(columns_).subspan(starts_.back())));
    starts_.push_back(std::ssize(logs_));
  }
}

double LogMatrix::sum_of_row(Index row, const Eigen::ArrayXf& columns, double lowest) const {
  const auto floor = static_cast<float>(lowest);
  double sum = 0;
  if (runs_[row] > 0) {
    sum = (run_of(row) + columns.segment(columns_[starts_[row]], runs_[row])).max(floor).sum();
  }
  for (Index e = starts_[row] + runs_[row]; e < starts_[row + 1]; ++e) {
    sum += std::max(logs_[e] + columns[columns_[e]], floor);
  }
  return sum;
}

void LogMatrix::add_row(Index row, double scale, const Eigen::ArrayXf& columns, double lowest,
                        Eigen::ArrayXd& sums) const {
  const auto shift = static_cast<float>(scale);
  const auto floor = static_cast<float>(lowest);
  if (runs_[row] > 0) {
    const int first = columns_[starts_[row]];
    sums.segment(first, runs_[row]) +=
        (run_of(row) + shift).max(floor - columns.segment(first, runs_[row])).cast<double>();
  }
  for (Index e = starts_[row] + runs_[row]; e < starts_[row + 1]; ++e) {
    sums[columns_[e]] += std::max(logs_[e] + shift, floor - columns[columns_[e]]);
  }
}

}  // namespace sesqm::conic
