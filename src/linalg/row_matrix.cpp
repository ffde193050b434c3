#include "linalg/row_matrix.h"

#include <algorithm>
#include <utility>

#include "support/buffer.h"
#include "support/deadline.h"

namespace sesqm {

void RowMatrix::end_row() {
  // Every long building of a matrix comes by here.
  constexpr Index kEntriesBetweenChecks = 1 << 20;
  if (entries() / kEntriesBetweenChecks != starts_.back() / kEntriesBetweenChecks) check_deadline();
  check_deadline_at(rows());
  runs_.push_back(leading_run(std::span<const int>(columns_).subspan(starts_.back())));
  starts_.push_back(entries());
}

void RowMatrix::reserve(Index entries) {
  clear_with_room(columns_, entries);
  clear_with_room(values_, entries);
}

void RowAssembler::move_row_to(RowMatrix& matrix, const RowMatrix& earlier) {
  if (matrix.rows() < earlier.rows()) {
    for (const int column : earlier.columns(matrix.rows())) add(column, 0);
  }
  if (!std::ranges::is_sorted(columns_)) std::ranges::sort(columns_);
  for (const int column : columns_) {
    matrix.append(column, std::exchange(values_[column], 0.0));
    listed_[column] = 0;
  }
  columns_.clear();
  matrix.end_row();
}

}  // namespace sesqm
