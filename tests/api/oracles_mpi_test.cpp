#include <gmock/gmock.h>
#include <unistd.h>

#include <filesystem>

#include "sesqm/error.h"
#include "sesqm/solve.h"
#include "support/numbers.h"
#include "support/oracles.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

class Oracles : public testing::Test {
 protected:
  static Result solved(const Problem& problem, Options options = {}) {
    options.starts = 1;
    return solve(problem, options, MPI_COMM_WORLD);
  }
  bool is_last() const { return team.rank() == team.size() - 1; }

  /// Rank-local rows must end where the same rows end as data.
  void expect_answer_of_data(const BlockRecipe& recipe, const Options& options = {}) const {
    SCOPED_TRACE(recipe.set.kind + " of " + std::to_string(recipe.rows) + " rows");
    Draws draws;
    const Dense a = draws.matrix(recipe.rows, 3);
    const Vector constant = random_block(recipe, 1, draws).constant.to_vector();
    Problem problem = nearest_to(vec({3, -2, 2}));
    problem.constraints = {affine_block("rows", a, constant, recipe.set)};
    const Result expected = solve(problem);
    problem.constraints[0] = {
        .name = "rows",
        .set = recipe.set,
        .oracle = affine_oracle(a, constant, rows_off_the_leader(recipe.rows, team))};
    const Result result = solved(problem, options);
    EXPECT_TRUE(solved_at(result, expected.x));
    EXPECT_TRUE(
        agree(a.transpose() * result.multipliers[0].values, vec({3, -2, 2}) - expected.x, 1e-4));
  }

  /// Every sort of callback, each of which first calls `visit` with its name.
  Problem with_every_callback(const std::function<void(const std::string&)>& visit) const {
    const auto announced = [&](const std::string& name, const auto& function) {
      return [=](auto&&... arguments) {
        visit(name);
        return function(arguments...);
      };
    };
    const auto copy = [](const VectorIn& z, double /*step*/, VectorOut x) { x = z; };
    const auto clip = [](const VectorIn& z, VectorOut nearest) { nearest = z.cwiseMin(0.0); };
    Problem problem{.variables = 2};
    problem.objective.function = announced("f", distance_oracle(vec({3, 1})));
    problem.objective.local_function = announced("local f", distance_oracle(vec({1, 9})));
    problem.regularizer.oracle = {announced("P1", [](const VectorIn&) { return 0.0; }),
                                  announced("prox", copy)};
    problem.concave.function = announced("P2", distance_oracle(vec({0, 0}), 0.1));
    Draws draws;
    ConstraintOracle rows = affine_oracle(draws.matrix(team.size(), 2), -Vector::Ones(team.size()),
                                          {team.rank(), team.rank() + 1});
    rows = {1, announced("values", rows.values), announced("pullback", rows.pullback)};
    problem.constraints = {
        {.name = "own", .set = {.projection = announced("projection", clip)}, .oracle = rows},
        {.name = "cone", .set = norm_ball(1, 0.5), .oracle = rows},
        {.name = "rows", .oracle = rows}};
    return problem;
  }

  /// The rank on which the named callback misbehaves.
  bool is_culprit(const std::string& name) const {
    return name == "f" || name == "P1" || name == "prox" || name == "P2" ? team.leads() : is_last();
  }

  Team team{MPI_COMM_WORLD};
};

}  // namespace

TEST_F(Oracles, ACheckpointOfOtherFunctionsIsRefused) {
  std::string path = testing::TempDir() + "oracle-checkpoint-" + std::to_string(getpid()) + ".h5";
  team.broadcast(path);
  Problem problem{.variables = 2};
  problem.objective.function = distance_oracle(vec({3, 1}));
  solved(problem, {.max_iterations = 1, .checkpoint = path});
  const Options resuming{.checkpoint = path, .resume = true};
  EXPECT_TRUE(solved_at(solved(problem, resuming), vec({3, 1})));
  problem.objective.function = distance_oracle(vec({-3, 1}));
  EXPECT_THAT([&] { solved(problem, resuming); },
              testing::ThrowsMessage<InputError>(testing::HasSubstr("another problem")));
  if (team.leads()) std::filesystem::remove(path);
}

