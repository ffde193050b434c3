// However a problem is laid out over the ranks, a sweep finds what one process finds.
#include <gmock/gmock.h>

#include "api/leading.h"
#include "evaluate/block_sizes.h"
#include "evaluate/footprint.h"
#include "evaluate/row_transfer.h"
#include "sesqm/error.h"
#include "sesqm/solve.h"
#include "support/oracles.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

using Findings = std::map<std::string, Dense>;

Vector figures_of(const Evaluation& e) {
  return vec(
      {e.objective, e.penalty, e.slack, e.pairing, e.violation, e.dual_gain, e.wrong_sign, e.paid});
}

/// Asks for all that the methods ask for, at points that break many rows.
void examine(Evaluator& evaluator, Findings& found) {
  const Index n = evaluator.overview().variables;
  Draws draws;
  const Vector x = 2 * draws.vector(n).normalized();
  const Vector v = draws.vector(n);
  Evaluation at;
  const auto note = [&](const std::string& name) {
    found[name + " figures"] = figures_of(at);
    found[name + " gradient"] = at.objective_gradient;
    found[name + " pullback"] = at.pullback;
  };
  double objective = 0;
  const Smoothed smoothed = evaluator.smooth_at(x, 3, objective);
  found["smoothed"] = vec({smoothed.h, smoothed.value, smoothed.linear, objective});
  evaluator.pull(1, at);
  note("smoothed");
  evaluator.penalise(x + 0.1 * v, 2, at);
  note("first");
  evaluator.recentre();
  evaluator.penalise(x, 2, at);
  evaluator.reweigh(3, at);
  note("recentred");
  Vector product;
  evaluator.multiply_hessian(3, v, product);
  found["product"] = product;
  for (const bool dense : {true, false}) {
    Hessian hessian;
    evaluator.assemble_hessian(3, dense, hessian);
    const Dense lower = dense ? hessian.dense : Dense(hessian.sparse);
    EXPECT_TRUE(agree(Dense(lower.selfadjointView<Eigen::Lower>()) * v, product, 1e-7));
  }
  evaluator.keep();
  evaluator.certify(x, at);
  note("certified");
}

Findings findings_on(const Problem& problem, MPI_Comm communicator) {
  LocalProblem local(problem, true, Team(communicator));
  Worker worker(local, nullptr);
  Findings found;
  lead_or_serve(worker, [&](Evaluator& evaluator) { examine(evaluator, found); });
  for (const Multipliers& y : kept_multipliers(local, true)) found["y of " + y.block] = y.values;
  for (const Violation& v : worst_violations(local)) {
    found["violation of " + v.block + " " + std::to_string(v.row)] = vec({v.amount});
  }
  return found;
}

/// `layout` is that of the first block, on more than one rank.
void expect_serial_findings(const Problem& problem, Layout layout) {
  const Team team(MPI_COMM_WORLD);
  EXPECT_EQ(partition(block_sizes_of(problem, {}), team.size())[kFirstBlockPlace].layout,
            team.size() == 1 ? Layout::whole : layout);
  Findings spread = findings_on(problem, MPI_COMM_WORLD);
  if (!team.leads()) return;
  const Findings serial = findings_on(problem, MPI_COMM_NULL);
  EXPECT_EQ(spread.size(), serial.size());
  for (const auto& [name, expected] : serial) {
    EXPECT_TRUE(agree(spread[name], expected, name == "product" ? 1e-8 : 1e-11)) << name;
  }
}

void expect_serial_findings(const std::vector<BlockRecipe>& recipes, Index n, Layout layout) {
  Draws draws;
  SCOPED_TRACE(testing::Message() << recipes[0].set.kind << " " << recipes[0].set.norm << ", form "
                                  << static_cast<int>(recipes[0].form));
  expect_serial_findings(random_problem(recipes, n, draws), layout);
}

