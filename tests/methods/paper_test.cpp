#include <gmock/gmock.h>

#include <algorithm>

#include "methods/paper_schedule.h"
#include "sesqm/solve.h"
#include "support/numbers.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

/// The paper's h_mu for rows, with the projection onto the simplex found by sorting.
double smoothed_largest(const Vector& c, double mu) {
  std::vector<double> sorted(c.begin(), c.end());
  std::ranges::sort(sorted, std::greater<>());
  double threshold = -kInfinity;
  double sum = 0;
  for (size_t k = 0; k < sorted.size(); ++k) {
    sum += sorted[k];
    threshold = std::max(threshold, (sum - mu) / static_cast<double>(k + 1));
  }
  const Vector u = (c.array() - threshold).max(0) / mu;
  return threshold + mu * (u.squaredNorm() + 1) / 2;
}

/// Follows a run, in which f is nearest_to() and inf psi is at least 0. Returns the last gamma.
double expect_merit_never_rises(const Problem& problem, const PaperOptions& paper) {
  const Polynomials rows(problem.constraints[0], problem.variables);
  const Vector target = problem.objective.least_squares.target.to_vector();
  double merit = kInfinity;
  double gamma = paper.gamma0;
  double failures = 0;
  double last_mu = 0;
  Vector last_x;
  Options options{.method = "paper", .max_iterations = 250, .paper = paper};
  options.on_iteration = [&](const Iteration& line, const Vector& x) {
    const Vector c = rows.values(x);
    const double c2 = paper.c2 / std::max(1.0, paper.gamma0 * paper.mu0);
    if (line.iteration > 0 && smoothed_largest(c, last_mu) > last_mu / 4 &&
        (x - last_x).norm() <= c2 * last_mu * gamma) {
      gamma = paper.gamma0 / std::sqrt(1 + ++failures);
    }
    const double mu = line.smoothing;
    const double psi = (x - target).squaredNorm() / 2 + regularizer_at(problem, x) -
                       problem.concave.weight.value_or(0) * x.norm();
    const double reached = gamma * psi + smooth_plus(smoothed_largest(c, mu), mu);
    EXPECT_NEAR(line.objective, psi, 1e-12);
    EXPECT_LE(reached, merit * (1 + 1e-13)) << "iteration " << line.iteration;
    std::tie(merit, last_mu, last_x) = std::tie(reached, mu, x);
    return true;
  };
  EXPECT_GT(solve(problem, options).iterations, 10);
  return gamma;
}

struct ClosedForm {
  std::string name;
  Problem problem;
  Vector x;
  Vector y;
};

/// The projection of `target` onto a set, whose multiplier is what the projection takes off.
ClosedForm projection_onto(const std::string& name, const Set& set, const Vector& target,
                           const Vector& nearest) {
  Problem problem = nearest_to(target);
  problem.constraints = {affine_block("set", Dense::Identity(3, 3), Vector::Zero(3), set)};
  return {name, problem, nearest, target - nearest};
}

std::vector<ClosedForm> closed_form_for_each_set() {
  const Set cube{.projection = [](const VectorIn& z, VectorOut nearest) {
    nearest = z.cwiseMax(1.0).cwiseMin(2.0);
  }};
  // The least t for which t I - [2 1; 1 2] is semidefinite is the largest eigenvalue.
  Problem eigenvalue = linear_cost(vec({1}));
  eigenvalue.constraints = {
      affine_block("set", vec({1, 0, 1}), vec({-2, -1, -2}), {"semidefinite"})};
  return {
      projection_onto("rows", {}, vec({1, -2, 0.5}), vec({0, -2, 0})),
      projection_onto("equalities", {"zero"}, vec({1, -2, 0.5}), vec({0, 0, 0})),
      projection_onto("cone", {"second_order"}, vec({1, 3, 4}), vec({3, 1.8, 2.4})),
      projection_onto("1-ball", norm_ball(1, 3), vec({3, -2, 0.5}), vec({2, -1, 0})),
      projection_onto("2-ball", norm_ball(2, 1.5), vec({1, -2, 2}), vec({0.5, -1, 1})),
      projection_onto("inf-ball", norm_ball(kInfinity, 1), vec({3, -2, 0.5}), vec({1, -1, 0.5})),
      projection_onto("the user's", cube, vec({3, -1, 1.5}), vec({2, 1, 1.5})),
      {"matrices", eigenvalue, vec({3}), vec({-0.5, -1, -0.5})}};
}

}  // namespace

