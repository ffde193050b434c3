// SESQM_CASES="FIRST COUNT" chooses other seeds than the quick slice; SESQM_SAVE=FILE saves the
// last one's problem.
#include <gtest/gtest.h>

#include <cstdlib>
#include <iostream>
#include <map>
#include <sstream>

#include "certify/hard_problem.h"
#include "certify/known_problem.h"
#include "sesqm/sesqm.h"

namespace sesqm::test {
namespace {

constexpr double kClaimAccuracy = 1e-4;

/// What is wrong with a claim, or nothing.
std::string fault_of(const Answered& known, const Result& result) {
  if (result.status != known.status) return "the wrong status";
  Point point{.x = result.x, .ray = result.ray};
  for (const Multipliers& block : result.multipliers) point.multipliers[block.block] = block.values;
  const Certificate again = check(known.problem, point);
  if (result.status == Status::infeasible) return again.proves_infeasible ? "" : "no proof";
  if (result.status == Status::unbounded) return again.proves_unbounded ? "" : "no proof";
  if (!again.holds(result.tolerance)) return "a certificate that check refuses";
  const double error = std::abs(result.certificate.objective - known.optimum) / known.worth;
  return error <= kClaimAccuracy ? "" : "an objective that is off by " + std::to_string(error);
}

/// The same for a small problem, which may stand before others.
std::string fault_of(const KnownProblem& known, const Answered& whole, const Result& result) {
  if (result.status == known.status() && result.status != Status::infeasible) {
    const Vector x = known.natural(result.x.head(known.problem.variables));
    const double violation = check(known.natural_problem(), {x}).violation;
    if (violation > 10 * kClaimAccuracy * std::max(1.0, x.lpNorm<Eigen::Infinity>()))
      return "an infeasible x";
  }
  return fault_of(whole, result);
}

/// Fails on any wrong claim, and if more than 1% of the cases get none.
class ClaimTally {
 public:
  explicit ClaimTally(unsigned quick_count) : count_(quick_count) {
    if (const char* cases = std::getenv("SESQM_CASES"))
      std::istringstream(cases) >> first_ >> count_;
  }

  void run(const std::function<void(unsigned seed)>& try_case) {
    for (seed_ = first_; seed_ < first_ + count_; ++seed_) try_case(seed_);
    unsigned all = 0;
    for (const auto& [name, cases] : given_up_) {
      std::cout << name << ": gave up on " << cases << '\n';
      all += cases;
    }
    std::cout << "gave up on " << all << " of " << count_ << '\n';
    EXPECT_LE(100 * all, count_);
  }

  void judge(const std::string& name, const Problem& problem,
             const std::function<std::string(const Result&)>& fault_in) {
    if (const char* path = std::getenv("SESQM_SAVE")) save_problem(problem, path);
    const Result result = solve(problem, {.max_iterations = 10000});
    if (result.status == Status::solved || result.status == Status::infeasible ||
        result.status == Status::unbounded) {
      const std::string fault = fault_in(result);
      EXPECT_TRUE(fault.empty()) << "case " << seed_ << ", " << name << ": " << result.status
                                 << " with " << fault;
      return;
    }
    std::cout << "case " << seed_ << ", " << name << ": " << result.status << " after "
              << result.iterations << " iterations (" << result.steps << ")\n";
    ++given_up_[name];
  }

 private:
  unsigned first_ = 0;
  unsigned count_;
  unsigned seed_ = 0;
  std::map<std::string, unsigned> given_up_;
};

}  // namespace

TEST(KnownAnswers, OfSmallProblemsInOddUnitsAreNeverContradictedAndSeldomMissed) {
  ClaimTally tally(320);
  tally.run([&](unsigned seed) {
    const KnownProblem known(seed);
    const Answered answer{known.problem, known.status(), known.optimum, known.worth};
    tally.judge(known.name(), known.problem,
                [&](const Result& result) { return fault_of(known, answer, result); });
  });
}

TEST(KnownAnswers, AreTheSameBesideUnrelatedVariablesAndRows) {
  ClaimTally tally(112);
  tally.run([&](unsigned seed) {
    const KnownProblem known(seed);
    const Answered rest = HardProblems(seed).easy(100 + seed % 101);
    const Answered both{side_by_side(known.problem, rest.problem), known.status(),
                        known.optimum + rest.optimum, known.worth + rest.worth};
    tally.judge(known.name(), both.problem,
                [&](const Result& result) { return fault_of(known, both, result); });
  });
}

TEST(KnownAnswers, OfLargeIllConditionedProblemsAreNeverContradictedAndSeldomMissed) {
  ClaimTally tally(105);
  tally.run([&](unsigned seed) {
    const size_t family = seed % HardProblems::kFamilies.size();
    const Answered known = HardProblems(seed).draw(family);
    tally.judge(HardProblems::kFamilies.at(family), known.problem,
                [&](const Result& result) { return fault_of(known, result); });
  });
}

}  // namespace sesqm::test