/// At a point where many rows are active, after recentring at another.
void expect_derivatives_of_differences(const Problem& problem) {
  LocalProblem local(problem, true, Team(MPI_COMM_WORLD));
  Worker worker(local, nullptr);
  lead_or_serve(worker, [&](Evaluator& evaluator) {
    Draws draws(2);
    Evaluation at;
    const auto gradient = [&](const Vector& x) -> Vector {
      evaluator.penalise(x, 2, at);
      return at.objective_gradient + at.pullback;
    };
    const auto merit = [&](const Vector& x) {
      gradient(x);
      return vec({at.objective + at.penalty});
    };
    const Vector x = draws.vector(problem.variables);
    evaluator.equilibrate(x);
    gradient(draws.vector(x.size()));
    evaluator.recentre();
    EXPECT_TRUE(agree(gradient(x), differences_of(merit, x).transpose(), 1e-7));
    const Dense expected = differences_of(gradient, x);
    Hessian hessian;
    gradient(x);
    evaluator.assemble_hessian(2, true, hessian);
    EXPECT_TRUE(agree(hessian.dense.selfadjointView<Eigen::Lower>(), expected, 1e-7));
    Vector product;
    evaluator.multiply_hessian(2, x, product);
    EXPECT_TRUE(agree(product, expected * x, 1e-6));
  });
}

Loss random_loss(const std::string& kind, Index samples, Index variables, Draws& draws) {
  return {.name = kind,
          .kind = kind,
          .matrix = draws.matrix(samples, variables),
          .target = draws.vector(samples),
          .weights = Vector::Constant(samples, 3.0 / samples)};
}

/// Sets for 60 rows.
std::vector<Set> sets_with_bounds_prices_or_pieces(Draws& draws) {
  const Vector sizes = vec({1, 3, 6}).replicate(6, 1);
  const Vector lower = -draws.vector(60).cwiseAbs();
  std::vector<Set> sets = {
      {.kind = "interval", .lower = lower},
      {.kind = "interval", .lower = lower, .upper = Vector::Ones(60), .price = Vector(-lower)},
      {.kind = "zero", .price = vec({0.3})},
      {.kind = "second_order", .sizes = sizes},
      {.kind = "semidefinite", .sizes = sizes},
      {.kind = "exponential"},
      {.kind = "power", .exponent = Vector(Vector::LinSpaced(20, 0.1, 0.9))}};
  for (const double norm : {1.0, 2.0, kInfinity}) {
    Set ball{.kind = "norm_ball", .norm = norm, .radius = 1, .sizes = sizes};
    sets.push_back(ball);
    ball.price = Vector(-lower.head(18));
    sets.push_back(ball);
  }
  return sets;
}

Problem affine_problem(const Set& set, Index rows, Draws& draws) {
  Problem problem = nearest_to(draws.vector(5));
  problem.constraints = {affine_block("rows", draws.matrix(rows, 5), draws.vector(rows), set)};
  return problem;
}

}  // namespace

TEST(Layouts, BoundsPricesAndPiecesAreDealt) {
  Draws draws;
  for (const Set& set : sets_with_bounds_prices_or_pieces(draws)) {
    SCOPED_TRACE(testing::Message() << set.kind << " " << set.norm << " " << set.price.size());
    const Problem problem = affine_problem(set, 60, draws);
    expect_serial_findings(problem, Layout::dealt);
    expect_derivatives_of_differences(problem);
  }
}

TEST(Layouts, ATailMeanAndPricedBallsSpanTheRanks) {
  Draws draws;
  for (const Set& set : {Set{.kind = "cvar", .level = 0.9},
                         Set{.kind = "norm_ball", .norm = 1, .radius = 9, .price = vec({0.1})},
                         Set{.kind = "norm_ball", .norm = 2, .radius = 1, .price = vec({2})}}) {
    SCOPED_TRACE(testing::Message() << set.kind << " " << set.norm);
    expect_serial_findings(affine_problem(set, 1501, draws), Layout::dealt);
    expect_derivatives_of_differences(affine_problem(set, 31, draws));
  }
}

TEST(Layouts, SamplesThatAddToOneRowAreCut) {
  Draws draws;
  Problem problem{.variables = 5};
  problem.objective.losses = {random_loss("logistic", 31, 5, draws),
                              random_loss("lorentzian", 2, 5, draws)};
  problem.constraints = {{.name = "limit",
                          .constant = vec({-1, -1}),
                          .linear = draws.matrix(2, 5),
                          .losses = {random_loss("logistic", 2000, 5, draws)}}};
  expect_serial_findings(problem, Layout::cut);
  expect_derivatives_of_differences(problem);
}

