#include "methods/steps/lbfgs_step.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

Dense random_curvature(Index n, Draws& draws) {
  const Dense root = draws.matrix(n, n);
  return root * root.transpose() / n + 0.5 * Dense::Identity(n, n);
}

Dense as_dense(LbfgsMetric& metric) {
  const Index n = metric.steps().size();
  Dense matrix(n, n);
  Vector column;
  for (Index j = 0; j < n; ++j) {
    metric.multiply(Vector::Unit(n, j), column);
    matrix.col(j) = column;
  }
  return matrix;
}

LbfgsMetric taught_metric(const Vector& scales, int pairs, Draws& draws) {
  const Dense curvature = random_curvature(scales.size(), draws);
  LbfgsMetric metric;
  metric.reset(scales, 1);
  for (int k = 0; k < pairs; ++k) {
    const Vector s = draws.vector(scales.size());
    Vector y = curvature * s;
    metric.update(s, y);
  }
  return metric;
}

}  // namespace

TEST(LbfgsMetric, IsTheDenseUpdateOfItsLastTwentyPairs) {
  Draws draws;
  const Dense curvature = random_curvature(9, draws);
  LbfgsMetric metric;
  metric.reset((0.3 * draws.vector(9)).array().exp(), 2);
  std::vector<std::pair<Vector, Vector>> pairs;
  for (int k = 0; k < 45; ++k) {
    const Vector move = std::pow(10.0, draws.uniform(-6, 3)) * draws.vector(9);
    Vector change = (curvature + 0.05 * draws.matrix(9, 9)) * move;
    metric.update(move, change);
    pairs.emplace_back(move, change);
    if (pairs.size() > 20) pairs.erase(pairs.begin());
    Dense expected = metric.steps().cwiseInverse().asDiagonal();
    for (const auto& [s, y] : pairs) {
      const Vector image = expected * s;
      expected += y * y.transpose() / s.dot(y) - image * image.transpose() / s.dot(image);
    }
    const Dense found = as_dense(metric);
    EXPECT_TRUE(agree(found, expected, 1e-9)) << k;
    EXPECT_TRUE(agree(found * move / move.norm(), change / move.norm(), 1e-9)) << k;
  }
}

TEST(LbfgsMetric, StaysPositiveAfterPairsWithoutCurvature) {
  Draws draws;
  for (const double curvature : {-3.0, 0.0, kNaN}) {
    LbfgsMetric metric = taught_metric(Vector::Ones(5), 3, draws);
    for (const Vector& s : {draws.vector(5), Vector(Vector::Zero(5)), draws.vector(5)}) {
      Vector y = curvature * s;
      metric.update(s, y);
      const Dense matrix = as_dense(metric);
      for (Index k = 1; k <= 5; ++k) EXPECT_GT(Dense(matrix.topLeftCorner(k, k)).determinant(), 0);
    }
  }
}

TEST(LbfgsMetric, SolvesTheNewtonSystemOfEveryProx) {
  Draws draws;
  for (const Problem& problem : regularizers_over_domains(8, draws)) {
    const Nonsmooth nonsmooth(problem);
    Vector scales = (0.3 * draws.vector(8)).array().exp();
    nonsmooth.even_out(scales);
    LbfgsMetric metric = taught_metric(scales, 5, draws);
    ProxDerivative derivative;
    Vector point = 2 * draws.vector(8);
    nonsmooth.prox(point, metric.steps(), &derivative);
    const Vector right_side = draws.vector(8);
    Vector z = right_side;
    metric.solve_through(derivative, z);
    Vector moved;
    derivative.multiply(z, moved);
    EXPECT_TRUE(agree(as_dense(metric) * moved + (z - moved).cwiseQuotient(metric.steps()),
                      right_side, 1e-10))
        << problem.regularizer.kind << " over " << problem.domain.kind;
  }
}

TEST(LbfgsMetric, SolvesItsSystemAsVariablesChangeSides) {
  Draws draws;
  const Index n = 21;
  const Dense curvature = random_curvature(n, draws);
  LbfgsMetric metric = taught_metric((0.3 * draws.vector(n)).array().exp(), 1, draws);
  ProxDerivative derivative;
  derivative.set_identity(nullptr, n);
  for (int k = 0; k < 70; ++k) {
    const Index turned = draws.below(n);
    derivative.diagonal[turned] = 1 - derivative.diagonal[turned];
    const Vector right_side = draws.vector(n);
    Vector z = right_side;
    metric.solve_through(derivative, z);
    const Vector moved = derivative.diagonal.cwiseProduct(z);
    EXPECT_TRUE(agree(as_dense(metric) * moved + (z - moved).cwiseProduct(metric.diagonal()),
                      right_side, 1e-9))
        << k;
    const Vector s = draws.vector(n);
    Vector y = curvature * s;
    metric.update(s, y);
  }
}

