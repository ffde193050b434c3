#include "kinds/sets/coupled_set.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

using SetCheck = std::function<void(const Set& description, CoupledSet& set, const Vector& z)>;

/// The user's set is the 2-ball that its other fields describe.
std::vector<Set> coupled_sets() {
  Set users = norm_ball(2, 1.5);
  users.projection = [](const VectorIn& z, VectorOut nearest) {
    nearest = z * std::min(1.0, 1.5 / z.norm());
  };
  return {{"second_order"},
          {"semidefinite"},
          norm_ball(1, 2),
          norm_ball(2, 1.5),
          norm_ball(1, 0),
          norm_ball(2, 0),
          users};
}

/// Points inside the set, outside it, and inside its polar cone, all through one object.
void for_points_around_sets(const SetCheck& check) {
  Draws draws;
  for (const Set& description : coupled_sets()) {
    for (const Index rows : {1, 3, 10}) {
      SCOPED_TRACE(description.kind + " of " + std::to_string(rows) + " rows, norm " +
                   std::to_string(description.norm));
      const auto set = make_coupled_set(description, {.rows = rows});
      const Vector inside =
          random_block({.rows = rows, .set = description}, 1, draws).constant.to_vector();
      for (int trial = 0; trial < 15; ++trial) {
        check(description, *set,
              draws.uniform(0.05, 2) * draws.vector(rows) + 4 * (trial % 3 - 1) * inside);
      }
    }
  }
}

Vector set_residual(CoupledSet& set, const Vector& z, double level = 0) {
  Vector gradient;
  set.analyse(z);
  set.residual(z, level, gradient);
  return gradient;
}

/// The vector that a multiplier stands for: off its diagonal, a matrix counts each entry twice.
Vector without_doubling(const Set& set, Vector y) {
  if (set.kind != "semidefinite") return y;
  y /= 2;
  for (Index k = 0, side = 1; k < y.size(); k += ++side) y[k] *= 2;
  return y;
}

/// y is normal to the set at its member c just if y'c is the support function at y.
void expect_normal(const Set& set, const Vector& c, const Vector& y) {
  EXPECT_LE(h_of(set, c), 1e-12);
  const double dual_norm = set.norm == 1 ? largest_magnitude(y) : y.norm();
  EXPECT_NEAR(y.dot(c), set.radius * dual_norm, 1e-11);
  if (set.kind == "norm_ball") return;
  EXPECT_LE(h_of(set, -without_doubling(set, y)), 1e-12);
}

}  // namespace

TEST(CoupledSets, MeasureTheirH) {
  for_points_around_sets([](const Set& description, CoupledSet& set, const Vector& z) {
    const double h = std::max(h_of(description, z), description.projection ? 0 : -kInfinity);
    EXPECT_NEAR(set.h(z), h, 1e-12);
    EXPECT_NEAR(set.analyse(z), h, 1e-12);
  });
}

TEST(CoupledSets, ProjectOptimally) {
  for_points_around_sets([](const Set& description, CoupledSet& set, const Vector& z) {
    Vector y;
    set.analyse(z);
    const double squares = set.residual(z, 0, y);
    const Vector nearest = z - without_doubling(description, y);
    expect_normal(description, nearest, y);
    EXPECT_NEAR(squares, y.dot(z - nearest), 1e-11);
    EXPECT_NEAR(set.pairing(nearest, y), 0, 1e-11);
    EXPECT_LE(set.wrong_sign(nearest, y), 1e-11);
  });
}

TEST(CoupledSets, TellAMultiplierOutsideThePolarCone) {
  const Set cone{"second_order"};
  const Set matrices{"semidefinite"};
  const Vector c = Vector::Zero(3);
  EXPECT_NEAR(make_coupled_set(cone, {.rows = 3})->wrong_sign(c, vec({-1, 3, 4})), 4, 1e-14);
  EXPECT_NEAR(make_coupled_set(matrices, {.rows = 3})->wrong_sign(c, vec({-1, 6, -1})), 2, 1e-14);
}

