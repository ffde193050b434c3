#include <sys/resource.h>

#include <numeric>

#include "generate/generate.h"
#include "io/checkpoint.h"
#include "io/scratch.h"
#include "sesqm/files.h"
#include "support/numbers.h"

namespace sesqm::file_tests {

class CheckpointFile : public testing::Test {
 protected:
  /// The spread vector counts from 0, and its entries are dealt out to the ranks in turn.
  void write(const std::string& file, const Team& writers) const {
    std::vector<double> values(4);
    std::iota(values.begin(), values.end(), 0);
    SpreadVector spread{"y/b", 4, {}, {}};
    for (Index i = writers.rank(); i < 4; i += writers.size()) {
      spread.held.push_back({i, i + 1});
      spread.values.emplace_back(&values[i], 1);
    }
    write_checkpoint(file, identity, writers.leads() ? state : NamedNumbers(), {spread}, writers);
  }

  void expect_whole(const Checkpoint& checkpoint, const Team& readers) const {
    EXPECT_EQ(checkpoint.state, readers.leads() ? state : NamedNumbers());
    ASSERT_EQ(checkpoint.spread.size(), 1);
    EXPECT_THAT(entries_of(checkpoint.spread.at("y/b")), testing::ElementsAre(0, 1, 2, 3));
  }

  const Team team{MPI_COMM_WORLD};
  const Scratch folder{team};
  const std::string path = folder / "checkpoint.h5";
  const CheckpointIdentity identity{"paper", 0xfedcba9876543210};
  NamedNumbers state = {{"a", {1.5, -kInfinity}}, {"a/b.%", {}}, {"/", {2}}};
};

TEST_F(CheckpointFile, IsTheSameOnAnyRankCount) {
  write(path, team);
  expect_whole(read_checkpoint(path, identity, team), team);
  const std::string alone = folder / std::to_string(team.rank());
  write(alone, Team());
  EXPECT_TRUE(bytes_of(alone) == bytes_of(path));
}

TEST_F(CheckpointFile, KeepsNaN) {
  state = {{"x", {kNaN}}};
  write(path, team);
  EXPECT_TRUE(std::isnan(read_checkpoint(path, identity, Team()).state.at("x").at(0)));
}

TEST_F(CheckpointFile, RefusesAnotherIdentity) {
  write(path, team);
  const auto reading = [&](const CheckpointIdentity& as) {
    return [=, this] { read_checkpoint(path, as, team); };
  };
  EXPECT_THAT(reading({"recentred", identity.fingerprint}), fails_with("paper, not recentred"));
  EXPECT_THAT(reading({"paper", 1}), fails_with("other data"));
}

TEST_F(CheckpointFile, NoDamageGoesUnseen) {
  write(path, team);
  const std::string whole = bytes_of(path);
  const std::string copy = folder / std::to_string(team.rank());
  for (size_t at = team.rank(); at < whole.size(); at += team.size()) {
    SCOPED_TRACE(at);
    if ((whole.size() - at) % 16 == 1) {
      write_bytes(copy, whole.substr(0, at));
      EXPECT_THROW(read_checkpoint(copy, identity, Team()), InputError);
    }
    std::string flipped = whole;
    flipped[at] = static_cast<char>(flipped[at] ^ (1 << at % 8));
    write_bytes(copy, flipped);
    try {
      // Only a byte that holds nothing may pass.
      expect_whole(read_checkpoint(copy, identity, Team()), Team());
    } catch (const InputError& error) {
      EXPECT_THAT(error.what(), testing::StartsWith(copy));
    }
  }
}

TEST_F(CheckpointFile, AFailedWriteKeepsTheOldOne) {
  write(path, team);
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit tight{1024, usual.rlim_max};
  setrlimit(RLIMIT_FSIZE, &tight);
  std::string message;
  try {
    write(path, team);
  } catch (const Error& error) {
    message = error.what();
  }
  setrlimit(RLIMIT_FSIZE, &usual);
  EXPECT_THAT(message, testing::StartsWith(path + ": cannot write"));
  const auto incomplete = [&] { write_checkpoint(path, identity, {}, {{"y", 1, {}, {}}}, team); };
  EXPECT_THAT(incomplete, fails_with<Error>("hold 0 entries of y"));
  expect_whole(read_checkpoint(path, identity, team), team);
  EXPECT_THAT(folder.listing(), testing::ElementsAre("checkpoint.h5"));
}

TEST(Fingerprint, DependsOnTheContentAlone) {
  const Team team(MPI_COMM_WORLD);
  const Scratch folder(team);
  const Problem problem = generate("scenarios", {.n = 20, .m = 9000});
  const std::uint64_t expected = fingerprint(problem, Team());
  save_problem(problem, folder / "a.h5", MPI_COMM_WORLD);
  Problem same = load_problem(folder / "a.h5", MPI_COMM_WORLD);
  same.variable_names.assign(20, "x");
  EXPECT_EQ(fingerprint(same, team), expected);

  std::vector<Problem> others(5, problem);
  std::vector<double> data = entries_of(problem.constraints[0].linear.data);
  std::swap(data[80'000], data[80'001]);
  others[0].constraints[0].linear.data = Array({90'000}, data);
  others[1].maximize = true;
  others[2].domain.radius += 1e-12;
  others[3].constraints[0].set.kind = "zero";
  others[4].objective.function = [](const VectorIn&, VectorOut) { return 0.0; };
  for (const Problem& other : others) EXPECT_NE(fingerprint(other, team), expected);
}

TEST(Fingerprint, CountsAnOraclesRowsOverAllRanks) {
  const Team team(MPI_COMM_WORLD);
  const auto with_rows = [](Index rows) {
    return Problem{.variables = 1,
                   .constraints = {{.name = "b", .oracle = ConstraintOracle{rows}}}};
  };
  const std::uint64_t spread = fingerprint(with_rows(2), team);
  EXPECT_EQ(spread, fingerprint(with_rows(Index{2} * team.size()), Team()));
  EXPECT_NE(spread, fingerprint(with_rows(3), team));
}

}  // namespace sesqm::file_tests