TEST(Layouts, TheUsersRowsAreCutWhereTheyPartAPiece) {
  const Team team(MPI_COMM_WORLD);
  Draws draws;
  const Dense a = draws.matrix(12, 3);
  const Vector constant = vec({1, 0, 0, 0}).replicate(3, 1);
  Problem problem = nearest_to(vec({3, -2, 2}));
  const Set set{.kind = "second_order", .sizes = vec({4, 4, 4})};
  problem.constraints = {affine_block("rows", a, constant, set)};
  const Vector expected = solve(problem).x;
  problem.constraints[0] = {
      .name = "rows",
      .set = set,
      .oracle = affine_oracle(a, constant, even_share(12, team.rank(), team.size()))};
  EXPECT_TRUE(solved_at(solve(problem, {.starts = 1}, MPI_COMM_WORLD), expected));
}

TEST(Layouts, ARunOfSmallConesIsOneBlockThatActsLikeThemAll) {
  Draws draws;
  for (const Form form : {Form::dense_rows, Form::sparse_rows}) {
    Problem merged =
        random_problem(std::vector<BlockRecipe>(30, {form, 3, 2, {"second_order"}}), 4, draws);
    // A term that adds nothing keeps them apart.
    Problem apart = merged;
    for (Block& block : apart.constraints) block.dense[1] = Dense::Zero(3, 4);
    const Team team(MPI_COMM_WORLD);
    EXPECT_EQ(LocalProblem(merged, true, team).problem().constraints.size(), 1);
    EXPECT_EQ(LocalProblem(apart, true, team).problem().constraints.size(), 30);
    Findings found = findings_on(merged, MPI_COMM_WORLD);
    const Findings expected = findings_on(apart, MPI_COMM_WORLD);
    EXPECT_EQ(found.size(), expected.size());
    for (const auto& [name, value] : expected)
      EXPECT_TRUE(agree(found[name], value, 1e-11)) << name;

    merged.constraints[17].constant = vec({1, kNaN, 0});
    EXPECT_THAT([&] { solve(merged, {}, MPI_COMM_WORLD); },
                testing::ThrowsMessage<InputError>(testing::HasSubstr("block18/constant[1]")));
  }
}

TEST(Layouts, TheUsersHessiansAreUsedAndChecked) {
  Index calls = 0;
  Index column = 0;
  Problem problem{.variables = 2, .maximize = true};
  problem.objective.local_function = [](const VectorIn& x, VectorOut gradient) {
    gradient = -std::exp(x.sum()) * Vector::Ones(2);
    return gradient[0];
  };
  problem.objective.local_hessian = [&](const VectorIn& x, const AddEntry& add) {
    ++calls;
    for (const auto& [i, j] : {std::pair<Index, Index>{0, column}, {1, 0}, {1, 1}}) {
      add(i, j, -std::exp(x.sum()));
    }
  };
  expect_derivatives_of_differences(problem);
  EXPECT_EQ(calls, 1);
  column = 1;
  EXPECT_THAT([&] { findings_on(problem, MPI_COMM_WORLD); },
              testing::ThrowsMessage<Error>(testing::HasSubstr("lower triangle")));
}

TEST(Layouts, DealtRowsOfEveryForm) {
  for (const auto& [form, depth] : std::map<Form, int>{{Form::dense_rows, 0},
                                                       {Form::sparse_rows, 3},
                                                       {Form::factors, 9},
                                                       {Form::packed, 3},
                                                       {Form::dense_tensor, 2},
                                                       {Form::monomials, 4}}) {
    expect_serial_findings({{form, 171, depth}}, 7, Layout::dealt);
  }
}

TEST(Layouts, MoreRanksThanRowsAndEmptyBlocks) {
  expect_serial_findings({{Form::factors, 2, 40, {"zero"}},
                          {Form::dense_rows, 0},
                          {Form::packed, 0, 3, {"second_order"}},
                          {Form::sparse_rows, 0, 1, {"semidefinite"}},
                          {Form::monomials, 0, 1, norm_ball(1, 1)},
                          {Form::dense_tensor, 0, 2, norm_ball(2, 1)}},
                         3, Layout::dealt);
}

TEST(Layouts, HugeRowsAreCut) {
  expect_serial_findings({{Form::factors, 1, 1501}}, 6, Layout::cut);
  expect_serial_findings({{Form::packed, 1, 7, {"zero"}}}, 10, Layout::cut);
  expect_serial_findings({{Form::dense_tensor, 1, 4, {"zero"}}}, 20, Layout::cut);
  expect_serial_findings({{Form::monomials, 1, 3000, {"zero"}}}, 6, Layout::cut);
}