TEST(PairGram, KeepsItsDigitsWhenAHugeEntryDropsOut) {
  PairBasis basis;
  basis.reset(4);
  const Dense w = (Dense(4, 2) << 1e9, 1, 0.1, 2, 0.2, 3, 0.3, 4).finished();
  basis.set(0, {0, 4}, w.col(0), w.col(1));
  PairGram gram;
  gram.reset(4);
  ProxDerivative derivative;
  derivative.set_identity(nullptr, 4);
  for (const double first : {1.0, 0.0}) {
    derivative.diagonal[0] = first;
    Dense system = Dense::Zero(2, 2);
    gram.subtract(basis, derivative, Vector::Ones(4), 1, system);
    gram.settle();
    EXPECT_TRUE(agree(system.selfadjointView<Eigen::Lower>(),
                      -w.transpose() * derivative.diagonal.asDiagonal() * w, 1e-13));
  }
}

TEST(PairBasis, MultipliesLikeItsMatrixAtAnyLength) {
  Draws draws;
  for (const Index n : {1, 8, 13, 4099}) {
    const Dense w = draws.matrix(n, 14);
    PairBasis basis;
    basis.reset(n);
    for (Index pair = 0; pair < 7; ++pair) {
      const Vector first = w.col(2 * pair);
      const Vector second = w.col(2 * pair + 1);
      each_chunk(n,
                 [&](Chunk chunk) { basis.set(pair, chunk, chunk.of(first), chunk.of(second)); });
    }
    const Vector v = draws.vector(n);
    Vector products;
    basis.project(v, products);
    EXPECT_TRUE(agree(products, w.transpose() * v, 1e-13));
    Vector sum = v;
    each_chunk(n, [&](Chunk chunk) { basis.add_combination(chunk, products, chunk.of(sum)); });
    EXPECT_TRUE(agree(sum, v + w * products, 1e-13));
  }
}

TEST(LbfgsStep, GoesThroughManyVariablesInChunksAndTeachesWhatAPlainUpdateWould) {
  constexpr Index kVariables = 2 * Chunk::kSize + 13;
  Draws draws;
  Problem problem{.variables = kVariables, .regularizer = {"l1", 0.5}};
  const Vector upper = draws.vector(kVariables).cwiseAbs();
  problem.domain = box(Vector::Constant(kVariables, -kInfinity), upper);
  const Nonsmooth nonsmooth(problem);
  const Vector curvatures = Vector::LinSpaced(kVariables, 1, 30);
  std::array<LbfgsMetric, 2> metrics;
  for (LbfgsMetric& metric : metrics) metric.reset(Vector::Ones(kVariables), 30, 3);
  LbfgsStep solver(nonsmooth);
  ModelStep step;
  Iterate at;
  at.x = Vector::Zero(kVariables);
  at.gradient = 3 * draws.vector(kVariables);
  Vector product;
  Vector expected;
  for (const double length : {1.0, 1.0, 0.5, 1.0, 1.0}) {
    ASSERT_TRUE(solver.solve(at, metrics[0], Vector(step.normal), step));
    const auto prox = [&](const Vector& z) -> Vector {
      return (z - z.cwiseMax(-0.5).cwiseMin(0.5)).cwiseMin(upper);
    };
    EXPECT_TRUE(agree(prox(step.point + step.normal), step.point, 1e-12));
    metrics[1].multiply(step.point - at.x, product);
    EXPECT_LE((at.gradient + product + step.normal).norm(), kModelAccuracy * at.gradient.norm());

    Iterate next;
    next.x = length == 1 ? step.point : at.x + length * (step.point - at.x);
    Vector change = curvatures.cwiseProduct(next.x - at.x);
    next.gradient = at.gradient + change;
    solver.teach(metrics[0], at, next, Eigen::seqN(0, kVariables));
    metrics[1].update(next.x - at.x, change);
    metrics[0].multiply(upper, product);
    metrics[1].multiply(upper, expected);
    EXPECT_TRUE(agree(product, expected, 1e-10));
    at = next;
  }
}

TEST(LbfgsStep, NearlyMinimisesItsModelOverEveryDomain) {
  Draws draws;
  for (const int pairs : {0, 1, 6, 25}) {
    for (const Problem& problem : regularizers_over_domains(8, draws)) {
      SCOPED_TRACE(problem.regularizer.kind + " over " + problem.domain.kind);
      const Nonsmooth nonsmooth(problem);
      LbfgsMetric metric = taught_metric(Vector::Ones(8), pairs, draws);
      Iterate at;
      at.x = nearest_in_domain(problem, draws.vector(8));
      at.gradient = 2 * draws.vector(8);
      ModelStep step;
      ASSERT_TRUE(LbfgsStep(nonsmooth).solve(at, metric, {}, step));
      EXPECT_LE(descent_left(problem, step.point, -step.normal, draws), 1e-8);
      EXPECT_LT(step.slope_from(at), 0);

      Vector plain = at.x - metric.steps().cwiseProduct(at.gradient);
      nonsmooth.prox(plain, metric.steps());
      const Vector left = at.gradient + as_dense(metric) * (step.point - at.x) + step.normal;
      EXPECT_LE(left.norm(), kModelAccuracy * (plain - at.x).cwiseQuotient(metric.steps()).norm());
    }
  }
}

}  // namespace sesqm::test
