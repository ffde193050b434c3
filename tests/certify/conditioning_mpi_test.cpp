// Problems on which small slopes say nothing of the value, and conflicts that are only apparent.
#include <gmock/gmock.h>

#include <Eigen/QR>

#include "certify/hard_problem.h"
#include "sesqm/solve.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

using testing::HasSubstr;

constexpr Index kBeyondAFactor = 120'000;  ///< variables

Result verdict_on(const Problem& problem, double tolerance = 1e-6) {
  return solve(problem, {.tolerance = tolerance, .max_iterations = 20000}, MPI_COMM_WORLD);
}

Problem fit_of(const Dense& a, const Vector& target) {
  return {.variables = a.cols(), .objective = {.least_squares = {a, target}}};
}

Dense powers_of(const Vector& t, Index count) {
  return Dense::NullaryExpr(t.size(), count, [&](Index i, Index j) { return std::pow(t[i], j); });
}

/// The least residual of a polynomial, from a basis that is well conditioned.
double best_polynomial_fit(const Vector& t, const Vector& target, Index count) {
  const Vector angles = Vector::LinSpaced(t.size(), -1, 1).array().acos();
  const Dense chebyshev = Dense::NullaryExpr(
      t.size(), count, [&](Index i, Index j) { return std::cos(angles[i] * j); });
  return (chebyshev * chebyshev.householderQr().solve(target) - target).squaredNorm() / 2;
}

/// It is solved, or else said to be at the optimum with only rounding in the way.
void expect_value(const Problem& problem, double optimum, double accuracy, bool must_be_solved) {
  const Result result = verdict_on(problem);
  EXPECT_NEAR(result.certificate.objective, optimum, accuracy);
  EXPECT_EQ(result.certificate.evidence, "dual bound");
  EXPECT_LE(result.certificate.gap, 1e-6);
  if (!must_be_solved && result.status == Status::stalled) {
    EXPECT_THAT(result.message, HasSubstr("rounding alone"));
  } else {
    EXPECT_EQ(result.status, Status::solved);
  }
}

Problem with_squares(const Problem& problem, Index count) {
  Eigen::SparseMatrix<double> identity(count, count);
  identity.setIdentity();
  return side_by_side(problem, {.variables = count,
                                .objective = {.least_squares = {identity, Vector::Ones(count)}}});
}

/// x0 <= x1 <= (1 + angle) x0 - sign(angle), which meet at 1 / |angle|.
Problem wedge_of(double angle) {
  Problem problem = linear_cost(vec({angle, 0}));
  problem.constraints = {
      affine_block("wedge", Dense{{1, -1}, {-1 - angle, 1}}, vec({0, std::copysign(1, angle)}))};
  return problem;
}

/// Times this, a matrix keeps its range, and so a fit its optimum, but its columns nearly agree.
Dense nearly_singular(double gap) { return Dense{{1, 1, 1}, {1, 1 + gap, 1}, {1, 1, 1 - gap}}; }

}  // namespace

TEST(Conditioning, PolynomialsInYearsAreFitted) {
  const Vector years = Vector::LinSpaced(31, 1990, 2020);
  const Vector target = 10 * ((years.array() - 1990) / 5).sin();
  const double quadratic = best_polynomial_fit(years, target, 3);
  expect_value(fit_of(powers_of(years, 3), target), quadratic, 1e-9 * quadratic, false);
  // A quartic is at the limit of what a double resolves, so no bound is asked of it.
  const Result quartic = verdict_on(fit_of(powers_of(years, 5), target));
  EXPECT_EQ(quartic.status, Status::stalled);
  EXPECT_THAT(quartic.message, HasSubstr("ill-conditioned"));
  EXPECT_NEAR(quartic.certificate.objective, best_polynomial_fit(years, target, 5), 1e-3);
}

TEST(Conditioning, AFitOfHighDegreeIsNotSolvedEarly) {
  const Vector t = Vector::LinSpaced(200, 0, 1);
  const Vector target = 100 * (t.array() - 0.4).abs();
  const Problem problem = fit_of(powers_of(t, 14), target);
  expect_value(problem, best_polynomial_fit(t, target, 14), 1e-4, false);
  // Without its smallest singular directions, the fit has hardly any slope.
  Eigen::CompleteOrthogonalDecomposition<Dense> truncated;
  truncated.setThreshold(2e-9).compute(powers_of(t, 14));
  const Certificate found = check(problem, {truncated.solve(target)}, MPI_COMM_WORLD);
  const double excess = found.objective - best_polynomial_fit(t, target, 14);
  EXPECT_GT(excess, 0.01 * found.objective);
  EXPECT_LE(found.stationarity, 1e-6);
  EXPECT_FALSE(found.holds(1e-6));
  EXPECT_NEAR(found.absolute_gap, excess, 1e-3 * excess);
}