TEST(Layouts, CutRowsCountTheirLinearPartOnce) {
  Draws draws;
  for (const Set& set : {Set{}, Set{"second_order"}, norm_ball(kInfinity, 0.5)}) {
    Problem problem = random_problem({{Form::factors, 3, 1501, set}}, 6, draws);
    problem.constraints[0].linear = compressed(draws.matrix(3, 6));
    problem.constraints[0].packed[1] = draws.array({3, 6});
    problem.constraints[0].packed[3] = draws.array({3, 56});
    problem.objective.quadratic = draws.matrix(6, 6);
    problem.objective.linear = draws.vector(6);
    expect_serial_findings(problem, Layout::cut);
  }
}

TEST(Layouts, ALargeSemidefiniteBlockIsCut) {
  expect_serial_findings({{Form::dense_rows, 276, 0, {"semidefinite"}}}, 33, Layout::cut);
  expect_serial_findings({{Form::packed, 210, 2, {"semidefinite"}}}, 9, Layout::cut);
}

TEST(Layouts, LargeConesAndBallsSpanTheRanks) {
  for (const Set& set :
       {Set{"second_order"}, norm_ball(1, 50), norm_ball(2, 5), norm_ball(kInfinity, 2)}) {
    expect_serial_findings({{Form::dense_rows, 1500, 0, set}, {Form::factors, 3, 2}}, 5,
                           Layout::dealt);
  }
}

TEST(Layouts, ThousandsOfSmallConesStayWhole) {
  const std::vector<Set> sets = {{"second_order"}, {"semidefinite"}, norm_ball(1, 2)};
  std::vector<BlockRecipe> recipes(2000);
  for (size_t k = 0; k < recipes.size(); ++k) recipes[k] = {Form::dense_rows, 3, 0, sets[k % 3]};
  expect_serial_findings(recipes, 4, Layout::whole);
}

TEST(Layouts, SolveToTheSerialAnswer) {
  const std::vector<std::vector<BlockRecipe>> cases = {
      {{Form::factors, 1, 1501}, {Form::dense_rows, 9}, {Form::dense_rows, 0}},
      {{Form::dense_rows, 1500, 0, {"second_order"}}, {Form::dense_rows, 1, 0, {"zero"}}},
      {{Form::dense_rows, 1500, 0, norm_ball(1, 900)}, {Form::dense_rows, 6, 0, {"semidefinite"}}}};
  Draws draws;
  for (const auto& recipes : cases) {
    const Problem problem = random_problem(recipes, 6, draws);
    EXPECT_TRUE(solved_at(solve(problem, {}, MPI_COMM_WORLD), solve(problem).x));
  }
}

TEST(Layouts, ThePenaltyHasTheDerivativesThatDifferencesGive) {
  Draws draws;
  Problem problem = random_problem({{Form::packed, 5, 3},
                                    {Form::monomials, 2, 5, {"zero"}},
                                    {Form::packed, 6, 2, {"semidefinite"}},
                                    {Form::factors, 4, 2, {"second_order"}},
                                    {Form::sparse_rows, 4, 2, norm_ball(1, 1)},
                                    {Form::packed, 4, 4, norm_ball(2, 1)},
                                    {Form::dense_rows, 4, 0, norm_ball(kInfinity, 1)}},
                                   4, draws);
  problem.objective.quadratic = compressed(draws.matrix(4, 4));
  problem.maximize = true;
  expect_derivatives_of_differences(problem);
}

TEST(Footprint, TheRefusalNamesEnoughRanks) {
  const auto zeros = [](Index, std::span<double> out) { std::ranges::fill(out, 0.0); };
  Problem problem{.variables = 1000, .source = "vast.h5"};
  problem.constraints = {
      {.name = "rows", .constant = {{10000}, zeros}, .factors = {{10000, 100000, 1000}, zeros}}};
  EXPECT_NEAR(estimate_footprint(problem, 1).data, 8e12, 1e6);
  try {
    solve(problem, {}, MPI_COMM_WORLD);
    ADD_FAILURE() << "8 TB were accepted";
  } catch (const InputError& error) {
    const std::string message = error.what();
    ASSERT_THAT(message, testing::MatchesRegex("vast.h5: .*memory.* about [0-9]+ ranks with .*"));
    const int ranks = std::stoi(message.substr(message.find("about ") + 6));
    const double each = 1e9 * std::stod(message.substr(message.find("with ") + 5));
    EXPECT_LE(estimate_footprint(problem, ranks).largest_rank, 1.01 * each);
    EXPECT_LE(ranks * each, 2 * 8e12);
  }
}

}  // namespace sesqm::test
