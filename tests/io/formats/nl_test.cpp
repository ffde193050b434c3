#include <gmock/gmock.h>

#include <cmath>
#include <cstdint>
#include <vector>

#include "io/formats/samples.h"
#include "sesqm/error.h"

namespace sesqm {
namespace {

using testing::DoubleEq;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsNan;

std::string nl_sample_with(const std::string& old_text, const std::string& new_text) {
  std::string text = format_sample("model.nl");
  return text.replace(text.find(old_text), old_text.size(), new_text);
}

std::string nl_refusal(const std::string& bytes) {
  try {
    read_as_file(bytes, ".nl");
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

Vector nl_values(const Block& block, const Vector& x) {
  Vector values(block.oracle->local_rows);
  block.oracle->values(x, values);
  return values;
}

Vector nl_pullback(const Block& block, const Vector& x, const Vector& y) {
  Vector product = Vector::Zero(x.size());
  block.oracle->pullback(x, y, product);
  return product;
}

template <class T>
std::string nl_binary(T value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

TEST(NlFile, KeepsSenseStartBoundsAndRowNames) {
  const Problem problem = read_as_file(format_sample("model.nl"), ".nl");
  EXPECT_TRUE(problem.maximize);
  EXPECT_THAT(problem.x0.to_vector(), ElementsAre(1.5, 0.5, 1.25));
  EXPECT_THAT(problem.domain.lower.to_vector(), ElementsAre(0.125, -INFINITY, 0));
  EXPECT_THAT(problem.domain.upper.to_vector(), ElementsAre(INFINITY, INFINITY, INFINITY));
  ASSERT_EQ(problem.constraints.size(), 3);
  EXPECT_EQ(problem.constraints[0].set.kind, "zero");
  EXPECT_THAT(problem.constraints[0].row_names, ElementsAre("_scon[2]"));
  EXPECT_THAT(problem.constraints[1].row_names, ElementsAre("_scon[3]"));
  EXPECT_THAT(problem.constraints[2].row_names, ElementsAre("_scon[1]", "_scon[3]"));
  EXPECT_TRUE(problem.warnings.empty());
}

TEST(NlFile, MatchesClosedFormsInAnyOrderOfCalls) {
  const Problem problem = read_as_file(format_sample("model.nl"), ".nl");
  const auto& blocks = problem.constraints;
  for (const Vector& at : {Vector{{2, 3, 5}}, Vector{{0.5, -1, 4}}, Vector{{2, 3, 5}}}) {
    const double x = at[0];
    const double y = at[1];
    const double z = at[2];
    EXPECT_THAT(nl_pullback(blocks[2], at, Vector{{2, 7}}),
                ElementsAre(2 * (y + 3) + 7, 2 * (x + 2 * y), 7));
    Vector gradient = Vector::Zero(3);
    EXPECT_DOUBLE_EQ(problem.objective.function(at, gradient), std::log(x) + x * y + 3 * x + 2 * z);
    EXPECT_THAT(gradient, ElementsAre(DoubleEq(1 / x + y + 3), x, 2));
    EXPECT_THAT(nl_values(blocks[0], at), ElementsAre(x * z - 2));
    EXPECT_THAT(nl_values(blocks[1], at), ElementsAre(1 - x - z));
    EXPECT_THAT(nl_values(blocks[2], at), ElementsAre(x * y + 3 * x + y * y - 9.5, x + z - 3));
    EXPECT_THAT(nl_pullback(blocks[0], at, Vector{{1}}), ElementsAre(z, 0, x));
    EXPECT_THAT(nl_pullback(blocks[1], at, Vector{{1}}), ElementsAre(-1, 0, -1));
    EXPECT_THAT(nl_pullback(blocks[2], at, Vector{{1, 0}}), ElementsAre(y + 3, x + 2 * y, 0));
  }
}

TEST(NlFile, ListsJacobiansAndHessians) {
  const Problem problem = read_as_file(format_sample("model.nl"), ".nl");
  const auto listed = [](const auto& oracle, const auto&... arguments) {
    Eigen::Matrix3d matrix = Eigen::Matrix3d::Zero();
    oracle(arguments..., [&](Index i, Index j, double value) { matrix(i, j) += value; });
    return matrix;
  };
  using Square = Eigen::Matrix3d;
  const ConstraintOracle& equal = *problem.constraints[0].oracle;
  const ConstraintOracle& above = *problem.constraints[1].oracle;
  const ConstraintOracle& below = *problem.constraints[2].oracle;
  for (const Vector& at : {Vector{{2, 3, 5}}, Vector{{0.5, -1, 4}}}) {
    const double x = at[0];
    const double y = at[1];
    EXPECT_EQ(listed(below.hessian, at, Vector{{2, 7}}), Square({{0, 0, 0}, {2, 4, 0}, {0, 0, 0}}));
    EXPECT_EQ(listed(problem.objective.hessian, at),
              Square({{-1 / (x * x), 0, 0}, {1, 0, 0}, {0, 0, 0}}));
    EXPECT_EQ(listed(equal.hessian, at, Vector{{3}}), Square({{0, 0, 0}, {0, 0, 0}, {3, 0, 0}}));
    EXPECT_EQ(listed(above.jacobian, at), Square({{-1, 0, -1}, {0, 0, 0}, {0, 0, 0}}));
    EXPECT_EQ(listed(below.jacobian, at), Square({{y + 3, x + 2 * y, 0}, {1, 0, 1}, {0, 0, 0}}));
    EXPECT_TRUE(listed(problem.objective.hessian, Vector{{-1, 1, 1}}).hasNaN());
  }
}

TEST(NlFile, DomainErrorIsNaNAndPasses) {
  const Problem problem = read_as_file(format_sample("model.nl"), ".nl");
  Vector gradient = Vector::Zero(3);
  for (int round = 0; round < 2; ++round) {
    EXPECT_THAT(problem.objective.function(Vector{{-1, 1, 1}}, gradient), IsNan());
    EXPECT_EQ(problem.objective.function(Vector{{1, 1, 1}}, gradient), 6);
    EXPECT_THAT(gradient, ElementsAre(5, 1, 2));
  }
}

TEST(NlFile, RowWithoutDerivativeSpoilsOnlyItself) {
  const Problem problem = read_as_file(nl_sample_with("o0\nv3\nv4", "o0\nv3\no39\nv1"), ".nl");
  const Vector at{{1, 0, 1}};
  EXPECT_FALSE(nl_pullback(problem.constraints[2], at, Vector{{1, 0}}).allFinite());
  EXPECT_THAT(nl_pullback(problem.constraints[2], at, Vector{{0, 1}}), ElementsAre(1, 0, 1));
  EXPECT_THAT(nl_pullback(problem.constraints[0], at, Vector{{1}}), ElementsAre(1, 0, 1));
  EXPECT_THAT(nl_pullback(problem.constraints[2], Vector{{1, 4, 1}}, Vector{{1, 0}}),
              ElementsAre(7, 1.25, 0));
}

TEST(NlFile, ValueSurvivesAMissingDerivative) {
  // The square root of y, in the objective itself and in a variable that it shares with a row.
  for (const char* old_text : {"o43\nv0", "o2\nv0\nv1"}) {
    const Problem problem = read_as_file(nl_sample_with(old_text, "o39\nv1"), ".nl");
    Vector gradient = Vector::Zero(3);
    EXPECT_EQ(problem.objective.function(Vector{{1, 0, 1}}, gradient), 5);
    EXPECT_FALSE(gradient.allFinite());
    problem.objective.function(Vector{{1, 1, 1}}, gradient);
    EXPECT_TRUE(gradient.allFinite());
  }
}

TEST(NlFile, TwoModelsDoNotDisturbEachOther) {
  const Problem squared = read_as_file(format_sample("model.nl"), ".nl");
  const Problem cubed = read_as_file(nl_sample_with("n2", "n3"), ".nl");
  const Vector at{{1, 2, 1}};
  EXPECT_EQ(nl_values(squared.constraints[2], at)[0], -0.5);
  EXPECT_EQ(nl_values(cubed.constraints[2], at)[0], 3.5);
  EXPECT_EQ(nl_pullback(squared.constraints[2], at, Vector{{1, 0}})[1], 5);
}

TEST(NlFile, OtherRanksListTheBlocksWithoutRows) {
  const Problem problem = read_as_file(format_sample("model.nl"), ".nl", 1);
  ASSERT_EQ(problem.constraints.size(), 3);
  for (const Block& block : problem.constraints) EXPECT_EQ(block.oracle.value().local_rows, 0);
  EXPECT_EQ(problem.constraints[2].row_names.size(), 2);
}

TEST(NlFile, ReadsBinary) {
  const auto i = nl_binary<std::int32_t>;
  const auto d = nl_binary<double>;
  // Minimise x^3 + 2.5x, with x >= 1 and a start of 2.
  const std::string file =
      "b3 1 1 0\n 1 0 1 0 0\n 0 1\n 0 0\n 0 1 0\n 0 0 0 1\n 0 0 0 0 0\n 0 1\n 0 0\n 0 0 0 0 0\nO" +
      i(0) + i(0) + "o" + i(5) + "v" + i(0) + "s" + nl_binary<std::int16_t>(3) + "x" + i(1) + i(0) +
      d(2) + "b2" + d(1) + "k" + i(0) + "G" + i(0) + i(1) + i(0) + d(2.5);
  const Problem problem = read_as_file(file, ".nl");
  Vector gradient = Vector::Zero(1);
  EXPECT_EQ(problem.objective.function(problem.x0.to_vector(), gradient), 13);
  EXPECT_EQ(gradient[0], 14.5);
  EXPECT_THAT(problem.domain.lower.to_vector(), ElementsAre(1));
  for (size_t length = 0; length < file.size(); ++length) {
    EXPECT_NE(nl_refusal(file.substr(0, length)), "accepted") << length;
  }
}

TEST(NlFile, WarnsOfKinks) {
  EXPECT_THAT(read_as_file(nl_sample_with("o43", "o15"), ".nl").warnings,
              ElementsAre(HasSubstr("\"abs\", which is not smooth")));
}

TEST(NlFile, TruthValuesAreFlat) {
  // (x > y) + (if x <= y then x else -x), in place of log(x).
  const Problem problem = read_as_file(
      nl_sample_with("o43\nv0", "o0\no29\nv0\nv1\no35\no23\nv0\nv1\nv0\no16\nv0"), ".nl");
  Vector gradient = Vector::Zero(3);
  EXPECT_EQ(problem.objective.function(Vector{{2, 1, 0}}, gradient), 1 - 2 + 8);
  EXPECT_THAT(gradient, ElementsAre(-1 + 4, 2, 2));
  EXPECT_EQ(problem.objective.function(Vector{{1, 2, 0}}, gradient), 0 + 1 + 5);
  EXPECT_THAT(gradient, ElementsAre(1 + 5, 1, 2));
}

TEST(NlFile, ReadsAPiecewiseLinearTerm) {
  // A slope of -1 up to x = 1 and of 3 beyond, in place of log(x).
  const Problem problem = read_as_file(nl_sample_with("o43\nv0", "o64\n2\nn-1\nn1\nn3\nv0"), ".nl");
  Vector gradient = Vector::Zero(3);
  EXPECT_EQ(problem.objective.function(Vector{{2, 1, 0}}, gradient), -1 + 3 + 8);
  EXPECT_THAT(gradient, ElementsAre(3 + 4, 2, 2));
}

TEST(NlFile, RefusesByLineAndName) {
  std::string deep;
  for (int level = 0; level < 20'000; ++level) deep += "o16\n";
  const std::vector<std::vector<std::string>> cases = {
      {" 0 0 0 0 0\t", " 0 0 0 0 1\t", "line 7: integer variables"},
      {" 0 0 0 0 0\t", " 1 0 0 0 0\t", "line 7: integer variables"},
      {" 2 1\t", " 2 1 1 0\t", "line 3: complementarity"},
      {" 3 3 1 1 1\t", " 3 3 1 1 1 2\t", "line 2: logical constraints"},
      {" 0 0 0 1\t", " 0 1 0 1\t", "line 6: imported functions"},
      {" 3 3 1 1 1\t", " 1999999999 3 1 1 1\t", "line 2: a count in the header"},
      {"priority", "sosno", "line 11: special ordered sets"},
      {"o43", "o74", "line 35: operator o74"},
      {"o43\n", deep, "nested more than"},
      {"o2\nv0\nv1", "o2\nv0\nv4", "line 17: variable 4 is used before"},
      {"C2\nn0\n", "", "2 of its 3 C segments"},
      {"J2 2\n0 1", "J2 2\n3 1", "a variable's index must be"},
      {"0 0.125 1e20", "0 3 2", "variable \"_svar[1]\": no number lies between"},
  };
  for (const auto& change : cases) {
    EXPECT_THAT(nl_refusal(nl_sample_with(change[0], change[1])), HasSubstr(change[2]));
  }
}

}  // namespace
}  // namespace sesqm
