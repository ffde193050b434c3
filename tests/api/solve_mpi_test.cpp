#include <gmock/gmock.h>

#include "parallel/team.h"
#include "sesqm/error.h"
#include "sesqm/solve.h"
#include "support/numbers.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

class PublicApi : public testing::Test {
 protected:
  static auto refuses_with(const std::string& words) {
    return testing::ThrowsMessage<InputError>(testing::HasSubstr(words));
  }
  Result solved(const Options& options) const { return solve(problem, options, MPI_COMM_WORLD); }

  Team team{MPI_COMM_WORLD};
  Draws draws;
  Problem problem = random_problem({{Form::factors, 11, 3}}, 5, draws);
};

}  // namespace

TEST_F(PublicApi, HalvesOfTheRanksSolveProblemsOfTheirOwn) {
  const int half = team.rank() % 2;
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, half, -team.rank(), &part);
  const Vector target = Vector::Constant(2 + half, 3);
  Problem own = nearest_to(target);
  own.constraints = {unit_ball_row(target.size())};
  const Result result = solve(own, {}, part);
  EXPECT_TRUE(solved_at(result, target.normalized()));
  EXPECT_EQ(result.times.size(), Team(part).size());
  MPI_Comm_free(&part);
}

TEST_F(PublicApi, EveryRankGetsTheSameResultAndNothingIsPrinted) {
  for (const std::string method : {"recentred", "paper"}) {
    testing::internal::CaptureStdout();
    testing::internal::CaptureStderr();
    const Result result = solved({.method = method, .max_iterations = 10});
    const std::string printed = testing::internal::GetCapturedStdout();
    EXPECT_EQ(printed + testing::internal::GetCapturedStderr(), "");
    const Vector own = vec({result.x.sum(), result.multipliers[0].values.sum(),
                            result.certificate.stationarity, result.history.back().objective,
                            static_cast<double>(result.message.size() + result.worst.size())});
    Vector leaders = own;
    team.broadcast(as_span(leaders));
    EXPECT_TRUE(agree(own, leaders, 0));
  }
}

TEST_F(PublicApi, MultipliersCanStayOnTheirRanks) {
  const Vector whole = solved({}).multipliers[0].values;
  const Multipliers own = solved({.gather_multipliers = false}).multipliers[0];
  EXPECT_EQ(team.sum(static_cast<double>(own.values.size())), 11);
  Index next = 0;
  for (const RowRange& range : own.held) {
    EXPECT_TRUE(
        agree(own.values.segment(next, range.size()), whole.segment(range.begin, range.size()), 0));
    next += range.size();
  }
}

TEST_F(PublicApi, TheIterationCallbackRunsOnRankZeroAndCanStopOrThrow) {
  for (const std::string method : {"recentred", "paper"}) {
    Index calls = 0;
    Options options{.method = method};
    options.on_iteration = [&](const Iteration& line, const Vector& /*x*/) {
      EXPECT_EQ(line.iteration, calls++);
      return line.iteration < 3;
    };
    const Result result = solved(options);
    EXPECT_EQ(result.status, Status::interrupted);
    EXPECT_EQ(result.iterations, 3);
    EXPECT_EQ(calls, team.leads() ? 4 : 0);

    options.on_iteration = [](const Iteration&, const Vector&) -> bool { throw 7; };
    EXPECT_THROW(solved(options), Error);
  }
}

TEST_F(PublicApi, OneRanksRequestStopsAll) {
  for (const std::string method : {"recentred", "paper"}) {
    int polls = 0;
    const auto once = [&] { return team.rank() == team.size() - 1 && ++polls == 8; };
    EXPECT_EQ(solved({.method = method, .stop_requested = once}).status, Status::interrupted);
  }
}

TEST_F(PublicApi, CheckRecomputesTheCertificateOfAnyPoint) {
  // At x = (0, 3) the gradient is (-4, 3), c is (-1, 2), and the step t is 1/4.
  problem = nearest_to(vec({4, 0}));
  problem.constraints = {affine_block("rows", Dense::Identity(2, 2), vec({-1, -1}))};
  const Certificate found = check(problem, {vec({0, 3}), {{"rows", vec({4, -2})}}}, MPI_COMM_WORLD);
  EXPECT_TRUE(agree(vec({found.objective, found.violation, found.feasibility, found.stationarity,
                         found.complementarity, found.multiplier_sign}),
                    vec({12.5, 2, 2.0 / 3, 0.25, 8 / 12.5, 0.5}), 1e-14));
  EXPECT_TRUE(check(problem, {vec({1, 0}), {{"rows", vec({3, 0})}}}, MPI_COMM_WORLD).holds(1e-14));
}

TEST_F(PublicApi, AStartThatDoesNotFitIsRefused) {
  const auto from = [&](const Point& point) { return [=, this] { solved({.start = point}); }; };
  const Vector x = Vector::Zero(5);
  EXPECT_THAT(from({vec({1})}), refuses_with("start: x"));
  EXPECT_THAT(from({x, {{"block", vec({1})}}}), refuses_with("block1"));
  EXPECT_THAT(from({x, {{"block1", vec({1})}}}), refuses_with("11 rows"));
  EXPECT_THAT(from({x, {{"block1", Vector::Constant(11, kNaN)}}}), refuses_with("NaN"));
}

TEST_F(PublicApi, ABadNumberInOneRanksSliceIsRefusedOnAll) {
  Vector constant = problem.constraints[0].constant.to_vector();
  constant[9] = kNaN;
  problem.constraints[0].constant = constant;
  EXPECT_THAT([&] { solved({}); }, refuses_with("constraints/block1/constant[9]"));
}

TEST_F(PublicApi, RanksThatDescribeDifferentRunsAreRefused) {
  if (team.size() == 1) GTEST_SKIP() << "needs two ranks";
  const bool odd_one = team.rank() == 1;
  Problem other = problem;
  if (odd_one) other.constraints.clear();
  EXPECT_THAT([&] { solve(other, {}, MPI_COMM_WORLD); }, refuses_with("rank 1"));
  EXPECT_THAT([&] { check_derivatives(other, Vector::Zero(5), MPI_COMM_WORLD); },
              refuses_with("rank 1"));
  other = problem;
  EXPECT_THAT([&] { solved({.gather_multipliers = odd_one}); }, refuses_with("rank 1"));
  Options warm_on_one;
  if (odd_one) warm_on_one.start = {Vector::Zero(5)};
  EXPECT_THAT([&] { solved(warm_on_one); }, refuses_with("rank 1"));
  if (odd_one) other.objective = {};
  EXPECT_THAT([&] { solve(other, {}, MPI_COMM_WORLD); }, refuses_with("rank 1"));
}

}  // namespace sesqm::test
