#include "sesqm/solve.h"
#include "support/truth.h"

namespace {

thread_local long malloc_calls = 0;

}  // namespace

// Eigen and operator new both end in malloc. A sanitizer has its own, also if it is only linked.
#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__)
extern "C" void* __libc_malloc(size_t size);  // NOLINT(readability-identifier-naming)
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" [[gnu::weak]] void* __interceptor_malloc(size_t size);

extern "C" void* malloc(size_t size) noexcept {
  ++malloc_calls;
  return __interceptor_malloc != nullptr ? __interceptor_malloc(size) : __libc_malloc(size);
}
#endif

namespace sesqm::test {

TEST(PaperMethod, AllocatesNothingInItsLoop) {
  constexpr Index kWarmUp = 3;
  Draws draws;
  const long at_first = malloc_calls;
  std::vector<Problem> problems = regularizers_over_domains(8, draws);
  if (malloc_calls == at_first) GTEST_SKIP() << "malloc cannot be counted in this build";
  const Problem rows = random_problem({{Form::dense_rows, 90},
                                       {Form::sparse_rows, 90, 3},
                                       {Form::factors, 30, 2},
                                       {Form::factors, 30, 9},
                                       {Form::packed, 30, 2},
                                       {Form::packed, 30, 4},
                                       {Form::monomials, 30, 4}},
                                      8, draws);
  const std::vector<Concave> concave = {
      {}, {.kind = "l2"}, {.kind = "largest_k", .k = 2}, {.kind = "scad", .theta = 3}};
  for (size_t k = 0; k < problems.size(); ++k) {
    Problem& problem = problems[k];
    problem.objective = rows.objective;
    problem.objective.quadratic = compressed(Dense::Identity(8, 8));
    problem.constraints = rows.constraints;
    if (problem.regularizer.kind != "none") problem.concave = concave[k % concave.size()];
    long warm = 0;
    long last = 0;
    Options options{.method = "paper", .max_iterations = 120};
    options.paper = {.plateau = 3, .ramp = 200, .mu0 = k % 2 == 0 ? 1e3 : 0.1, .gamma0 = 0.1};
    options.on_iteration = [&](const Iteration& line, const Vector& /*x*/) {
      last = malloc_calls;
      if (line.iteration == kWarmUp) warm = last;
      return true;
    };
    EXPECT_GT(solve(problem, options).iterations, 2 * kWarmUp);
    EXPECT_EQ(last - warm, 0) << problem.regularizer.kind << " over " << problem.domain.kind;
  }
}

}  // namespace sesqm::test
