#include "io/scratch.h"
#include "sesqm/files.h"

namespace sesqm::file_tests {

TEST(FrozenResult, OpensWhole) {
  const char* const source = std::getenv("SESQM_SOURCE_DIR");
  if (source == nullptr) GTEST_SKIP() << "needs SESQM_SOURCE_DIR";
  const Result result = load_result(std::string(source) + "/tests/io/frozen/result-1.h5");
  EXPECT_EQ(result.status, Status::solved);
  EXPECT_EQ(result.method, "recentred");
  EXPECT_EQ(result.certificate.objective, 13.672390440990053);
  EXPECT_TRUE(result.certificate.holds(result.tolerance));
  EXPECT_EQ(result.iterations, 36);
  ASSERT_EQ(result.history.size(), 37);
  EXPECT_EQ(result.history[20].evaluations, 28);
  EXPECT_GT(result.times.at(0).bytes_held, 0);
  ASSERT_EQ(result.x.size(), 4);
  EXPECT_EQ(result.x[3], 0.32793274931472566);
  EXPECT_EQ(result.groups.size(), 4);
  EXPECT_THAT(result.variable_names, testing::ElementsAre("a", "b", "c", "d"));
  const Multipliers& rows = result.multipliers.at(1);
  ASSERT_EQ(rows.values.size(), 7);
  EXPECT_EQ(rows.values[1], 3.0502460370954863);
  EXPECT_EQ(rows.row_names.at(6), "r6");
}

}  // namespace sesqm::file_tests
