#include "strategy/policy.h"

#include <gtest/gtest.h>

namespace sesqm::test {
namespace {

using enum Algorithm;

Facts facts_of_size(Index variables, double sweep_work) {
  return {
      .size = {.variables = variables, .rows = 100, .bytes = sweep_work, .sweep_work = sweep_work},
      .convex = true};
}

}  // namespace

TEST(Policy, TheFirstChoiceFollowsTheFacts) {
  struct Case {
    const char* name;
    Index variables;
    double sweep_work;
    void (*adjust)(Facts&);
    Algorithm expected;
  };
  const auto takes_products = [](Facts& f) {
    f.suits_primal_dual = f.size.priced = true;
    f.size.rows = 2 * f.size.variables;
  };
  const auto bounds_a_loss = [](Facts& f) { f.suits_esqm = true, f.convex = false; };
  const auto fixes_diagonal = [](Facts& f) { f.has_fixed_diagonal = true; };
  const std::vector<Case> cases = {
      {"nothing special", 100, 1e5, [](Facts&) {}, augmented_lagrangian},
      {"costly rows", 1000, 4e8, [](Facts& f) { f.has_costly_rows = true; }, sqp},
      {"a small image", 10'000, 1e6, takes_products, augmented_lagrangian},
      {"a large image", 1'000'000, 1e8, takes_products, primal_dual},
      {"a large sparse lasso", 1'000'000, 1e8, [](Facts& f) { f.suits_primal_dual = true; },
       augmented_lagrangian},
      {"a large projection on plain rows", 1'000'000, 1e8,
       [](Facts& f) { f.suits_primal_dual = true, f.size.rows = f.size.variables; },
       augmented_lagrangian},
      {"a large linear program", 1'000'000, 1e8,
       [](Facts& f) {
         f.suits_primal_dual = f.has_linear_objective = f.size.priced = true;
         f.size.rows = f.size.variables;
       },
       augmented_lagrangian},
      {"large and dense", 1'000'000, 1e10, takes_products, augmented_lagrangian},
      {"an operator", 5000, 1e6,
       [](Facts& f) { f.suits_primal_dual = f.size.has_operators = true; }, primal_dual},
      {"an operator in curved rows", 5000, 1e6, [](Facts& f) { f.size.has_operators = true; },
       augmented_lagrangian},
      {"a costly prox", 400, 1e4, [](Facts& f) { f.suits_primal_dual = f.has_costly_prox = true; },
       primal_dual},
      {"one fit", 500, 1e7, [](Facts& f) { f.suits_active_set = true; }, augmented_lagrangian},
      {"a tall fit", 300, 5e7, [](Facts& f) { f.suits_active_set = true; }, active_set},
      {"a small tall fit", 30, 1e5, [](Facts& f) { f.suits_active_set = true; },
       augmented_lagrangian},
      {"a path", 500, 1e7, [](Facts& f) { f.suits_active_set = f.is_on_path = true; }, active_set},
      {"a large robust recovery", 2500, 1.5e7, bounds_a_loss, esqm},
      {"a small one", 50, 1e4, bounds_a_loss, augmented_lagrangian},
      {"a large cut", 800, 5e9, fixes_diagonal, low_rank},
      {"a small cut", 100, 1e7, fixes_diagonal, augmented_lagrangian},
      {"a matrix by its entries", 20'000, 1e6, [](Facts& f) { f.size.projects = false; }, low_rank},
      {"the user's choice", 10, 1e3, [](Facts& f) { f.asked = primal_dual; }, primal_dual},
  };
  for (const auto& [name, variables, sweep_work, adjust, expected] : cases) {
    Facts facts = facts_of_size(variables, sweep_work);
    adjust(facts);
    EXPECT_EQ(choose(facts)->method, expected) << name;
  }
}

TEST(Policy, AGuessHasABudgetAndTheGeneralMethodFollows) {
  Facts facts = facts_of_size(1'000'000, 1e8);
  facts.suits_primal_dual = facts.size.priced = true;
  facts.size.rows = facts.size.variables;
  EXPECT_LT(choose(facts)->budget, kInfinity);
  EXPECT_EQ(choose(facts, primal_dual)->method, augmented_lagrangian);
  facts.size.projects = false;
  EXPECT_FALSE(choose(facts, low_rank));
}

TEST(Policy, TheInteriorPointMethodTakesOverWhenItIsCheaper) {
  // Its solve costs 2.5e10.
  const InteriorCost cost{.knowledge = InteriorCost::Knowledge::counted, .iteration = 1e9};
  const Facts facts = facts_of_size(1000, 1e7);
  const std::vector<std::tuple<const char*, Progress, bool>> cases = {
      {"too soon to tell", {.evaluations = 20, .spent = 1e9, .promised = 1e12}, false},
      {"slow", {.evaluations = 200, .spent = 5e9, .promised = 1e11}, true},
      {"nearly done", {.evaluations = 200, .spent = 5e9, .promised = 1e9}, false},
      {"nearly done for too long", {.evaluations = 5000, .spent = 2e11, .promised = 1e9}, true},
      {"Newton's steps far out", {.evaluations = 50, .newton_steps = 1, .residual = 0.1}, true},
      {"Newton's last steps", {.evaluations = 50, .newton_steps = 1, .residual = 1e-5}, false},
      {"failed", {.evaluations = 50, .has_ended = true}, true},
  };
  for (const auto& [name, progress, expected] : cases)
    EXPECT_EQ(hand_over(facts, progress, cost).has_value(), expected) << name;
}

TEST(Policy, NewtonKeepsATallSumUntilItHasCostAsMuchAsTheInteriorPointMethod) {
  const InteriorCost cost{.knowledge = InteriorCost::Knowledge::counted, .iteration = 1e9};
  Facts facts = facts_of_size(100, 1e7);
  facts.longest_sum = 10'000;
  facts.size.priced = true;
  EXPECT_TRUE(choose(facts)->prefers_newton);
  EXPECT_EQ(worth_at_once(facts, cost), 0);
  Progress progress{.evaluations = 50, .newton_steps = 30, .spent = 1e10, .promised = 1e12};
  EXPECT_FALSE(hand_over(facts, progress, cost));
  progress.spent = 3e10;
  EXPECT_TRUE(hand_over(facts, progress, cost));
}

}  // namespace sesqm::test
