// The sets of version 2: triples, the tail mean, pieces and prices.
#include "kinds/sets/piece_sets.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

Set power_cone(double exponent) { return {.kind = "power", .exponent = vec({exponent})}; }

std::vector<Set> cones_of_triples() {
  return {{"exponential"}, power_cone(0.5), power_cone(0.2), power_cone(0.97)};
}

bool is_in_cone(const Set& set, const Vector& c) {
  if (!set.exponent) return c[1] > 0 && c[2] > 0 && c[0] <= c[1] * std::log(c[2] / c[1]);
  const double a = set.exponent.to_vector()[0];
  return std::pow(c[0], a) * std::pow(c[1], 1 - a) >= std::abs(c[2]);
}

bool is_in_dual_cone(const Set& set, const Vector& y) {
  if (!set.exponent) return y[0] < 0 && y[2] > 0 && y[1] >= y[0] + y[0] * std::log(-y[2] / y[0]);
  const double a = set.exponent.to_vector()[0];
  return std::pow(y[0] / a, a) * std::pow(y[1] / (1 - a), 1 - a) >= std::abs(y[2]);
}

Vector inward(const Set& set) { return set.exponent ? vec({1, 1, 0}) : vec({-1, 1, 1}); }

Vector residual_at(CoupledSet& set, const Vector& z, double level = 0) {
  Vector gradient;
  set.analyse(z);
  set.residual(z, level, gradient);
  return gradient;
}

/// Moreau's decomposition: z is a member plus a vector of the polar cone that is square to it.
void expect_cone_projection(const Set& description, const Vector& z) {
  const auto set = make_coupled_set(description, {.rows = 3});
  const Vector y = residual_at(*set, z);
  const double slack = 1e-11 * z.norm() + 1e-300;
  const Vector nudge = slack * inward(description);
  SCOPED_TRACE(testing::Message() << description.kind << " at " << z.transpose());
  EXPECT_TRUE(is_in_cone(description, z - y + nudge));
  EXPECT_TRUE(is_in_dual_cone(description, nudge - y));
  EXPECT_LE(std::abs(y.dot(z - y)), slack * z.norm());
  Vector v = vec({1, 1, 1});
  set->differentiate(z, v);
  EXPECT_LE(v.squaredNorm(), 3 + 1e-9);
  EXPECT_LE(set->wrong_sign(z - y, y), slack);
  EXPECT_LE(set->h(z - y), slack);
}

/// The derivative, the gradient of the squares, and their fall with the level, against differences.
void expect_consistent_slopes(CoupledSet& set, const Vector& z, std::optional<double> level,
                              Draws& draws) {
  const auto squares = [&](const Vector& at, double height) {
    Vector unused;
    set.analyse(at);
    return set.residual(at, height, unused);
  };
  const Dense slopes = differences_of([&](const Vector& at) { return residual_at(set, at); }, z);
  const Dense gradient =
      differences_of([&](const Vector& at) { return vec({squares(at, 0) / 2}); }, z);
  EXPECT_TRUE(agree(residual_at(set, z), gradient.transpose(), 1e-6));
  const Vector direction = draws.vector(z.size());
  Vector v = direction;
  set.differentiate(z, v);
  EXPECT_TRUE(agree(v, slopes * direction, 1e-5)) << z.transpose();
  for (const double threshold : {-1.0, 1.9}) {
    Dense jacobian = draws.matrix(z.size(), 6);
    jacobian = (jacobian.array() > threshold).select(jacobian, 0.0);
    Dense product;
    set.sandwich(z, jacobian.sparseView(), product);
    EXPECT_TRUE(agree(Dense(product.selfadjointView<Eigen::Lower>()),
                      jacobian.transpose() * slopes * jacobian, 1e-5));
  }
  if (!level) return;
  const auto excess = [&](double height) {
    set.analyse(z);
    const Excess piece = set.excess(z, height);
    return std::pair(piece.intercept - piece.slope * height, piece.slope);
  };
  EXPECT_TRUE(agree(excess(*level).first,
                    (squares(z, *level - 1e-6) - squares(z, *level + 1e-6)) / 4e-6, 1e-6));
  EXPECT_TRUE(agree(excess(*level).second,
                    (excess(*level - 1e-7).first - excess(*level + 1e-7).first) / 2e-7, 1e-4));
}

