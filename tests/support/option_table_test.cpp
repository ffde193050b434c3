#include "support/option_table.h"

#include <gmock/gmock.h>

#include <set>

#include "sesqm/error.h"

namespace sesqm {
namespace {

std::string refusal_of_option(std::string_view name, std::string_view value) {
  try {
    Options options;
    set_option(options, name, value);
    validate(options);
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

TEST(OptionTable, SetsEveryTypeFromText) {
  Options options;
  set_option(options, "tolerance", "+1e-3");
  set_option(options, "max_iterations", "1e5");
  set_option(options, "seed", "18446744073709551615");
  set_option(options, "screening", "False");
  set_option(options, "inner-step", "newton");
  set_option(options, "log_rate", "3");
  set_option(options, "plateau", "7");
  EXPECT_EQ(options.tolerance, 1e-3);
  EXPECT_EQ(options.max_iterations, 100000);
  EXPECT_EQ(options.seed, std::numeric_limits<std::uint64_t>::max());
  EXPECT_FALSE(options.screening);
  EXPECT_EQ(options.inner_step, "newton");
  EXPECT_EQ(options.paper.log_rate, 3);
  EXPECT_EQ(options.paper.plateau, 7);
}

TEST(OptionTable, EachEntryHasItsOwnNameAndField) {
  Options options;
  const std::vector<OptionEntry> table = option_table(options);
  std::set<std::string> names;
  std::set<OptionEntry::Field> fields;
  for (const OptionEntry& entry : table) {
    names.insert(entry.name);
    fields.insert(entry.field);
  }
  EXPECT_EQ(names.size(), table.size());
  EXPECT_EQ(fields.size(), table.size());
}

TEST(OptionTable, EveryNumberRefusesNaNAndNegatives) {
  Options options;
  for (const OptionEntry& entry : option_table(options)) {
    if (std::holds_alternative<std::string*>(entry.field)) continue;
    for (const char* value : {"nan", "-1", "", "1x"}) {
      EXPECT_THAT(refusal_of_option(entry.name, value),
                  testing::StartsWith("option " + entry.name + ":"));
    }
  }
}

TEST(OptionTable, NamesTheCause) {
  using testing::HasSubstr;
  EXPECT_THAT(refusal_of_option("max_iteration", "1"), HasSubstr(R"(mean "max_iterations")"));
  EXPECT_THAT(refusal_of_option("starts", "2.5"), HasSubstr("whole number"));
  EXPECT_THAT(refusal_of_option("starts", "1e30"), HasSubstr("whole number"));
  EXPECT_THAT(refusal_of_option("mu0", "inf"), HasSubstr("finite"));
  EXPECT_THAT(refusal_of_option("curvature-growth", "1"), HasSubstr("above 1"));
  EXPECT_THAT(refusal_of_option("min-curvature", "1e12"), HasSubstr("max-curvature"));
  EXPECT_THAT(refusal_of_option("resume", "yes"), HasSubstr("checkpoint"));
  EXPECT_EQ(refusal_of_option("time-limit", "inf"), "");
}

}  // namespace
}  // namespace sesqm
