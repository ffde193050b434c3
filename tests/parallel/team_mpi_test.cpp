#include <gtest/gtest.h>

#include "parallel/team.h"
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
