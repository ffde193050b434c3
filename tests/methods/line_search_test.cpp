#include "methods/steps/line_search.h"

#include <gtest/gtest.h>

namespace sesqm::test {
namespace {

struct Searched {
  double length = 0;
  int evaluations = 0;
};

/// Searches from 0 towards 1 on a merit of one variable, which returns its value and slope.
Searched search_on(const std::function<std::pair<double, double>(double)>& merit,
                   bool kinked = false, double leap_fall = 0) {
  const Problem problem{.variables = 1};
  const Nonsmooth nonsmooth(problem);
  Searched searched{.evaluations = -1};
  const auto evaluate = [&](Iterate& iterate) {
    ++searched.evaluations;
    iterate.at.pullback = iterate.at.objective_gradient = Vector::Zero(1);
    std::tie(iterate.at.objective, iterate.at.objective_gradient[0]) = merit(iterate.x[0]);
    iterate.complete(nonsmooth);
  };
  Iterate from;
  from.x = Vector::Zero(1);
  evaluate(from);
  const ModelStep step{Vector::Ones(1), Vector::Zero(1), leap_fall};
  Iterate trial;
  searched.length = LineSearch(from, step, nonsmooth, kinked).run(1, trial, evaluate);
  EXPECT_TRUE(searched.length == 0 || trial.x[0] == searched.length);
  return searched;
}

auto parabola_around(double minimum, double level = 0) {
  return [=](double x) { return std::pair(level + square(x - minimum), 2 * (x - minimum)); };
}

}  // namespace

TEST(LineSearch, TakesAGoodFullStepAtOnce) {
  const Searched searched = search_on(parabola_around(3));
  EXPECT_EQ(searched.length, 1);
  EXPECT_EQ(searched.evaluations, 1);
}

TEST(LineSearch, FindsTheLeastOfAParabolaInOneMoreTrialEvenBelowRounding) {
  for (const double level : {0.0, 1e20}) {
    const Searched searched = search_on(parabola_around(0.25, level));
    EXPECT_NEAR(searched.length, 0.25, 1e-12) << level;
    EXPECT_EQ(searched.evaluations, 2) << level;
  }
}

TEST(LineSearch, TakesALeapWholeOrNotAtAll) {
  const auto hill_until = [](double foot) {
    return [=](double x) { return std::pair(x * (foot - x), foot - 2 * x); };
  };
  EXPECT_EQ(search_on(hill_until(0.5), false, 0.5).length, 1);
  EXPECT_EQ(search_on(hill_until(0.5)).length, 0);
  const Searched failed = search_on(hill_until(1.5), false, 0.5);
  EXPECT_EQ(failed.length, 0);
  EXPECT_EQ(failed.evaluations, 1);
}

TEST(LineSearch, FindsWhereARowComesIn) {
  const auto wall = [](double x) {
    const double beyond = std::max(x - 0.4, 0.0);
    return std::pair(-x + 500 * square(beyond), -1 + 1000 * beyond);
  };
  const Searched searched = search_on(wall, true);
  EXPECT_NEAR(searched.length, 0.401, 1e-9);
  EXPECT_EQ(searched.evaluations, 2);
}

TEST(LineSearch, BacksOffFromWhereTheMeritIsUndefined) {
  const Searched searched =
      search_on([](double x) { return std::pair(x > 0.01 ? kNaN : -x, -1.0); });
  EXPECT_GT(searched.length, 0.001);
  EXPECT_LE(searched.length, 0.01);
}

TEST(LineSearch, RefusesADirectionThatDoesNotDescend) {
  EXPECT_EQ(search_on(parabola_around(-1)).evaluations, 0);
  EXPECT_EQ(search_on([](double x) { return std::pair(x, -1.0); }).length, 0) << "a wrong slope";
}

}  // namespace sesqm::test
