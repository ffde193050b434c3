// Limits and requests to stop, by a counted clock.
#include "io/scratch.h"
#include "sesqm/solve.h"
#include "support/counted_clock.h"
#include "support/numbers.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

constexpr double kAllowedOverrun = 2;

Problem with_cones_and_curved_rows() {
  Draws draws;
  return random_problem({{Form::dense_rows, 15, 0, {"semidefinite"}},
                         {Form::dense_rows, 600, 0, {"second_order"}},
                         {Form::factors, 2, 4}},
                        6, draws);
}

/// Stops a run at that moment of a clock by which an iteration takes long. Returns what it gave.
Result cut_short(const Problem& problem, Options options, double moment, bool by_signal) {
  const CountedClock clock(0.01);
  if (by_signal) {
    options.stop_requested = [=] { return CountedClock::seconds() >= moment; };
  } else {
    options.time_limit = moment;
  }
  Result result = solve(problem, options, MPI_COMM_WORLD);
  if (Team(MPI_COMM_WORLD).leads()) {
    EXPECT_LE(CountedClock::seconds(), moment + kAllowedOverrun);
  }
  return result;
}

void expect_true_figures(const Problem& problem, const Result& result) {
  Point point{result.x};
  for (const Multipliers& y : result.multipliers) point.multipliers[y.block] = y.values;
  const Certificate truth = check(problem, point, MPI_COMM_WORLD);
  const Certificate& told = result.certificate;
  EXPECT_TRUE(agree(told.objective, truth.objective, 1e-9));
  EXPECT_TRUE(std::isnan(told.violation) || agree(told.violation, truth.violation, 1e-9));
  EXPECT_TRUE(truth.holds(result.tolerance) || !told.holds(result.tolerance));
  EXPECT_FALSE(result.history.empty());
}

}  // namespace

TEST(Deadline, AtAnyMomentLeavesTrueFiguresAndACheckpointOfTheSameRun) {
  const Problem problem = with_cones_and_curved_rows();
  for (const Options& method :
       {Options{}, Options{.inner_step = "interior"}, Options{.inner_step = "newton"},
        Options{.method = "paper", .max_iterations = 40}}) {
    const Result unbroken = solve(problem, method, MPI_COMM_WORLD);
    int stops = 0;
    for (double moment = 0;; moment = 1.5 * moment + 0.3, ++stops) {
      SCOPED_TRACE(testing::Message()
                   << method.method << " " << method.inner_step << " " << moment);
      const file_tests::Scratch scratch{Team(MPI_COMM_WORLD)};
      Options options = method;
      options.checkpoint = scratch / "state.h5";
      const bool by_signal = stops % 2 == 1;
      const Result cut = cut_short(problem, options, moment, by_signal);
      if (cut.status == unbroken.status) break;
      ASSERT_EQ(cut.status, by_signal ? Status::interrupted : Status::time_limit);
      expect_true_figures(problem, cut);
      EXPECT_EQ(scratch.listing(), std::vector<std::string>{"state.h5"});
      options.resume = true;
      const Result resumed = solve(problem, options, MPI_COMM_WORLD);
      EXPECT_EQ(resumed.x, unbroken.x);
      EXPECT_EQ(resumed.evaluations, unbroken.evaluations);
    }
    EXPECT_GT(stops, 4);
  }
}

TEST(Deadline, ShortRunsAddUpToTheWhole) {
  const Problem problem = with_cones_and_curved_rows();
  const file_tests::Scratch scratch{Team(MPI_COMM_WORLD)};
  const Result unbroken = solve(problem, {.inner_step = "interior"}, MPI_COMM_WORLD);
  const Options options{
      .inner_step = "interior", .checkpoint = scratch / "state.h5", .resume = true};
  Result part;
  int runs = 0;
  for (; runs < 50 && part.status != Status::solved; ++runs)
    part = cut_short(problem, options, 2.5 + runs, false);  // the last iteration is the longest
  EXPECT_GT(runs, 1);
  EXPECT_EQ(part.status, Status::solved);
  EXPECT_EQ(part.x, unbroken.x);
}

TEST(Deadline, ASlowFunctionIsNotCalledAgainAfterASignal) {
  const CountedClock clock(0);
  constexpr int kSignalAt = 6;
  int calls = 0;
  Problem problem{.variables = 20};
  problem.objective.local_function = [&](const VectorIn& x, VectorOut gradient) {
    ++calls;
    CountedClock::wait(1.5);
    gradient = 4 * (x.array() - 1).cube();
    return (x.array() - 1).pow(4).sum();
  };
  const Result result =
      solve(problem, {.stop_requested = [&] { return calls >= kSignalAt; }}, MPI_COMM_WORLD);
  EXPECT_EQ(result.status, Status::interrupted);
  EXPECT_EQ(calls, kSignalAt);
  const double ranks = Team(MPI_COMM_WORLD).size();
  EXPECT_TRUE(
      agree(result.certificate.objective, ranks * (result.x.array() - 1).pow(4).sum(), 1e-12));
  EXPECT_THAT(result.message, testing::HasSubstr("no time for the whole certificate"));
}

TEST(Deadline, InsideTheFirstLargeDecompositionReturnsTheStart) {
  constexpr Index kSide = 1200;
  Problem problem = nearest_to(vec({3}));
  problem.x0 = vec({1});
  problem.constraints = {polynomial_block("matrix", {{0, 1, {0}}},
                                          Vector::LinSpaced(kSide * (kSide + 1) / 2, -1, 1),
                                          {"semidefinite"})};
  const file_tests::Scratch scratch{Team(MPI_COMM_WORLD)};
  const Result result = cut_short(problem, {.checkpoint = scratch / "state.h5"}, 0.6, true);
  EXPECT_EQ(result.status, Status::interrupted);
  EXPECT_EQ(result.x, vec({1}));
  EXPECT_TRUE(agree(result.certificate.objective, 2, 1e-12));
  EXPECT_TRUE(std::isnan(result.certificate.violation));
  EXPECT_EQ(scratch.listing(), std::vector<std::string>{"state.h5"});
}

}  // namespace sesqm::test
