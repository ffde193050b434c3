// No bound may be past a feasible point. SESQM_CASES="0 1000" runs that many cases from that seed.
#include <gtest/gtest.h>

#include <sstream>

#include "bound/random_polynomials.h"
#include "sesqm/files.h"
#include "sesqm/solve.h"

namespace sesqm::test {
namespace {

/// Whatever the multipliers are, they must prove no more than is true.
void expect_valid_when_disturbed(const Problem& problem, Result result, double least,
                                 Draws& draws) {
  if (!result.bound_proof.contains("multipliers")) return;
  Vector& y = result.bound_proof["multipliers"];
  for (const double noise : {1e-6, 1e-3, 1.0}) {
    y += noise * draws.vector(y.size());
    EXPECT_LE((problem.maximize ? -1 : 1) * check_bound(problem, result), least) << noise;
  }
}

TEST(BoundValidity, NoBoundIsAboveTheBestValueOnAGrid) {
  unsigned first = 0;
  unsigned count = 24;
  if (const char* cases = std::getenv("SESQM_CASES")) std::istringstream(cases) >> first >> count;
  unsigned finite = 0;
  unsigned tight = 0;
  for (unsigned seed = first; seed < first + count; ++seed) {
    SCOPED_TRACE("case " + std::to_string(seed));
    const RandomPolynomials random(seed);
    const Problem& problem = random.problem();
    if (const char* path = std::getenv("SESQM_SAVE")) save_problem(problem, path);
    const Result result = solve(problem, {.max_iterations = 2000, .starts = 1, .bound = true});
    const double sense = problem.maximize ? -1 : 1;
    const double bound = sense * result.bound.value();
    const double rounding = 1e-13 * random.size();  // of the test's own evaluation
    const double least = std::min(random.least_on_grids(), random.value(result.x)) + rounding;
    ASSERT_LT(least, kInfinity);
    EXPECT_LE(bound, least);
    EXPECT_EQ(check_bound(problem, result), *result.bound);
    Draws draws(seed);
    expect_valid_when_disturbed(problem, result, least, draws);
    finite += std::isfinite(bound) ? 1 : 0;
    tight += sense * result.certificate.objective - bound < 1e-4 * random.size() ? 1 : 0;
  }
  std::cout << finite << " of " << count << " cases have a bound, and " << tight
            << " a tight one\n";
  EXPECT_GE(finite, count * 9 / 10);
  EXPECT_GE(tight, count / 2);
}

}  // namespace
}  // namespace sesqm::test
