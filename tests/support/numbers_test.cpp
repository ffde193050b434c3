#include "support/numbers.h"

#include <gtest/gtest.h>

namespace sesqm::test {

TEST(LargestMagnitude, FindsTheLargestEntryOrANanAnywhere) {
  EXPECT_EQ(largest_magnitude(Vector()), 0);
  for (Index j = 0; j < 19; ++j) {
    Vector v = Vector::Ones(19);
    v[j] = -3;
    EXPECT_EQ(largest_magnitude(v), 3);
    v[(j + 8) % 19] = -kInfinity;
    EXPECT_EQ(largest_magnitude(v), kInfinity);
    v[j] = kNaN;
    EXPECT_TRUE(std::isnan(largest_magnitude(v)));
  }
}

TEST(Numbers, MarkWhatIsPositiveHoweverSmallOrLarge) {
  const double least = std::numeric_limits<double>::denorm_min();
  const Eigen::ArrayXd entries{{least, 1, kInfinity, 0, -least, -kInfinity}};
  EXPECT_TRUE((one_if_positive(entries) == Eigen::ArrayXd{{1, 1, 1, 0, 0, 0}}).all());
}

}  // namespace sesqm::test
