#include "evaluate/tail_rows.h"

#include <algorithm>

#include "support/chunks.h"

namespace sesqm {

TailRows::TailRows(const BlockFunction& function, const SetPart& set, bool screening)
    : screen_(function, set, screening && function.traits().affine), values_(function.rows()) {}

void TailRows::read(const Vector& x, BlockFunction& function) {
  x_ = x;
  function.move_to(x_);
  screen_.select(x, 0, function, read_);
  function.values(read_, values_.data());
}

void TailRows::list(double level, const ListedMultipliers& centre, BlockFunction& function,
                    std::vector<Row>& rows, Vector& values) {
  if (std::ssize(read_) < function.rows() &&
      (floor_ == -kInfinity || !std::ranges::includes(read_, centre.rows))) {
    screen_.forget();
    read(x_, function);
  }
  level = std::max(level, floor_);
  // First their places, so that the values need no more room than they take.
  rows.resize(read_.size() + 1);
  size_t count = 0;
  size_t next = 0;
  for (Row k = 0; k < std::ssize(read_); ++k) {
    const bool is_centred = next < centre.rows.size() && centre.rows[next] == read_[k];
    next += static_cast<size_t>(is_centred);
    rows[count] = k;
    count += static_cast<size_t>(is_centred || !(values_[k] < level));
  }
  rows.resize(count);
  values = values_(rows);
  for (Row& row : rows) row = read_[row];
}

bool TailRows::reach_down_to(double level) {
  if (level >= floor_ || floor_ == -kInfinity) return true;
  forget();
  return false;
}

void TailRows::settle(double floor, const ListedMultipliers& centre, BlockFunction& function) {
  if (floor > floor_) floor_ = floor;
  Vector heights;
  each_chunk(std::ssize(read_), [&](Chunk chunk) {
    heights = chunk.of(values_).array() - floor_;
    screen_.record(Rows(read_).subspan(chunk.first, chunk.size), heights.data(), function);
  });
  screen_.hold(centre.rows);
}

void TailRows::forget() {
  floor_ = -kInfinity;
  screen_.forget();
}

}  // namespace sesqm
