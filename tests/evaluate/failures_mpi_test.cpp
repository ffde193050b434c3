// An exception on one rank, wherever it comes, ends all ranks with one message.
#include <gmock/gmock.h>

#include <cstdlib>
#include <new>
#include <utility>

#include "api/leading.h"
#include "sesqm/error.h"
#include "sesqm/solve.h"
#include "sesqm/solver.h"
#include "support/truth.h"

namespace {

/// The allocation at which this reaches 0 fails.
thread_local long allocations_left = -1;

}  // namespace

#ifndef __SANITIZE_ADDRESS__
[[gnu::noinline]] void* operator new(size_t size) {
  void* memory = allocations_left == 0 ? nullptr : std::malloc(size);
  if (allocations_left >= 0) --allocations_left;
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, size_t /*size*/) noexcept {
  std::free(memory);
}
#endif

namespace sesqm::test {
namespace {

/// Takes the place of a slice on one rank, and throws at whatever it is asked.
class BrokenSlice final : public BlockSlice {
 public:
  explicit BrokenSlice(const HeldBlock& held) : BlockSlice(held) {}

  void penalise(const Vector& /*x*/, double /*weight*/, Evaluation& /*sum*/) override { fail(); }
  void reweigh(double /*weight*/, Evaluation& /*sum*/) override { fail(); }
  void equilibrate(const Vector& /*x*/, ScalingPass& /*pass*/) override { fail(); }
  void add_product(double /*weight*/, const Vector& /*v*/, Vector& /*sum*/) override { fail(); }
  double find_values(const Vector& /*x*/, double /*level*/) override { fail(); }
  Excess excess(double /*level*/) override { fail(); }
  double overshoot(double /*level*/) override { fail(); }
  void pull(double /*factor*/, Evaluation& /*sum*/) override { fail(); }
  double lowest_level() const override { fail(); }
  void certify(const Vector& /*x*/, Evaluation& /*sum*/) override { fail(); }
  std::vector<Violation> worst(size_t /*count*/) const override { fail(); }
  void state_changed() override { fail(); }

 private:
  bool hessian_spans() const override { fail(); }
  void add_outer_products(double /*weight*/, SparseRow& /*row*/, HessianSum& /*sum*/) override {}
  void add_outer_cost(Index /*variables*/, HessianCost& /*cost*/) const override {}
  [[noreturn]] static void fail() { throw std::runtime_error("this slice is broken"); }
};

struct Breaker {
  explicit Breaker(LocalProblem& given) : local(given) {}

  void break_slice(int rank) {
    if (local.team().rank() != rank) return;
    local.slices()[0] = std::make_unique<BrokenSlice>(local.loaded().held()[0]);
  }
  void use_slice_between_reductions() {
    local.team().sum(1.0);
    local.slices()[0]->state_changed();
    local.team().max(1.0);
  }

  LocalProblem& local;
};

using Step = std::function<void(Evaluator&)>;

std::map<std::string, Step> orders_at(const Vector& x, Evaluation& at) {
  return {{"penalise", [&](Evaluator& e) { e.penalise(x, 1, at); }},
          {"reweigh", [&](Evaluator& e) { e.reweigh(2, at); }},
          {"certify", [&](Evaluator& e) { e.certify(x, at); }},
          {"recall", [](Evaluator& e) { e.recall(); }},
          {"equilibrate", [&](Evaluator& e) { e.equilibrate(x); }},
          {"product", [&](Evaluator& e) { e.multiply_hessian(1, x, at.pullback); }},
          {"hessian_cost", [](Evaluator& e) { e.hessian_cost(); }},
          {"hessian",
           [](Evaluator& e) {
             Hessian hessian;
             e.assemble_hessian(1, true, hessian);
           }},
          {"smooth_at", [&](Evaluator& e) { e.smooth_at(x, 1, at.objective); }},
          {"smooth_again", [](Evaluator& e) { e.smooth_again(2); }},
          {"pull", [&](Evaluator& e) { e.pull(1, at); }},
          {"request", [](Evaluator& e) { e.request<&Breaker::use_slice_between_reductions>(); }}};
}

/// Whose first block is on every rank: rows alone, a cone that spans the ranks, or a cut row.
std::vector<Problem> problems_of_each_layout() {
  Draws draws;
  return {random_problem({{Form::dense_rows, 40}}, 5, draws),
          random_problem({{Form::dense_rows, 1500, 0, {"second_order"}}}, 5, draws),
          random_problem({{Form::factors, 1, 1700}}, 5, draws)};
}

/// Fails each allocation of the last rank in turn, until `work` makes no more. Returns their count.
long fail_each_allocation(const Team& team, const std::function<void()>& work) {
  for (long allocation = 0;; ++allocation) {
    std::string message;
    message.reserve(200);
    allocations_left = team.rank() == team.size() - 1 ? allocation : -1;
    try {
      work();
    } catch (const Error& error) {
      message = error.what();
    }
    const bool passed = std::exchange(allocations_left, -1) >= 0;
    if (team.max(passed ? 1 : 0) > 0) return allocation;
    std::string leaders = message;
    team.broadcast(leaders);
    EXPECT_EQ(message, leaders) << "allocation " << allocation;
    EXPECT_THAT(message, testing::AnyOf("", testing::HasSubstr("out of memory")));
  }
}

}  // namespace

TEST(Failures, AtEachKindOfOrderEndAllRanksWithTheCause) {
  const Team team(MPI_COMM_WORLD);
  const Vector x = Vector::Constant(5, 3);
  Evaluation at;
  for (const Problem& problem : problems_of_each_layout()) {
    const LoadedProblem loaded(problem, team, Radii::fixed);
    for (const auto& order : orders_at(x, at)) {
      for (const int rank : {0, team.size() - 1}) {
        LocalProblem local(loaded, true);
        Worker worker(local, nullptr);
        const auto lead = [&](Evaluator& evaluator) {
          evaluator.penalise(x, 1, at);
          evaluator.smooth_at(x, 1, at.objective);
          evaluator.request<&Breaker::break_slice>(rank);
          order.second(evaluator);
          evaluator.keep();
          evaluator.objective(x);
          ADD_FAILURE() << "rank 0 went on";
        };
        EXPECT_THAT([&] { lead_or_serve(worker, lead); },
                    testing::ThrowsMessage<Error>(testing::StrEq("this slice is broken")))
            << order.first << " on rank " << rank;
      }
    }
  }
}

TEST(Failures, OfAnyAllocationInASolveEndAllRanksAlike) {
  const Team team(MPI_COMM_WORLD);
  if (team.size() != 3) GTEST_SKIP() << "is run on three ranks alone, for its length";
  Draws draws;
  const Problem problem = random_problem({{Form::factors, 9, 9}}, 4, draws);
  Solver solver(problem, MPI_COMM_WORLD);
  const Point start{Vector::Ones(4)};
  for (const Options& options :
       {Options{.max_iterations = 2, .starts = 2, .inner_step = "newton", .start = start},
        Options{.method = "paper", .max_iterations = 2, .start = Point{Vector::Zero(4)}}}) {
    const long count = fail_each_allocation(team, [&] { solver.solve(options); });
    if (count == 0) GTEST_SKIP() << "allocations cannot be made to fail in this build";
    EXPECT_GT(count, 20);
  }
  fail_each_allocation(team, [&] { const LoadedProblem loaded(problem, team, Radii::fixed); });
}

}  // namespace sesqm::test
