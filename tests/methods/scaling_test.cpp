#include "methods/scaling.h"

#include "support/truth.h"

namespace sesqm::test {
namespace {

struct Measured {
  Vector scales;
  Index evaluations = 0;
};

/// Of an ellipsoid with these semi-axes.
Measured measure_ellipsoid(const Vector& axes, const Vector& x) {
  std::vector<Monomial> terms;
  terms.reserve(axes.size());
  for (Index j = 0; j < axes.size(); ++j) terms.push_back({0, 1 / square(axes[j]), {j, j}});
  Problem problem = linear_cost(axes.cwiseInverse());
  problem.constraints = {polynomial_block("ellipsoid", terms, vec({-1}))};
  LocalProblem local(problem, true, Team());
  Worker worker(local, nullptr);
  Evaluator evaluator(worker);
  const Nonsmooth nonsmooth(problem);
  Scaling scaling(evaluator, nonsmooth);
  scaling.measure_in_place(x, random_bits(1, 0, 0));
  EXPECT_EQ(local.x() == x, evaluator.counts().evaluations == 1 && !x.isZero(0));
  return {scaling.scales(), evaluator.counts().evaluations};
}

}  // namespace

TEST(Scaling, ReadsTheRowsOnlyAtAStartThatShowsEvenUnits) {
  const Measured found = measure_ellipsoid(vec({1, 2, 3}), vec({0.5, 1, 1}));
  EXPECT_EQ(found.evaluations, 1);
  EXPECT_EQ(found.scales, Vector::Ones(3));
}

TEST(Scaling, ProbesForUnitsThatAreOddOrThatTheStartHides) {
  for (const Vector& x : {vec({0.5, 1e3, 1e-5}), vec({0.5, 0, 0}), vec({0, 0, 0})}) {
    const Vector scales = measure_ellipsoid(vec({1, 1e4, 1e-4}), x).scales;
    EXPECT_GT(scales[1], 100 * scales[0]);
    EXPECT_LT(scales[2], scales[0] / 100);
  }
}

}  // namespace sesqm::test