double tail_mean(Vector c, double level) {
  std::sort(c.begin(), c.end(), std::greater<>());
  const double tail = (1 - level) * static_cast<double>(c.size());
  double sum = 0;
  for (Index i = 0; i < c.size(); ++i)
    sum += c[i] * std::clamp(tail - static_cast<double>(i), 0.0, 1.0);
  return sum / tail;
}

double norm_in(double norm, const Vector& v) {
  return norm == 1 ? v.lpNorm<1>() : norm == 2 ? v.norm() : v.lpNorm<Eigen::Infinity>();
}

}  // namespace

TEST(TripleCones, ProjectOptimallyAtAnyScale) {
  Draws draws;
  for (const Set& set : cones_of_triples()) {
    for (int trial = 0; trial < 1500; ++trial) {
      const double orders = trial % 3 * 6.0;
      const Vector z = draws.vector(3).unaryExpr(
          [&](double v) { return v * std::pow(10, draws.uniform(-orders, orders)); });
      expect_cone_projection(set, z);
    }
    for (const double u : {-1, 0, 1}) {
      for (const double v : {-1, 0, 1}) {
        for (const double w : {-1, 0, 1}) expect_cone_projection(set, vec({u, v, w}));
      }
    }
  }
}

TEST(TripleCones, MeasureTheLeastShiftIntoTheConeAndItsDual) {
  Draws draws;
  for (const Set& description : cones_of_triples()) {
    const auto set = make_coupled_set(description, {.rows = 3});
    const Vector way = inward(description);
    for (int trial = 0; trial < 300; ++trial) {
      const Vector z = draws.vector(3);
      const double h = set->h(z);
      const double wrong = set->wrong_sign(z, -z);
      EXPECT_TRUE(is_in_cone(description, z + (h + 1e-12) * way)) << z.transpose();
      EXPECT_FALSE(is_in_cone(description, z + (h - 1e-12) * way)) << z.transpose();
      EXPECT_TRUE(is_in_dual_cone(description, z + (wrong + 1e-12) * way)) << z.transpose();
      EXPECT_FALSE(is_in_dual_cone(description, z + (wrong - 1e-12) * way)) << z.transpose();
    }
  }
}

TEST(TripleCones, HaveTheSlopesThatDifferencesGive) {
  Draws draws;
  for (const Set& description : cones_of_triples()) {
    const auto set = make_coupled_set(description, {.rows = 3});
    for (int trial = 0; trial < 100; ++trial)
      expect_consistent_slopes(*set, draws.vector(3), draws.uniform(-1, 1), draws);
  }
}

TEST(TailMean, ProjectsOptimallyWithTiesAndOutliers) {
  Draws draws;
  for (const double level : {0.0, 0.3, 0.5, 0.95, 0.999}) {
    for (const Index rows : {1, 2, 7, 20, 1000}) {
      const Set description{.kind = "cvar", .level = level};
      const auto set = make_coupled_set(description, {.rows = rows});
      for (int trial = 0; trial < 12; ++trial) {
        SCOPED_TRACE(testing::Message() << level << " of " << rows << ", trial " << trial);
        Vector z = draws.vector(rows).array() + draws.uniform(-2, 2);
        if (trial % 3 == 1) z = z.array().round();
        if (trial % 3 == 2) z = z.cwiseQuotient(draws.vector(rows));
        const double slack = 1e-11 * (1 + z.norm());
        EXPECT_NEAR(set->h(z), tail_mean(z, level), slack);
        const Vector y = residual_at(*set, z);
        EXPECT_LE(tail_mean(z - y, level), slack);
        EXPECT_GE(y.minCoeff(), 0);
        EXPECT_LE(y.maxCoeff(), y.sum() / ((1 - level) * static_cast<double>(rows)) + slack);
        EXPECT_NEAR(y.dot(z - y), 0, slack * (1 + y.lpNorm<1>()));
        EXPECT_LE(set->wrong_sign(z - y, y), slack);
        if (trial % 3 == 0 && rows <= 20)
          expect_consistent_slopes(*set, z, draws.uniform(-1, 1), draws);
      }
    }
  }
}