TEST(CoupledSets, DifferentiateTheirResiduals) {
  Draws draws;
  for_points_around_sets([&](const Set& description, CoupledSet& set, const Vector& z) {
    const Dense slopes = differences_of([&](const Vector& at) { return set_residual(set, at); }, z);
    const double tolerance = description.projection ? 1e-6 : 1e-7;
    set_residual(set, z);
    Dense jacobian = draws.matrix(z.size(), 4);
    Vector v = jacobian.col(0);
    set.differentiate(z, v);
    EXPECT_TRUE(agree(v, slopes * jacobian.col(0), tolerance));

    jacobian = (jacobian.array() > 0.3).select(jacobian, 0.0);
    jacobian.col(2).setZero();
    Dense product;
    set.sandwich(z, jacobian.sparseView(), product);
    const Dense expected = jacobian.transpose() * slopes * jacobian;
    EXPECT_TRUE(agree(product.triangularView<Eigen::Lower>(),
                      expected.triangularView<Eigen::Lower>(), tolerance));
  });
}

TEST(CoupledSets, ExcessIsTheRateAtWhichTheDistanceFallsWithTheLevel) {
  Draws draws;
  for_points_around_sets([&](const Set& /*description*/, CoupledSet& set, const Vector& z) {
    const double level = std::max(set.lowest_level(), -1.0) + draws.uniform(0.01, 2);
    set.analyse(z);
    const Excess excess = set.excess(z, level);
    Vector unused;
    const double fall =
        set.residual(z, level - 1e-6, unused) - set.residual(z, level + 1e-6, unused);
    EXPECT_NEAR(excess.intercept - excess.slope * level, fall / 4e-6, 1e-6);
  });
}

TEST(CoupledSets, ProjectTheirCornersAndTies) {
  const std::vector<Vector> points = {vec({0, 0, 0}), vec({1, 1, 1}),  vec({-5, 3, 4}),
                                      vec({5, 3, 4}), vec({-1, 0, 0}), vec({-1, 0, -1}),
                                      vec({2, 0, 0}), vec({3, 1, -1})};
  for (const Set& description : coupled_sets()) {
    for (const Vector& z : points) {
      const Vector y = set_residual(*make_coupled_set(description, {.rows = 3}), z);
      expect_normal(description, z - without_doubling(description, y), y);
    }
  }
}

TEST(CoupledSets, NeverTakeNaNForAMember) {
  for (const Set& description : coupled_sets()) {
    const auto set = make_coupled_set(description, {.rows = 3});
    const Vector z = vec({1, kNaN, 1});
    EXPECT_FALSE(set->analyse(z) <= 0) << description.kind;
    Vector y;
    set->residual(z, 0, y);
    EXPECT_FALSE(set->h(z) <= 0) << description.kind;
  }
}

TEST(CoupledSets, SampleRowsEvenlyWhateverTheirPattern) {
  const Vector ones = Vector::NullaryExpr(9000, [](Index i) { return i % 3 > 0 ? 1.0 : 0.0; });
  EXPECT_EQ(sample_of(ones, 6000), ones);
  const Vector sample = sample_of(ones, 600);
  EXPECT_NEAR((sample.array() > 0).count(), 600, 5);
  EXPECT_NEAR(sample.sum(), 6000, 1e-9);
  EXPECT_EQ(sample(Eigen::seqN(0, 3000, 3)).sum(), 0);
  EXPECT_NEAR(sample(Eigen::seqN(1, 3000, 3)).sum(), 3000, 60);
}

TEST(Intervals, ProjectEachRowAlone) {
  for (const Set& set : {Set{}, Set{"zero"}, norm_ball(kInfinity, 1.5), norm_ball(kInfinity, 0)}) {
    const Interval interval = interval_of(set).value();
    for (const double c : {-4.0, -1.5, -0.2, 0.0, 0.7, 1.5, 3.0}) {
      double squares = 0;
      const double y = interval.residual(c, 0, squares);
      EXPECT_EQ(interval.h(c), h_of(set, vec({c})));
      EXPECT_EQ(interval.project(c), c - y);
      EXPECT_EQ(std::abs(y), std::max(0.0, interval.h(c)));
      EXPECT_EQ(squares, y * y);
      EXPECT_LE(h_of(set, vec({c - y})), 0);
      EXPECT_EQ(interval.pairing(c - y, y), 0);
    }
  }
}

}  // namespace sesqm::test