TEST(PaperSchedule, FollowsThePublishedFormulas) {
  const PaperOptions paper;
  EXPECT_EQ(smoothing_at(paper, 0), 1e6);
  EXPECT_TRUE(agree(smoothing_at(paper, 5025),
                    1e6 * std::pow(5026, -0.6) / std::pow(std::log(5028), 6), 1e-14));
  for (Index k = 1; k < 6000; ++k) ASSERT_LT(smoothing_at(paper, k), smoothing_at(paper, k - 1));
  EXPECT_GT(smoothing_at(paper, 401) / smoothing_at(paper, 201), 0.99);
  EXPECT_NEAR(smoothing_at({.schedule = "theory", .mu0 = 6}, 26), 2, 1e-14);
  EXPECT_NEAR(objective_weight_at(paper, 3), 5, 1e-14);
}

TEST(PaperSchedule, SmoothsThePositivePartFromAbove) {
  for (int k = -20; k <= 20; ++k) {
    const double t = k / 10.0;
    EXPECT_GE(smooth_plus(t, 2), std::max(t, 0.0));
    EXPECT_LE(smooth_plus(t, 2), std::max(t, 0.0) + 2.0 / 8);
    EXPECT_NEAR(smooth_plus_slope(t, 2),
                (smooth_plus(t + 1e-7, 2) - smooth_plus(t - 1e-7, 2)) / 2e-7, 1e-7);
  }
}

TEST(PaperMethod, NeverRaisesItsMerit) {
  Draws draws;
  for (const BlockRecipe& recipe : {BlockRecipe{Form::factors, 8, 3}, {Form::packed, 8, 3}}) {
    Problem problem = random_problem({recipe}, 4, draws);
    problem.regularizer = {"l1", 0.1};
    problem.concave = {.kind = "l2", .weight = 0.1};
    problem.domain = {.kind = "ball", .radius = 2.5};
    expect_merit_never_rises(problem, {.plateau = 5, .ramp = 200});
    expect_merit_never_rises(problem, {.schedule = "theory", .mu0 = 1, .gamma0 = 0.1});
    const double gamma = expect_merit_never_rises(problem, {.plateau = 5, .mu0 = 0.1, .c2 = 1});
    EXPECT_LT(gamma, 10) << "the penalty was never raised";
  }
}

TEST(PaperMethod, ReachesAClosedFormForEachSet) {
  const Options options{.method = "paper",
                        .tolerance = 1e-3,
                        .paper = {.mu0 = 0.1, .gamma0 = 0.1, .stop_tolerance = 1e-6}};
  for (const auto& [name, problem, x, y] : closed_form_for_each_set()) {
    const Result result = solve(problem, options);
    EXPECT_TRUE(agree(result.x, x, 1e-3)) << name;
    EXPECT_LE(result.certificate.violation, 1e-6) << name;
    // Its multipliers magnify the error of x by 1 / mu, so the last point may go uncertified.
    if (result.status != Status::solved) continue;
    EXPECT_TRUE(agree(result.multipliers[0].values, y, 1e-2)) << name;
  }
}

TEST(Multistart, SolvesAClosedFormForEachSet) {
  for (const auto& [name, problem, x, y] : closed_form_for_each_set()) {
    for (const std::string step : {"auto", "bfgs", "newton", "newton-cg"}) {
      const Result result = solve(problem, {.inner_step = step});
      EXPECT_TRUE(solved_at(result, x, 1e-5)) << name << ", " << step;
      EXPECT_TRUE(agree(result.multipliers[0].values, y, 1e-5)) << name << ", " << step;
    }
  }
}

TEST(PaperMethod, SaysWhenItsPenaltyIsTooWeak) {
  Problem problem = nearest_to(vec({1000}));
  problem.constraints = {affine_block("cap", vec({1}), vec({0}))};
  const Result weak =
      solve(problem, {.method = "paper", .max_iterations = 300, .paper = {.mu0 = 1}});
  EXPECT_NE(weak.status, Status::solved);
  EXPECT_THAT(weak.message, testing::HasSubstr("gamma0"));
  ASSERT_EQ(weak.worst.size(), 1);
  EXPECT_EQ(weak.worst[0].block, "cap");

  const Result firm = solve(problem, {.method = "paper", .paper = {.mu0 = 1, .gamma0 = 1e-4}});
  EXPECT_LE(firm.certificate.violation, 1e-6);
  EXPECT_THAT(firm.message, testing::Not(testing::HasSubstr("gamma0")));
}

TEST(PaperMethod, CertifiesNothingMerelyBecauseItsUnitsAreTiny) {
  Problem problem = linear_cost(vec({1e-9, 1e-9}));
  problem.constraints = {unit_ball_row(2)};
  const Result result = solve(problem, {.method = "paper", .max_iterations = 20});
  EXPECT_NE(result.status, Status::solved);
}

}  // namespace sesqm::test