TEST_F(Oracles, ALogarithmThatIsUndefinedAtTrialPointsShortensTheStep) {
  Problem problem{.variables = 1, .x0 = vec({1})};
  problem.objective.function = [&](const VectorIn& x, VectorOut gradient) {
    EXPECT_TRUE(team.leads());
    gradient[0] = 100 - 1 / x[0];
    return 100 * x[0] - std::log(x[0]);
  };
  EXPECT_TRUE(solved_at(solve(problem, {}, MPI_COMM_WORLD), vec({0.01}), 1e-6));
}

TEST_F(Oracles, ARowThatIsUndefinedOnOneRankShortensTheStep) {
  Problem problem = linear_cost(vec({1}));
  problem.x0 = vec({5});
  problem.constraints = {{.name = "log", .oracle = ConstraintOracle{}}};
  if (is_last()) {
    problem.constraints[0].oracle = {
        1, [](const VectorIn& x, VectorOut c) { c[0] = -std::log(100 * x[0]); },
        [](const VectorIn& x, const VectorIn& y, VectorOut product) { product[0] = -y[0] / x[0]; }};
  }
  EXPECT_TRUE(solved_at(solved(problem), vec({0.01}), 1e-6));
}

TEST_F(Oracles, LocalPiecesOfTheObjectiveAddUpWithTheData) {
  Problem problem = nearest_to(vec({0, 0}));
  problem.objective.function = distance_oracle(vec({0, 0}));
  problem.objective.local_function = distance_oracle(vec({1.0 * team.rank(), 1}));
  const double ranks = team.size();
  const Vector mean = vec({ranks * (ranks - 1) / 2, ranks}) / (ranks + 2);
  EXPECT_TRUE(solved_at(solved(problem), mean));
  EXPECT_TRUE(solved_at(solved(problem, {.inner_step = "newton"}), mean));
}

TEST_F(Oracles, TheUsersP1AndP2MatchTheirClosedForm) {
  // With P1 - P2 = |x|_1 - |x|_2, the soft threshold (3, -4, 0) grows by its own direction.
  Problem problem = nearest_to(vec({4, -5, 0.5}));
  problem.regularizer.oracle = {[](const VectorIn& x) { return x.lpNorm<1>(); },
                                [](const VectorIn& z, double step, VectorOut x) {
                                  x = z - z.cwiseMin(step).cwiseMax(-step);
                                }};
  problem.concave.function = [](const VectorIn& x, VectorOut subgradient) {
    subgradient = x.normalized();
    return x.norm();
  };
  for (const std::string step : {"auto", "newton", "newton-cg"}) {
    EXPECT_TRUE(solved_at(solved(problem, {.inner_step = step}), vec({3.6, -4.8, 0}))) << step;
  }
  EXPECT_TRUE(agree(solved(problem, {.method = "paper"}).x, vec({3.6, -4.8, 0}), 1e-4));
}

TEST_F(Oracles, RankLocalRowsMayBeFewManyOrNone) {
  expect_answer_of_data({.rows = 1, .set = {"zero"}});
  expect_answer_of_data({.rows = 7}, {.inner_step = "newton"});
  expect_answer_of_data({.rows = 600});
  expect_answer_of_data({.rows = 0});
}

TEST_F(Oracles, RankLocalRowsMayLieInAnySet) {
  const Set users{.projection = [](const VectorIn& z, VectorOut nearest) {
    EXPECT_EQ(z.size(), 6);
    nearest = z.cwiseMin(1.0);
  }};
  for (const Set& set : {Set{"second_order"}, Set{"semidefinite"}, norm_ball(1, 2), users}) {
    expect_answer_of_data({.rows = 6, .set = set});
  }
  expect_answer_of_data({.rows = 6, .set = {"semidefinite"}}, {.inner_step = "newton"});
  expect_answer_of_data({.rows = 300, .set = norm_ball(2, 9)}, {.inner_step = "newton-cg"});
}

