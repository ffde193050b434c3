#include <gtest/gtest.h>

#include "parallel/halo.h"
#include "sesqm/error.h"

namespace sesqm {

TEST(Team, ReducesOverAllRanks) {
  const Team team(MPI_COMM_WORLD);
  EXPECT_EQ(team.sum(team.rank() + 1), team.size() * (team.size() + 1) / 2);
  EXPECT_EQ(team.max(team.rank()), team.size() - 1);
}

TEST(Team, GathersUnequalPartsInRankOrder) {
  const Team team(MPI_COMM_WORLD);
  std::vector<double> expected;
  for (int rank = 0; rank < team.size(); ++rank) expected.insert(expected.end(), rank, rank);
  EXPECT_EQ(team.all_gather(std::vector<double>(team.rank(), team.rank())), expected);
}

TEST(Halo, CopiesExactlyTheNeighboursOnOtherRanks) {
  // A triangle with one edge given twice, a loop and a lone vertex. Five ranks leave one empty.
  const std::vector first = {0, 2, 0, 1, 2};
  const std::vector second = {1, 0, 2, 1, 1};
  Halo halo(Team(MPI_COMM_WORLD), 4, first, second);
  const auto numbers_of = [](Index vertex) { return Vector{{10.0 * vertex, 10.0 * vertex + 1}}; };
  Vector numbers = Vector::Constant(2 * halo.size(), -1);
  for (Index k = 0; k < halo.own().size(); ++k)
    numbers.segment(2 * k, 2) = numbers_of(halo.own().begin + k);
  halo.exchange(2, numbers);
  const bool is_in_triangle = halo.own().begin < 3 && halo.own().size() > 0;
  EXPECT_EQ(halo.size(), (is_in_triangle ? 3 : 0) + (halo.owns(3) ? 1 : 0));
  for (int vertex = 0; is_in_triangle && vertex < 3; ++vertex)
    EXPECT_EQ(numbers.segment(Index{2} * halo.place_of(vertex), 2), numbers_of(vertex));
}

TEST(Team, RefusesToGatherMoreThanACountHolds) {
  const Team team(MPI_COMM_WORLD);
  if (team.size() == 1) GTEST_SKIP() << "one rank has no counts";
  // Narrowed, the last rank's size would be 1. No entry is read before the refusal.
  const double entry = 0;
  const size_t size = 1 + (team.rank() == team.size() - 1 ? size_t{1} << 32 : 0);
  EXPECT_THROW(team.gather({&entry, size}), Error);
}

TEST(Team, OneRanksFailureReachesAllWithItsType) {
  const Team team(MPI_COMM_WORLD);
  try {
    team.together([&] {
      if (team.rank() == team.size() - 1) throw InputError("the last rank's");
    });
    ADD_FAILURE() << "nothing was thrown";
  } catch (const InputError& error) {
    EXPECT_STREQ(error.what(), "the last rank's");
  }
}

}  // namespace sesqm
