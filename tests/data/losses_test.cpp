#include "data/losses.h"

#include <numeric>

#include "evaluate/local_problem.h"
#include "support/numbers.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

const std::vector<std::string> kLossKinds = {"squared", "huber",      "logistic", "squared_hinge",
                                             "poisson", "lorentzian", "sigmoid"};

double published_loss(const std::string& kind, double z, double t, double scale) {
  const double margin = t > 0 ? z : -z;
  const double r = std::abs(z - t);
  if (kind == "squared" || (kind == "huber" && r <= scale)) return r * r / 2;
  if (kind == "huber") return scale * (r - scale / 2);
  if (kind == "logistic") return std::log1p(std::exp(-margin));
  if (kind == "squared_hinge") return square(std::max(0.0, 1 - margin));
  if (kind == "poisson") return std::exp(z) - t * z;
  if (kind == "lorentzian") return std::log1p(square(r / scale));
  return 1 / (1 + std::exp(margin));
}

/// A loss over three variables, in a block, with its definition beside it.
struct DrawnLoss {
  Dense a;
  Vector target;
  Vector weights;
  Vector row;
  Loss loss;
  Index rows;

  DrawnLoss(const std::string& kind, bool sparse, Index samples, Index block_rows, Draws& draws)
      : a(draws.matrix(samples, 3).cwiseMax(0.0)),
        target(draws.vector(samples)),
        weights(draws.vector(samples)),
        row(samples),
        rows(block_rows) {
    for (double& entry : row) entry = static_cast<double>(draws.below(rows));
    loss = {"l", kind, sparse ? compressed(a) : Matrix(a), target, weights, 0.7};
    if (rows > 1) loss.row = row;
  }

  Vector values(const Vector& x) const {
    const Vector z = a * x;
    Vector c = Vector::Zero(rows);
    for (Index i = 0; i < z.size(); ++i)
      c[std::lround(row[i])] += weights[i] * published_loss(loss.kind, z[i], target[i], 0.7);
    return c;
  }
};

std::vector<Row> rows_up_to(Index count) {
  std::vector<Row> rows(count);
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

Dense symmetric_of(HessianSum& sum) { return sum.dense().selfadjointView<Eigen::Lower>(); }

void check_loss_term(const DrawnLoss& drawn, Draws& draws) {
  const TermPointer term = load_loss(drawn.loss, drawn.rows, "l", {{{0, drawn.rows}}})->clone();
  const std::vector<Row> rows = rows_up_to(drawn.rows);
  const Vector x = draws.vector(3) / 2;
  const Vector v = draws.vector(3);
  const Vector y = draws.vector(drawn.rows);
  const auto pullback = [&](const Vector& at) {
    Vector sum = Vector::Zero(3);
    term->move_to(at);
    term->add_pullback(rows, y.data(), sum);
    return sum;
  };
  const Dense jacobian = differences_of([&](const Vector& at) { return drawn.values(at); }, x);
  const Dense hessian = differences_of(pullback, x, 1e-7);
  EXPECT_TRUE(agree(pullback(x), jacobian.transpose() * y, 1e-7));
  Vector c = Vector::Zero(drawn.rows);
  term->add_values(rows, c.data());
  EXPECT_TRUE(agree(c, drawn.values(x), 1e-13));
  term->add_derivative(rows, v, c.setZero().data());
  EXPECT_TRUE(agree(c, jacobian * v, 1e-7));
  Vector found = Vector::Zero(3);
  term->add_curvature(rows, y.data(), v, found);
  EXPECT_TRUE(agree(found, hessian * v, 1e-6));
  HessianSum sum(3, true);
  term->add_hessian(rows, y.data(), sum);
  EXPECT_TRUE(agree(symmetric_of(sum), hessian, 1e-6));
  SparseRow gradient(3);
  term->move_to(x);
  term->add_gradient(rows.back(), gradient);
  found.setZero();
  for (const int j : gradient.columns()) found[j] = gradient[j];
  EXPECT_TRUE(agree(found.transpose(), jacobian.bottomRows(1), 1e-7));
}

}  // namespace

TEST(Losses, HaveTheirPublishedValuesAndDerivativesInFewRowsAndMany) {
  Draws draws;
  for (const std::string& kind : kLossKinds) {
    for (const bool sparse : {false, true}) {
      for (const auto& [samples, rows] :
           {std::pair{0, 1}, {1, 1}, {1100, 1}, {700, 2}, {600, 300}}) {
        SCOPED_TRACE(kind + (sparse ? " sparse " : " dense ") + std::to_string(samples));
        check_loss_term({kind, sparse, samples, rows, draws}, draws);
      }
    }
  }
}