TEST_F(Oracles, AnExceptionOnOneRankReachesAll) {
  const std::vector<Options> runs = {{.tolerance = 1e-12, .inner_step = "newton"},
                                     {.method = "paper"}};
  for (const std::string name :
       {"f", "local f", "P1", "prox", "P2", "values", "pullback", "projection"}) {
    for (const Options& options : runs) {
      for (const int fatal_call : {1, 9}) {
        int calls = 0;
        const Problem problem = with_every_callback([&](const std::string& called) {
          if (called != name || !is_culprit(name)) return;
          if (++calls == fatal_call) throw std::out_of_range("broken " + name);
        });
        EXPECT_THAT([&] { solved(problem, options); },
                    testing::ThrowsMessage<Error>(testing::HasSubstr("broken " + name)))
            << options.method << ", call " << fatal_call;
      }
    }
  }
}

TEST_F(Oracles, NaNFromTheFifthCallOnIsNeverSolved) {
  for (const std::string method : {"recentred", "paper"}) {
    for (const std::string spoilt : {"value", "gradient", "row", "pullback"}) {
      int calls = 0;
      const auto spoil = [&](const std::string& name) {
        return name == spoilt && is_last() && ++calls >= 5 ? kNaN : 0.0;
      };
      Problem problem{.variables = 1, .x0 = vec({-3})};
      problem.objective.local_function = [&](const VectorIn& x, VectorOut gradient) {
        gradient[0] = std::exp(x[0]) - 9 + spoil("gradient");
        return std::exp(x[0]) - 9 * x[0] + spoil("value");
      };
      const ConstraintOracle rows{
          1, [&](const VectorIn& x, VectorOut c) { c[0] = x[0] - 1 + spoil("row"); },
          [&](const VectorIn&, const VectorIn& y, VectorOut sum) {
            sum[0] = y[0] + spoil("pullback");
          }};
      problem.constraints = {{.name = "cap", .oracle = rows}};
      const Result result = solved(problem, {.method = method});
      EXPECT_THAT(result.status, testing::AnyOf(Status::numerical_error, Status::stalled))
          << method << ", " << spoilt;
      EXPECT_TRUE(result.x.allFinite());
    }
  }
}

TEST_F(Oracles, TheDerivativeCheckPassesWhatIsRight) {
  const Problem problem = with_every_callback([](const std::string&) {});
  for (const Vector& x : {vec({0, 0}), vec({0.3, -2}), vec({1e6, 1e-6})}) {
    EXPECT_TRUE(check_derivatives(problem, x, MPI_COMM_WORLD).empty()) << x.transpose();
  }
}

TEST_F(Oracles, TheDerivativeCheckNamesTheWrongRowAndVariable) {
  Draws draws;
  const Dense a = draws.matrix(7, 3);
  Dense wrong = a;
  wrong(5, 1) += 1e-3;
  const RowRange own = rows_off_the_leader(7, team);
  ConstraintOracle rows = affine_oracle(a, Vector::Ones(7), own);
  rows.pullback = affine_oracle(wrong, Vector::Ones(7), own).pullback;
  Problem problem{.variables = 3, .constraints = {{.name = "rows", .oracle = rows}}};
  problem.objective.local_function = [&](const VectorIn& x, VectorOut gradient) {
    gradient[2] = is_last() ? x[2] : 2 * x[2];
    return x[2] * x[2];
  };
  using testing::DoubleNear;
  using testing::FieldsAre;
  EXPECT_THAT(check_derivatives(problem, vec({1, 2, 3}), MPI_COMM_WORLD),
              testing::ElementsAre(
                  FieldsAre("objective", -1, 2, 3.0, DoubleNear(6, 1e-6)),
                  FieldsAre("constraints/rows", 5, 1, wrong(5, 1), DoubleNear(a(5, 1), 1e-6))));
}

}  // namespace sesqm::test
