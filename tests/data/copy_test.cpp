#include "data/kernels/copy.h"

#include "support/buffer.h"
#include "support/truth.h"

namespace sesqm::test {

TEST(LineCopy, FillsItsOwnPlacesAndNoneOfTheLineWovenWithIt) {
  constexpr Index kLength = 5 * kAlignedEntries;
  constexpr double kUntouched = 7;
  Draws draws;
  for (int round = 0; round < 400; ++round) {
    const Index begin = draws.below(kLength);
    const Index end = begin + 1 + draws.below(kLength - begin);
    const Vector source = draws.vector(end - begin);
    Buffer<double> memory(kWoven * kLength);
    std::fill_n(memory.data(), memory.size(), kUntouched);
    const LineTarget line{memory.data(), kWoven, round % 2 == 0};
    clear_in_line(0, begin, line);
    EXPECT_TRUE(
        agree(copy_into_line(source.data(), begin, end, line), source.squaredNorm(), 1e-14));
    clear_in_line(end, kLength, line);
    for (Index at = 0; at < kLength; ++at) {
      ASSERT_EQ(memory[woven_place(at, kWoven)], at >= begin && at < end ? source[at - begin] : 0);
      ASSERT_EQ(memory[woven_place(at, kWoven) + kAlignedEntries], kUntouched);
    }
  }
}

}  // namespace sesqm::test