TEST(TailMean, TellsAMultiplierOutsideThePolarCone) {
  const Set description{.kind = "cvar", .level = 0.5};
  const auto set = make_coupled_set(description, {.rows = 4});
  EXPECT_EQ(set->wrong_sign(Vector::Zero(4), vec({4, 1, 1, 0})), 1);
  EXPECT_EQ(set->wrong_sign(Vector::Zero(4), vec({5, 5, 5, -2})), 2);
}

// y is a subgradient of the cost at z - y just if Fenchel's inequality is tight there.
TEST(PricedBalls, TakeTheProxOfTheirCostWholeAndInPieces) {
  Draws draws;
  for (int trial = 0; trial < 240; ++trial) {
    const double norm = std::array{1.0, 2.0, kInfinity}[trial % 3];
    const Index pieces = 1 + trial / 3 % 2;
    Set description = norm_ball(norm, trial / 6 % 2 * draws.uniform(0.1, 2));
    description.price = vec({1});
    description.sizes = Vector(Vector::Constant(pieces, 4));
    const double cap = trial < 12 ? 0 : draws.uniform(0.05, 3);
    const auto set = make_coupled_set(description, {.rows = 4 * pieces});
    set->set_cap(cap);
    const Vector z = draws.uniform(0.1, 2) * draws.vector(4 * pieces);
    Vector y;
    set->analyse(z);
    double envelope = set->residual(z, 0, y) / 2;
    SCOPED_TRACE(trial);
    for (Index first = 0; first < z.size(); first += 4) {
      const Vector c = (z - y).segment(first, 4);
      const double dual = norm_in(norm == 1 ? kInfinity : norm == 2 ? 2 : 1, y.segment(first, 4));
      const double cost = cap * std::max(norm_in(norm, c) - description.radius, 0.0);
      EXPECT_LE(dual, cap + 1e-13);
      EXPECT_NEAR(cost + description.radius * dual, c.dot(y.segment(first, 4)), 1e-12);
      envelope -= cost;
    }
    EXPECT_NEAR(envelope, y.squaredNorm() / 2, 1e-12);
    expect_consistent_slopes(*set, z, std::nullopt, draws);
  }
}

TEST(Pieces, EachLieInASetOfTheirOwn) {
  Draws draws;
  for (const Set& whole :
       {Set{"second_order"}, Set{"semidefinite"}, norm_ball(1, 1), norm_ball(2, 1)}) {
    Set cut = whole;
    cut.sizes = vec({3, 1, 6});
    const auto set = make_coupled_set(cut, {.rows = 10});
    for (int trial = 0; trial < 10; ++trial) {
      const Vector z = draws.vector(10);
      const Vector y = residual_at(*set, z);
      double h = -kInfinity;
      for (const auto& [first, rows] : {std::pair{0, 3}, {3, 1}, {4, 6}}) {
        h = std::max(h, h_of(whole, z.segment(first, rows)));
        const auto alone = make_coupled_set(whole, {.rows = rows});
        EXPECT_TRUE(
            agree(y.segment(first, rows), residual_at(*alone, z.segment(first, rows)), 1e-13));
      }
      EXPECT_NEAR(set->h(z), h, 1e-12);
      expect_consistent_slopes(*set, z, draws.uniform(-0.5, 1), draws);
    }
  }
}

TEST(Pieces, NeverTakeNaNForAMember) {
  std::vector<Set> sets = cones_of_triples();
  sets.push_back({.kind = "cvar", .level = 0.5});
  sets.push_back({.kind = "second_order", .sizes = vec({1, 2})});
  for (const Set& description : sets) {
    const auto set = make_coupled_set(description, {.rows = 3});
    const Vector z = vec({1, kNaN, 1});
    EXPECT_TRUE(residual_at(*set, z).hasNaN()) << description.kind;
    EXPECT_FALSE(set->h(z) <= 0) << description.kind;
  }
}

}  // namespace sesqm::test