TEST(Conditioning, AFitKeepsItsVerdictBesideTooManyVariablesForAFactor) {
  const Vector t = Vector::LinSpaced(200, 0, 1);
  const Vector target = 100 * (t.array() - 0.4).abs();
  const Problem problem = with_squares(fit_of(powers_of(t, 14), target), kBeyondAFactor);
  Eigen::CompleteOrthogonalDecomposition<Dense> truncated;
  truncated.setThreshold(2e-9).compute(powers_of(t, 14));
  Vector x = Vector::Ones(problem.variables);
  x.head(14) = truncated.solve(target);
  const Certificate found = check(problem, {x}, MPI_COMM_WORLD);
  const double excess = found.objective - best_polynomial_fit(t, target, 14);
  EXPECT_EQ(found.evidence, "Krylov steps");
  EXPECT_FALSE(found.holds(1e-6));
  EXPECT_GT(found.gap, 0.099 * excess / found.objective);
}

TEST(Conditioning, EveryLossIsFittedOnColumnsThatNearlyAgree) {
  Draws draws;
  const Dense a = draws.matrix(40, 3);
  const Vector counts = Vector::NullaryExpr(40, [&] { return draws.below(4); });
  const Vector labels = (counts.array() > 1).select(Vector::Ones(40), -1);
  for (const std::string kind : {"poisson", "huber", "logistic"}) {
    const auto fit_on = [&](const Dense& columns) {
      Loss loss{.name = "fit", .kind = kind, .matrix = columns};
      loss.target = kind == "logistic" ? labels : counts;
      return Problem{.variables = 3, .objective = {.losses = {loss}}};
    };
    const double optimum = verdict_on(fit_on(a), 1e-9).certificate.objective;
    for (const double gap : {1e-5, 1e-7, 1e-9}) {
      for (const double unit : {1.0, 1e3}) {
        SCOPED_TRACE(testing::Message() << kind << ' ' << gap << ' ' << unit);
        expect_value(fit_on(unit * a * nearly_singular(gap)), optimum, 1e-5 * optimum, false);
      }
    }
  }
}

TEST(Conditioning, AFarKinkIsFoundOnAnEvenSlope) {
  // Along (-1, 1) the cost falls at an even rate until x1 = 1e7, and then rises as fast.
  Problem problem{.variables = 2};
  problem.constraints = {affine_block("misses", Dense{{1, 1}, {1, 1 + 1e-7}}, vec({0, -1}),
                                      {.kind = "zero", .price = vec({2, 1})})};
  const Point point{vec({0, 0}), {{"misses", vec({1 + 5e-8, -1})}}};
  const Certificate found = check(problem, point, MPI_COMM_WORLD);
  EXPECT_FALSE(found.holds(1e-6));
  EXPECT_NEAR(found.absolute_gap, 1, 0.1);
}

TEST(Conditioning, ANearlyFlatSquareIsNoRay) {
  const Dense a{{1, -1}, {1e-8, 0}};
  expect_value(fit_of(a, vec({0, 1})), 0, 1e-12, true);
  Problem tilted = fit_of(a, vec({0, 0}));
  tilted.objective.linear = vec({-1e-8, 0});
  expect_value(tilted, -0.5, 1e-5, true);
  Problem ellipse = linear_cost(vec({-1e-8, 0}));
  ellipse.constraints = {
      {.name = "ellipse", .constant = vec({-1}), .factors = Array({1, 2, 2}, {1, -1, 1e-8, 0})}};
  expect_value(ellipse, -1, 1e-5, true);
  for (const Problem& problem : {fit_of(a, vec({0, 1})), tilted, ellipse}) {
    const Point point{.x = vec({0, 0}), .ray = vec({1, 1})};
    EXPECT_FALSE(check(problem, point, MPI_COMM_WORLD).proves_unbounded);
  }
  for (const double far : {1e9, 1e11, 1e13}) {
    const Point point{vec({far, far}), {{"ellipse", vec({1})}}};
    EXPECT_FALSE(check(ellipse, point, MPI_COMM_WORLD).proves_infeasible) << far;
  }
}

