#include "parallel/partition.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <random>

namespace sesqm::test {
namespace {

using Tie = BlockSize::Tie;

BlockSize equal_rows(Index rows, double row_bytes, Tie tie = Tie::none) {
  BlockSize size;
  size.rows = rows;
  size.tie = tie;
  size.bytes_before = [=](Index row) { return row_bytes * static_cast<double>(row); };
  return size;
}

/// The fullest rank's bytes over the mean.
double imbalance_of(const std::vector<BlockSize>& sizes, int ranks) {
  const std::vector<Placement> placements = partition(sizes, ranks);
  std::vector<double> bytes(ranks);
  for (size_t b = 0; b < sizes.size(); ++b) {
    for (int rank = 0; rank < ranks; ++rank) {
      for (const RowRange& range : placements[b].rows_of(rank)) {
        bytes[rank] += sizes[b].bytes_before(range.end) - sizes[b].bytes_before(range.begin);
      }
    }
  }
  return std::ranges::max(bytes) * ranks / std::accumulate(bytes.begin(), bytes.end(), 0.0);
}

}  // namespace

TEST(Partition, PlacesEachRowOnce) {
  std::mt19937 bits(1);
  for (int trial = 0; trial < 200; ++trial) {
    const int ranks = 1 + trial % 9;
    std::vector<BlockSize> sizes(bits() % 5);
    for (BlockSize& size : sizes) {
      const double row_bytes = 8 << bits() % 16;
      size = equal_rows(bits() % (1 << bits() % 10), row_bytes, static_cast<Tie>(bits() % 3));
      if (bits() % 2 == 0) size.cuttable_row_bytes = row_bytes;
    }
    const std::vector<Placement> placements = partition(sizes, ranks);
    ASSERT_EQ(placements.size(), sizes.size());
    for (size_t b = 0; b < sizes.size(); ++b) {
      std::vector<int> holders(sizes[b].rows);
      for (int rank = 0; rank < ranks; ++rank) {
        for (const RowRange& range : placements[b].rows_of(rank)) {
          for (Index row = range.begin; row < range.end; ++row) ++holders.at(row);
        }
      }
      EXPECT_EQ(std::ranges::count(holders, 1), sizes[b].rows);
      EXPECT_FALSE(sizes[b].tie == Tie::tight && placements[b].layout == Layout::dealt);
    }
  }
}

TEST(Partition, BalancesRowsOfUnequalLengthAndManySmallCones) {
  BlockSize growing = equal_rows(100000, 0);
  growing.bytes_before = [](Index row) { return static_cast<double>(row * row); };
  const std::vector<BlockSize> cones(3000, equal_rows(4, 800, Tie::by_scalars));
  std::vector<BlockSize> mixed = cones;
  mixed.push_back(equal_rows(5000, 8000));
  for (const int ranks : {2, 3, 7, 64}) {
    EXPECT_LE(imbalance_of({equal_rows(5000, 8e5)}, ranks), 1.05) << ranks;
    EXPECT_LE(imbalance_of({growing}, ranks), 1.05) << ranks;
    EXPECT_LE(imbalance_of(cones, ranks), 1.05) << ranks;
    EXPECT_LE(imbalance_of(mixed, ranks), 1.05) << ranks;
    for (const Placement& cone : partition(cones, ranks)) ASSERT_EQ(cone.layout, Layout::whole);
  }
}

TEST(Partition, CutsFewHugeRowsButDealsMany) {
  const auto layout_of = [](Index rows, int ranks) {
    BlockSize size = equal_rows(rows, 1e8);
    size.cuttable_row_bytes = 1e8;
    return partition({size}, ranks).front().layout;
  };
  EXPECT_EQ(layout_of(1, 1), Layout::whole);
  EXPECT_EQ(layout_of(1, 4), Layout::cut);
  EXPECT_EQ(layout_of(5, 4), Layout::cut);
  EXPECT_EQ(layout_of(500, 4), Layout::dealt);
}

TEST(Partition, PartsNeighboursSinceTheyAreOftenActiveTogether) {
  const Placement placement = partition({equal_rows(10000, 8000)}, 4).front();
  for (int rank = 0; rank < 4; ++rank) {
    Index of_first_thousand = 0;
    for (const RowRange& range : placement.rows_of(rank)) {
      of_first_thousand += std::max<Index>(0, std::min<Index>(range.end, 1000) - range.begin);
    }
    EXPECT_NEAR(of_first_thousand, 250, 100);
  }
}

TEST(Partition, DealsAnObjectiveThatIsSmallBesideTheRows) {
  BlockSize objective = equal_rows(100, 8000);
  objective.is_objective = true;
  const Placement placement = partition({objective, equal_rows(500, 8e5)}, 2).front();
  Index on_first = 0;
  for (const RowRange& range : placement.rows_of(0)) on_first += range.size();
  EXPECT_NEAR(on_first, 50, 2);
}

TEST(Partition, LeavesTheUsersRowsWhereTheyAre) {
  BlockSize size = equal_rows(7, 8);
  size.fixed_rows = {0, 5, 0, 2};
  const Placement placement = partition({size}, 4).front();
  EXPECT_TRUE(placement.rows_of(0).empty() && placement.rows_of(2).empty());
  EXPECT_EQ(placement.rows_of(1).at(0).size(), 5);
  EXPECT_EQ(placement.rows_of(3).at(0).begin, 5);
}

TEST(EvenShare, DoesNotOverflow) {
  constexpr Index kCount = Index{1} << 62;
  EXPECT_EQ(even_share(kCount, 999, 1000).end, kCount);
  EXPECT_EQ(even_share(kCount, 998, 1000).end, even_share(kCount, 999, 1000).begin);
}

}  // namespace sesqm::test