TEST(Losses, FormTheHessianOfShortSparseLines) {
  Draws draws;
  const Dense a = (draws.matrix(60, 30).array() - 1).max(0.0);
  const Vector weights = draws.vector(60);
  const Loss loss{"l", "squared", compressed(a), draws.vector(60), weights};
  HessianSum sum(30, true);
  LocalProblem({.variables = 30, .objective = {.losses = {loss}}}, true, Team())
      .objective()
      .add_hessian(draws.vector(30), sum);
  EXPECT_TRUE(agree(symmetric_of(sum), a.transpose() * weights.asDiagonal() * a, 1e-13));
}

TEST(Losses, AreSharedOutBySamplesOrByRows) {
  Draws draws;
  const Vector x = draws.vector(3);
  for (const Index rows : {1, 5}) {
    const DrawnLoss drawn("logistic", rows == 1, 40, rows, draws);
    const auto values_of = [&](const TermPart& part) {
      const TermPointer term = load_loss(drawn.loss, rows, "l", part);
      Vector c = Vector::Zero(part.row_count());
      term->move_to(x);
      term->add_values(rows_up_to(c.size()), c.data());
      return c;
    };
    for (const Index ranks : {3, 50}) {
      Vector sum = Vector::Zero(rows);
      for (Index rank = 0; rank < ranks; ++rank) sum += values_of({{{0, rows}}, rank, ranks});
      EXPECT_TRUE(agree(sum, drawn.values(x), 1e-13));
    }
    if (rows == 1) continue;
    const Vector all = drawn.values(x);
    EXPECT_TRUE(agree(values_of({{{1, 2}, {3, 5}}}), vec({all[1], all[3], all[4]}), 1e-13));
    EXPECT_EQ(values_of({}).size(), 0);
  }
}

TEST(Losses, DoNotOverflowAtAnyMargin) {
  const auto at = [](const std::string& kind, double z) {
    const Problem problem{.variables = 1,
                          .objective = {.losses = {{"l", kind, Dense::Ones(1, 1), vec({1})}}}};
    LocalProblem local(problem, true, Team());
    ObjectivePart& losses = local.objective();
    Vector slope = vec({0});
    Vector curvature = vec({0});
    const double value = losses.add_gradient(vec({z}), slope);
    losses.add_product(vec({z}), vec({1}), curvature);
    return vec({value, slope[0], curvature[0]});
  };
  for (const double far : {800.0, 1e10, 1e300}) {
    EXPECT_EQ(at("logistic", far), vec({0, 0, 0}));
    EXPECT_EQ(at("logistic", -far), vec({far, -1, 0}));
    EXPECT_EQ(at("sigmoid", far), vec({0, 0, 0}));
    EXPECT_EQ(at("sigmoid", -far), vec({1, 0, 0}));
    EXPECT_EQ(at("poisson", -far), vec({far, -1, 0}));
    EXPECT_EQ(at("poisson", far)[0], kInfinity);
    EXPECT_TRUE(agree(at("huber", far), vec({far - 1.5, 1, 0}), 1e-15));
    EXPECT_TRUE(agree(at("lorentzian", 1 + far), vec({2 * std::log(far), 2 / far, 0}), 1e-6));
  }
  EXPECT_NEAR(at("logistic", 50)[0] / std::exp(-50), 1, 1e-14);
  for (const std::string& kind : kLossKinds) EXPECT_TRUE(std::isnan(at(kind, kNaN)[0])) << kind;
}

TEST(Losses, AreReadOnceForAValueAndItsGradientAndNegatedIfMaximised) {
  Draws draws;
  const DrawnLoss drawn("lorentzian", false, 900, 1, draws);
  LocalProblem local({.variables = 3, .maximize = true, .objective = {.losses = {drawn.loss}}},
                     true, Team());
  ObjectivePart& losses = local.objective();
  const Vector x = draws.vector(3);
  Vector gradient = Vector::Zero(3);
  EXPECT_TRUE(agree(losses.add_gradient(x, gradient), -drawn.values(x)[0], 1e-13));
  EXPECT_TRUE(agree(-gradient.transpose(),
                    differences_of([&](const Vector& at) { return drawn.values(at); }, x), 1e-7));
  EXPECT_EQ(losses.bytes_read(), loss_bytes(drawn.loss));
}

}  // namespace sesqm::test