TEST(Conditioning, AHugeCostHidesNoOtherVariable) {
  for (const double least : {0, 1}) {
    Problem held = linear_cost(vec({1e14}));
    held.domain = box(vec({least}), vec({kInfinity}));
    Problem problem =
        side_by_side(held, fit_of(Dense::Identity(100, 100), Vector::Constant(100, 3)));
    Vector answer = Vector::Constant(101, 3);
    answer[0] = least;
    EXPECT_TRUE(solved_at(verdict_on(problem), answer));
    if (least == 0) {
      EXPECT_FALSE(check(problem, {Vector::Zero(101)}, MPI_COMM_WORLD).holds(1e-6));
    }
  }
}

TEST(Conditioning, ThinWedgesAreFollowedToTheirTipsBesideOtherTerms) {
  for (const double angle : {-1e-8, 1e-8}) {
    expect_value(wedge_of(angle), std::copysign(1, angle), 1e-5, true);
    expect_value(with_squares(wedge_of(angle), 99), std::copysign(1, angle), 1e-5, true);
  }
}

TEST(Conditioning, ALightLassoFindsTheSparseAnswer) {
  Draws draws;
  const Dense a = draws.matrix(100, 200);
  Vector x = Vector::Zero(200);
  x.head(10) = draws.vector(10);
  Problem problem = fit_of(a, a * x);
  problem.regularizer = {"l1", 1e-9};
  expect_value(problem, 1e-9 * x.lpNorm<1>(), 1e-14 * x.lpNorm<1>(), true);
}

TEST(Conditioning, AHugeAnswerIsFoundAndSolvedAtTheToleranceThatRoundingAllows) {
  for (const double least : {1e10, 1e15}) {
    Problem problem = linear_cost(vec({1}));
    problem.constraints = {affine_block("floor", Dense{{-1}}, vec({least}))};
    expect_value(problem, least, 1e-12 * least, false);
    // The certificate's stationarity is at least machine epsilon times x.
    EXPECT_EQ(verdict_on(problem).status, Status::stalled);
    EXPECT_EQ(verdict_on(problem, 1e-15 * least).status, Status::solved);
  }
}

TEST(Conditioning, FarAlongAValleyAQuadraticFormProvesNothing) {
  Problem problem = linear_cost(vec({-1e-9, 0}));
  problem.objective.quadratic = Dense{{4, -4}, {-4, 4}};
  EXPECT_FALSE(check(problem, {vec({1e7, 1e7})}, MPI_COMM_WORLD).holds(1e-6));
  EXPECT_EQ(verdict_on(problem).status, Status::unbounded);
}

TEST(Evidence, IsNamedAndBoundsTheTrueGap) {
  Draws draws;
  const Vector target = draws.vector(30);
  Problem problem = nearest_to(target);
  problem.constraints = {unit_ball_row(30)};
  const Result result = verdict_on(problem, 1e-3);
  const double error = result.certificate.objective - square(target.norm() - 1) / 2;
  EXPECT_EQ(result.certificate.evidence, "dual bound");
  EXPECT_LE(error, result.certificate.absolute_gap);
  problem.constraints[0].set.kind = "zero";
  EXPECT_EQ(verdict_on(problem).certificate.evidence, "slopes");
}

TEST(Evidence, IsAnEstimateWhereNoFactorIsAffordable) {
  constexpr Index kVariables = 6000;
  Draws draws;
  const Dense a = draws.matrix(300, kVariables);
  Problem problem = nearest_to(draws.vector(kVariables));
  problem.constraints = {affine_block("rows", a, Vector::Zero(300), {"zero"})};
  const Result result = solve(problem, {.inner_step = "bfgs"}, MPI_COMM_WORLD);
  EXPECT_EQ(result.status, Status::solved);
  EXPECT_EQ(result.certificate.evidence, "Krylov steps");
}

TEST(Infeasibility, IsNotClaimedForTheRoundingOfAConstant) {
  const double noise = 0.1 + 0.2 - 0.3;
  Problem problem = linear_cost(vec({1, 2}));
  problem.domain = box(vec({0, 0}), vec({1, 1}));
  for (const double entry : {0, 1}) {
    problem.constraints = {affine_block("sum", Dense{{entry, entry}}, vec({noise}), {"zero"})};
    const Result result = verdict_on(problem);
    EXPECT_EQ(result.status, Status::stalled);
    EXPECT_THAT(result.message, HasSubstr("rounding of a constant"));
    problem.constraints[0].constant = vec({1e-9});
    EXPECT_EQ(verdict_on(problem).status, Status::infeasible);
  }
}

