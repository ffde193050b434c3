// Which rank holds which rows.
#pragma once

#include <functional>
#include <vector>

#include "parallel/team.h"

namespace sesqm {

/// What the partition needs to know of a block.
struct BlockSize {
  enum class Tie {
    none,        ///< each row stands alone
    by_scalars,  ///< its set can work across ranks
    tight,       ///< its set needs the whole vector
  };

  Index rows = 0;
  Tie tie = Tie::none;
  /// The data of the rows before a given one.
  std::function<double(Index row)> bytes_before;
  double cuttable_row_bytes = 0;  ///< of each row, in terms whose coefficients can be cut
  double set_work = 0;            ///< in bytes that could be streamed in that time
  std::vector<Index> fixed_rows;  ///< by rank, where the user has placed them
  /// If its rows come in pieces that must not be parted: the first of each, and then `rows`.
  std::vector<Index> edges;
  double sample_bytes = 0;  ///< in losses, whose samples may all add to one row
  /// Models read the objective many times for each reading of the rows, so no number of those on
  /// other ranks makes up for it.
  bool is_objective = false;
  /// Of an operator: so many rows can only be had together, and a rank's rows must adjoin.
  Index grain = 0;
};

enum class Layout {
  whole,  ///< on one rank
  dealt,  ///< in tiles of rows, dealt round so that neighbours, often active together, part
  cut,    ///< every rank has a piece of the coefficients, and all of the summed values
};

struct Tile {
  RowRange rows;
  int rank = 0;
  double bytes = 0;
};

struct Placement {
  Layout layout = Layout::whole;
  std::vector<Tile> tiles;  ///< in row order; for `cut`, the rows of terms that cannot be cut

  std::vector<RowRange> rows_of(int rank) const;
};

std::vector<Placement> partition(const std::vector<BlockSize>& sizes, int ranks);

/// Gives every rank the placements of rank 0.
void broadcast(std::vector<Placement>& placements, const Team& team);

}  // namespace sesqm
