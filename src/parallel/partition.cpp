#include "parallel/partition.h"

#include <algorithm>
#include <queue>

namespace sesqm {
namespace {

/// Below this, a block's sweep is quicker than the extra reduction that parting it would cost.
constexpr double kWorthAReduction = 64 << 10;

double bytes_of(const BlockSize& size) { return size.bytes_before(size.rows); }

/// Cutting sends the whole vector round, which pays only if the data is far larger.
constexpr double kBytesToCutByRow = 256;

bool fixed_rows_part_a_piece(const BlockSize& size) {
  Index first = 0;
  return !size.edges.empty() && std::ranges::any_of(size.fixed_rows, [&](Index count) {
    return !std::ranges::binary_search(size.edges, first += count);
  });
}

Layout choose_layout(const BlockSize& size, double fair_share) {
  const double bytes = bytes_of(size);
  if (!size.fixed_rows.empty()) {
    if (std::ranges::max(size.fixed_rows) == size.rows) return Layout::whole;
    return size.tie == BlockSize::Tie::tight || fixed_rows_part_a_piece(size) ? Layout::cut
                                                                              : Layout::dealt;
  }
  if (size.grain > 0) {
    const bool parts = size.grain < size.rows && size.tie != BlockSize::Tie::tight;
    return parts ? Layout::dealt : Layout::whole;
  }
  const double large = std::max(kWorthAReduction, fair_share / 4);
  const double worth_cutting = kBytesToCutByRow * static_cast<double>(size.rows);
  if (size.cuttable_row_bytes > large || size.sample_bytes > std::max(large, worth_cutting)) {
    return Layout::cut;
  }
  if (size.tie == BlockSize::Tie::none) {
    const double most_whole =
        size.is_objective ? std::min(kWorthAReduction, fair_share / 8) : fair_share / 8;
    return bytes > most_whole ? Layout::dealt : Layout::whole;
  }
  if (bytes <= large) return Layout::whole;
  if (size.tie == BlockSize::Tie::by_scalars) return Layout::dealt;
  return bytes > worth_cutting ? Layout::cut : Layout::whole;
}

std::vector<Tile> even_tiles(const BlockSize& size, Index count) {
  std::vector<Tile> tiles;
  const auto edge = [&](Index row) {
    return size.edges.empty() ? row : *std::ranges::lower_bound(size.edges, row);
  };
  double before = 0;
  for (Index k = 0; k < count; ++k) {
    const Index grain = std::max<Index>(size.grain, 1);
    const RowRange even = even_share(size.rows / grain, k, count);
    const RowRange rows = {edge(grain * even.begin), edge(grain * even.end)};
    const double through = size.bytes_before(rows.end);
    tiles.push_back({rows, static_cast<int>(k), std::max(through - before, 0.0)});
    before = through;
  }
  return tiles;
}

std::vector<Tile> fixed_tiles(const BlockSize& size) {
  std::vector<Tile> tiles;
  Index first = 0;
  for (int rank = 0; rank < std::ssize(size.fixed_rows); ++rank) {
    const Index count = size.fixed_rows[rank];
    if (count > 0) tiles.push_back({{first, first + count}, rank, 0});
    first += count;
  }
  return tiles;
}

/// Hands work to whichever rank has least so far.
class Dealer {
 public:
  explicit Dealer(int ranks) {
    for (int rank = 0; rank < ranks; ++rank) loads_.emplace(0.0, rank);
  }

  int take(double work) {
    const auto [load, rank] = loads_.top();
    loads_.pop();
    loads_.emplace(load + work, rank);
    return rank;
  }

 private:
  using Load = std::pair<double, int>;
  std::priority_queue<Load, std::vector<Load>, std::greater<>> loads_;
};

Index dealt_tile_count(const BlockSize& size, int ranks) {
  constexpr double kTileBytes = 512 << 10;
  const double by_size = std::clamp(bytes_of(size) / kTileBytes / ranks, 32.0, 256.0);
  return std::min(size.rows, static_cast<Index>(by_size) * ranks);
}

}  // namespace

std::vector<RowRange> Placement::rows_of(int rank) const {
  std::vector<RowRange> ranges;
  for (const Tile& tile : tiles) {
    if (tile.rank != rank || tile.rows.size() == 0) continue;
    if (!ranges.empty() && ranges.back().end == tile.rows.begin) {
      ranges.back().end = tile.rows.end;
    } else {
      ranges.push_back(tile.rows);
    }
  }
  return ranges;
}

std::vector<Placement> partition(const std::vector<BlockSize>& sizes, int ranks) {
  double total = 0;
  for (const BlockSize& size : sizes) total += bytes_of(size);
  std::vector<Placement> placements(sizes.size());
  std::vector<std::pair<double, Tile*>> whole;
  std::vector<Tile*> dealt;
  for (size_t b = 0; b < sizes.size(); ++b) {
    const BlockSize& size = sizes[b];
    auto& [layout, tiles] = placements[b];
    if (size.rows == 0) continue;
    layout = ranks == 1 ? Layout::whole : choose_layout(size, total / ranks);
    if (!size.fixed_rows.empty()) {
      tiles = fixed_tiles(size);
    } else if (layout == Layout::whole) {
      tiles = even_tiles(size, 1);
      whole.emplace_back(tiles.front().bytes + size.set_work, tiles.data());
    } else if (layout == Layout::dealt && size.grain == 0) {
      tiles = even_tiles(size, dealt_tile_count(size, ranks));
      for (Tile& tile : tiles) dealt.push_back(&tile);
    } else {
      tiles = even_tiles(size, ranks);
    }
  }
  // The largest go first, and the small tiles fill the gaps.
  std::ranges::stable_sort(whole, std::greater<>(), [](const auto& item) { return item.first; });
  Dealer dealer(ranks);
  for (const auto& [work, tile] : whole) tile->rank = dealer.take(work);
  for (Tile* tile : dealt) tile->rank = dealer.take(tile->bytes);
  return placements;
}

void broadcast(std::vector<Placement>& placements, const Team& team) {
  std::vector<double> numbers;
  const auto put = [&](auto... values) { (numbers.push_back(static_cast<double>(values)), ...); };
  for (const Placement& placement : placements) {
    put(placement.layout, placement.tiles.size());
    for (const Tile& tile : placement.tiles)
      put(tile.rows.begin, tile.rows.end, tile.rank, tile.bytes);
  }
  if (!team.leads()) numbers.clear();
  numbers = team.all_gather(numbers);
  placements.clear();
  auto next = numbers.begin();
  const auto whole_number = [&] { return static_cast<Index>(*next++); };
  while (next != numbers.end()) {
    Placement& placement = placements.emplace_back();
    placement.layout = static_cast<Layout>(whole_number());
    placement.tiles.resize(whole_number());
    for (Tile& tile : placement.tiles) {
      tile = {{whole_number(), whole_number()}, static_cast<int>(whole_number()), *next++};
    }
  }
}

}  // namespace sesqm