TEST(Infeasibility, IsProvedOfASmallDiscAsACone) {
  // x^2 <= 1e-4, as |(2 x, t - 1)| <= t + 1 with t = 1e-4, against x >= 0.0101.
  Problem problem = linear_cost(vec({1}));
  problem.constraints = {
      affine_block("disc", Dense{{0}, {2}, {0}}, vec({1 + 1e-4, 0, 1e-4 - 1}), {"second_order"}),
      affine_block("floor", Dense{{-1}}, vec({0.0101}))};
  EXPECT_TRUE(verdict_on(problem).certificate.proves_infeasible);
}

TEST(LocalFindings, AnExponentialRowFromFarAwayIsNotInfeasible) {
  ConstraintOracle row{1, [](const VectorIn& x, VectorOut c) { c[0] = std::exp(x[0]) - 2; },
                       [](const VectorIn& x, const VectorIn& y, VectorOut product) {
                         product[0] += y[0] * std::exp(x[0]);
                       }};
  for (const double start : {-800, 100, 300, 650}) {
    Problem problem{.variables = 1, .x0 = vec({start})};
    problem.constraints = {{.name = "row", .set = {"zero"}, .oracle = row}};
    const Result result = solve(problem);
    if (result.status == Status::stalled) {
      EXPECT_THAT(result.message, HasSubstr("no slope")) << start;
    } else {
      EXPECT_TRUE(solved_at(result, vec({std::log(2)}))) << start;
    }
  }
}

TEST(LocalFindings, ARowWithNoSlopeIsNotInfeasibleBesideAnother) {
  ConstraintOracle bell{1,
                        [](const VectorIn& x, VectorOut c) { c[0] = std::exp(-x[0] * x[0]) - 0.5; },
                        [](const VectorIn& x, const VectorIn& y, VectorOut product) {
                          product[0] -= 2 * y[0] * x[0] * std::exp(-x[0] * x[0]);
                        }};
  Problem problem{.variables = 2, .x0 = vec({650, 0})};
  problem.constraints = {{.name = "bell", .set = {"zero"}, .oracle = bell},
                         affine_block("other", Dense{{0, 1}}, vec({-3}), {"zero"})};
  const Result result = solve(problem, {.starts = 1});
  EXPECT_EQ(result.status, Status::stalled);
  EXPECT_THAT(result.message, HasSubstr("no slope"));
}

TEST(LocalFindings, ASteepRootHidesNoOtherSlope) {
  for (const double floor : {0.0, 1e-300}) {
    Problem problem{.variables = 2, .x0 = vec({1e-8, 5})};
    problem.domain = box(vec({0, 0}), vec({kInfinity, kInfinity}));
    problem.objective.function = [=](const VectorIn& x, VectorOut gradient) {
      gradient += vec({0.5 / std::sqrt(x[0] + floor), 1});
      return std::sqrt(x[0]) + x[1];
    };
    EXPECT_TRUE(solved_at(verdict_on(problem), vec({0, 0}), 1e-12)) << floor;
  }
}

TEST(LocalFindings, AValleyOfTheViolationIsNotInfeasible) {
  for (const double gap : {1e-7, 1e-8, 1e-9, 1e-10}) {
    Problem problem{.variables = 3, .regularizer = {"l1", 1e-12}};
    problem.concave = {.kind = "mcp", .theta = 3};
    problem.constraints = {affine_block("rows", nearly_singular(gap), vec({1, 2, 4}), {"zero"})};
    const Options options{.max_iterations = 1000, .starts = 1};
    EXPECT_NE(solve(problem, options, MPI_COMM_WORLD).status, Status::infeasible) << gap;
    problem.constraints[0].linear = nearly_singular(0);
    EXPECT_EQ(solve(problem, options, MPI_COMM_WORLD).status, Status::infeasible);
  }
}

TEST(LocalFindings, AFarMinimumIsNoRay) {
  for (const double curvature : {0.0, 1e-15, 1e-18, 1e-21}) {
    Problem problem{.variables = 2};
    problem.objective.function = [=](const VectorIn& x, VectorOut gradient) {
      gradient += vec({curvature * x[0] - 1, x[1]});
      return (curvature * x[0] * x[0] + x[1] * x[1]) / 2 - x[0];
    };
    const Status status = solve(problem, {.max_iterations = 1000, .starts = 1}).status;
    EXPECT_EQ(status == Status::unbounded, curvature == 0) << curvature;
  }
}

TEST(LocalFindings, APenalisedFitIsNeverUnbounded) {
  Problem problem = fit_of(Dense{{1, -1}, {1e-12, 0}}, vec({0, 1}));
  problem.regularizer = {"l1", 1e-20};
  problem.concave = {.kind = "mcp", .theta = 3};
  EXPECT_NE(verdict_on(problem).status, Status::unbounded);
}

}  // namespace sesqm::test
