#pragma once

#include "kinds/sets/interval.h"
#include "sesqm/problem.h"
#include "sesqm/result.h"

namespace sesqm {

/// What one rank holds of a block's set. Rows and pieces are counted within that part.
class SetPart {
 public:
  /// `held` lists this rank's rows, of the block's `rows`. It must not part a piece.
  SetPart(const Set& set, Index rows, std::span<const RowRange> held);

  /// The kind and its scalars. Of the arrays, only `exponent` and `entries` may be read: they are
  /// this part's.
  const Set& description() const { return description_; }
  void set_radius(double radius);

  /// Whether each row has bounds of its own, and no tie to the others.
  bool by_rows() const { return by_rows_; }
  Interval interval(Index row) const {
    return lower_.size() == 0 ? common_ : Interval{lower_[row], upper_[row]};
  }
  /// The interval of all rows; where they differ, one without bounds.
  const Interval& common_interval() const { return common_; }
  /// Interval::h() of the listed rows.
  void measure(std::span<const std::int32_t> rows, const double* c, double* h) const;

  bool is_priced() const { return static_cast<bool>(description_.price); }
  /// Of a row if by_rows(), and else of a piece. Infinite where no violation is allowed.
  double price(Index place) const { return prices_.size() == 0 ? common_price_ : prices_[place]; }

  /// The first row of each piece, and then the count of rows. Empty if the block is one set.
  std::vector<Index> piece_starts;
  /// Whether the user gave each piece as a block of its own.
  bool pieces_are_blocks = false;

 private:
  void read_bounds(const Set& set, std::span<const RowRange> held);
  std::vector<RowRange> find_pieces(const std::vector<Index>& edges,
                                    std::span<const RowRange> held);

  Set description_;
  bool by_rows_;
  Interval common_;
  Vector lower_;
  Vector upper_;
  double common_price_ = kInfinity;
  Vector prices_;
};

/// The first row of each piece of a block, and then `rows`. Empty if the block is one set.
std::vector<Index> piece_edges(const Set& set, Index rows);

}  // namespace sesqm
