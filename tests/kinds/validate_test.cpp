#include "kinds/validate.h"

#include <gmock/gmock.h>

#include "sesqm/error.h"
#include "support/numbers.h"

namespace sesqm::validate_tests {

Array filled(const Array::Shape& shape, double value = 1) {
  return {shape, [=](Index /*first*/, std::span<double> out) { std::ranges::fill(out, value); }};
}

Array listed(const std::vector<double>& entries) { return {{std::ssize(entries)}, entries}; }

/// Three variables, and a block of two rows.
class Validate : public testing::Test {
 protected:
  void SetUp() override { problem = sound; }

  /// Expects the message, and goes back to the sound problem.
  void refuses(const std::string& message) {
    EXPECT_THAT([&] { validate(problem); },
                testing::ThrowsMessage<InputError>(testing::StartsWith("file: " + message)));
    problem = sound;
  }

  Block& block() { return problem.constraints.front(); }

  const Problem sound{.variables = 3,
                      .regularizer = {.kind = "l1", .weight = 1},
                      .constraints = {{.name = "b", .constant = filled({2})}},
                      .source = "file"};
  Problem problem;
};

TEST(MonomialCount, IsTheBinomialOrOverflows) {
  EXPECT_EQ(monomial_count(180, 3), 988260);
  EXPECT_EQ(monomial_count(220, 4), 100290905);
  EXPECT_EQ(monomial_count(1, 32), 1);
  EXPECT_EQ(monomial_count(33, 32), 1832624140942590534);
  EXPECT_EQ(monomial_count(1000, 32), -1);
}

TEST_F(Validate, TakesBlocksWithNoRowsOfEveryKind) {
  for (const char* kind : {"nonpositive", "zero", "second_order", "semidefinite", "norm_ball"}) {
    block() = {.name = "b", .set = {kind}, .constant = filled({0}), .linear = filled({0, 3})};
    EXPECT_NO_THROW(validate(problem)) << kind;
  }
}

TEST_F(Validate, RefusesKindsWithASuggestion) {
  problem.regularizer.kind = "groupl2";
  refuses(R"(regularizer@kind: unknown kind "groupl2"; did you mean "group_l2"?)");
  problem.concave.kind = "scat";
  refuses(R"(concave@kind: unknown kind "scat"; did you mean "scad"?)");
  problem.domain.kind = "bal";
  refuses(R"(domain@kind: unknown kind "bal"; did you mean "ball"?)");
  block().set.kind = "zeros";
  refuses(R"(constraints/b@kind: unknown kind "zeros"; did you mean "zero"?)");
}

TEST_F(Validate, RefusesParametersOutOfRange) {
  problem.variables = 0;
  refuses("@variables: is 0");
  problem.regularizer.weight = kNaN;
  refuses("regularizer@weight: is NaN");
  problem.regularizer.kind = "none";
  refuses("regularizer@weight: needs the kind elastic_net or group_l2 or l1 or nuclear, but");
  problem.concave = {.kind = "l2", .weight = -1};
  refuses("concave@weight: is -1");
  problem.concave = {.kind = "largest_k", .k = -1};
  refuses("concave@k: is -1");
  problem.concave = {.kind = "mcp", .theta = 0};
  refuses("concave@theta: is 0");
  problem.concave = {.kind = "scad", .theta = 1};
  refuses("concave@theta: is 1");
  problem.regularizer = {};
  problem.concave = {.kind = "capped", .theta = 1};
  refuses("concave: capped needs an l1 or group_l2 regularizer");
  problem.regularizer = {};
  problem.concave = {.kind = "l2"};
  refuses("concave@weight: is missing");
  problem.domain = {.kind = "ball", .radius = -2};
  refuses("domain@radius: is -2");
  block().set = {.kind = "norm_ball", .norm = 3};
  refuses("constraints/b@norm: is 3");
  block().set.radius = 1;
  refuses("constraints/b@radius: needs the kind norm_ball");
  problem.objective.constant = kInfinity;
  refuses("objective/constant: is infinite");
}

TEST_F(Validate, RefusesBadEntriesOfVectorsByPosition) {
  problem.x0 = listed({0, kInfinity, 0});
  refuses("x0[1]: is infinite");
  problem.groups = listed({0, -7, 0.5});
  refuses("groups[2]: 0.5");
  problem.domain = {"box", listed({0, 2, 0}), listed({0, 1, kInfinity})};
  refuses("domain/lower[1]: 2 is above domain/upper[1], 1");
  problem.domain = {"box", listed({-kInfinity, 0, kInfinity})};
  refuses("domain/lower[2]: is inf");
  problem.domain = {.kind = "box", .upper = listed({kNaN, 0, 0})};
  refuses("domain/upper[0]: is NaN");
  problem.domain = {"ball", filled({3})};
  refuses("domain/lower: needs the kind box, but the kind is ball");
}

TEST_F(Validate, RefusesBadSettingsOfSets) {
  const auto refuses_set = [&](const Set& set, const std::string& message, Index rows = 6) {
    block() = {.name = "b", .set = set, .constant = filled({rows})};
    refuses("constraints/b" + message);
  };
  refuses_set({.price = listed({-1})}, "/price[0]: is -1; it must be finite and not negative");
  refuses_set({.price = listed({1, 1})}, "/price: has 2 entries, but must have 6");
  refuses_set({.kind = "second_order", .price = listed({1})}, "/price: needs the kind cvar or");
  refuses_set({.kind = "norm_ball", .sizes = listed({3, 3}), .price = filled({6})},
              "/price: has 6 entries, but must have 2");
  refuses_set({.sizes = listed({3, 3})}, "/sizes: needs the kind norm_ball or");
  refuses_set({.kind = "second_order", .sizes = listed({3, 2})},
              "/sizes: add up to 5, but the block has 6 rows");
  refuses_set({.kind = "second_order", .sizes = listed({6, 0})}, "/sizes[1]: 0 is out of range");
  refuses_set({.kind = "semidefinite", .sizes = listed({1, 5})}, "/sizes[1]: a semidefinite");
  for (const double level : {-0.1, 1.0, kNaN})
    refuses_set({.kind = "cvar", .level = level}, "@level: is ");
  refuses_set({.level = 0.5}, "@level: needs the kind cvar");
  refuses_set({"exponential"}, ": holds triples, so it cannot have 4 rows", 4);
  refuses_set({"power"}, "/exponent: is missing");
  refuses_set({.kind = "power", .exponent = listed({0.5})},
              "/exponent: has 1 entries, but must have 2");
  refuses_set({.kind = "power", .exponent = listed({0.5, 1})}, "/exponent[1]: is 1; an exponent");
  refuses_set({.kind = "interval", .lower = filled({6}, 2), .upper = filled({6})},
              "/lower[0]: 2 is above");
  refuses_set({.kind = "interval", .upper = filled({6}, -kInfinity)}, "/upper[0]: is -inf");
}

TEST_F(Validate, RefusesBadWeightsAndLosses) {
  problem.regularizer.weights = listed({1, -1, 0});
  refuses("regularizer/weights[1]: is -1");
  problem.groups = listed({7, 7, 2});
  problem.regularizer = {.kind = "group_l2", .weight = 1, .weights = filled({3})};
  refuses("regularizer/weights: has 3 entries, but must have 2: one for each group");
  const Loss loss{"fit", "huber", filled({4, 3}), filled({4})};
  const auto changed = [&]() -> Loss& { return problem.objective.losses.emplace_back(loss); };
  changed().kind = "hubert";
  refuses(R"(objective/losses/fit@kind: unknown kind "hubert"; did you mean "huber"?)");
  changed().scale = 0;
  refuses("objective/losses/fit@scale: is 0; it must be finite and positive");
  changed().weights = filled({5});
  refuses("objective/losses/fit/weights: has shape [5], but must have shape [4]");
  changed().row = filled({4});
  refuses("objective/losses/fit/row: the objective has no rows");
  changed().name = "a/b";
  refuses(R"(objective/losses: "a/b" cannot name a loss)");
  block().losses = {loss, loss};
  refuses("constraints/b/losses/fit: two parts have this name");
}

TEST_F(Validate, RefusesShapes) {
  problem.objective.quadratic = filled({3, 2});
  refuses("objective/quadratic: has shape [3, 2], but must have shape [3, 3]");
  problem.objective.least_squares.matrix = filled({4, 3});
  refuses("objective/least_squares/target: is missing");
  block().constant = {};
  refuses("constraints/b/constant: is missing");
  block().factors = filled({2, 3});
  refuses("constraints/b/factors: has shape [2, 3]");
  block().dense[3] = filled({2, 3, 3});
  refuses("constraints/b/dense3: has shape [2, 3, 3], but must have shape [2, 3, 3, 3]");
  block().dense[0] = filled({2});
  refuses("constraints/b/dense0: the order must be from 1 to 32");
  block().packed[2] = filled({2, 9});
  refuses("constraints/b/packed2: has shape [2, 9], but must have shape [2, 6]");
  block().monomials = {filled({4}), filled({5, 2}), filled({4})};
  refuses("constraints/b/monomials/variables: has shape [5, 2], but must have shape [4, 2]");
  block().set.kind = "semidefinite";
  refuses("constraints/b: a semidefinite block holds a lower triangle, so it cannot have 2 rows");
}

TEST_F(Validate, SuggestsTransposingOnlyIfThatWouldFit) {
  const auto suggests = testing::ThrowsMessage<InputError>(testing::HasSubstr("transpose"));
  const auto check = [&] { validate(problem); };
  block().factors = filled({3, 5, 2});
  EXPECT_THAT(check, suggests);
  block().factors = filled({3, 5, 4});
  EXPECT_THAT(check, testing::Not(suggests));
  block().factors = {};
  block().monomials = {filled({4}), filled({2, 4}), filled({4})};
  EXPECT_THAT(check, suggests);
}

TEST_F(Validate, RefusesBrokenCsr) {
  block().linear = {2, 3, filled({4}), filled({3}), listed({0, 1, 4})};
  refuses("constraints/b/linear/indices: has shape [3], but must have shape [4]");
  block().linear = {2, 3, filled({4}), filled({4}), listed({0, 1, 2, 4})};
  refuses("constraints/b/linear/indptr: has shape [4], but must have shape [3]");
  block().linear = {2, 3, filled({4}), filled({4}), listed({1, 2, 5})};
  refuses("constraints/b/linear/indptr[0]: is 1, but must be 0");
  block().linear = {2, 3, filled({4}), filled({4}), listed({0, 2, 3})};
  refuses("constraints/b/linear/indptr[2]: is 3, but must be 4");
}

TEST_F(Validate, RefusesNames) {
  problem.constraints.push_back(block());
  refuses("constraints/b: two blocks have this name");
  for (const std::string name : {"", ".", "a/b"}) {
    block().name = name;
    refuses("constraints: \"" + name + "\" cannot name a block");
  }
  problem.variable_names = {"x"};
  refuses("names/variables: has 1 names, but must have 3");
  block().row_names = {"r"};
  refuses("names/constraints/b: has 1 names, but must have 2");
}

TEST_F(Validate, RefusesOraclesThatAreHalfGivenOrBesideData) {
  const auto nothing = [](const VectorIn& /*in*/, VectorOut /*out*/) {};
  const auto zero = [](const VectorIn& /*x*/) { return 0.0; };
  problem.regularizer = {.oracle = {.value = zero}};
  refuses("regularizer: an oracle needs both");
  problem.regularizer.oracle = {zero, [](const VectorIn& z, double, VectorOut x) { x = z; }};
  refuses("regularizer: has both a kind and an oracle");
  problem.concave = {.kind = "l2", .function = [](const VectorIn&, VectorOut) { return 0.0; }};
  refuses("concave: has both");
  block().set = {.kind = "zero", .projection = nothing};
  refuses("constraints/b: has both a kind and a projection");
  block().oracle = ConstraintOracle{};
  refuses("constraints/b: a block with an oracle can have no constant");
  block() = {.name = "b", .oracle = ConstraintOracle{1, nothing}};
  refuses("constraints/b: an oracle needs both");
  block() = {.name = "b", .oracle = ConstraintOracle{}};
  EXPECT_NO_THROW(validate(problem));
}

}  // namespace sesqm::validate_tests
