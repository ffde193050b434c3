#include "methods/starts/basin_search.h"

#include "support/truth.h"

namespace sesqm::test {
namespace {

/// Searches from the given points in turn.
std::optional<Vector> search_from(const Problem& problem, const std::vector<Vector>& points) {
  LocalProblem local(problem, true, Team());
  Worker worker(local, nullptr);
  Evaluator evaluator(worker);
  const Options options;
  const Workspace workspace(problem, options, evaluator, 0);
  const Scaling scaling(evaluator, workspace.nonsmooth);
  size_t drawn = 0;
  return find_deep_basin(workspace, scaling, [&] { return points[drawn++ % points.size()]; });
}

/// -|x|^2 has a minimum in each corner, and the lowest at (-2, 1.5).
Problem four_corners() {
  return {.variables = 2,
          .objective = {.quadratic = Dense(-2 * Dense::Identity(2, 2))},
          .domain = box(vec({-2, -1}), vec({1, 1.5}))};
}

}  // namespace

TEST(BasinSearch, FindTheDeepestBasinAndNotTheLowestPoint) {
  const auto found = search_from(four_corners(), {vec({1, 1.4}), vec({-0.8, 0.6}), vec({-2, -1})});
  EXPECT_EQ(found, vec({-2, 1.5}));
}

TEST(BasinSearch, GiveNothingIfAllEndAlike) {
  EXPECT_EQ(search_from(nearest_to(vec({1, 2})), {vec({3, 1}), vec({-1, 2})}), std::nullopt);
}

TEST(BasinSearch, GiveNothingIfOneRunsOff) {
  Problem problem = four_corners();
  problem.domain = box(vec({-kInfinity, -1}), vec({1, 1.5}));
  EXPECT_EQ(search_from(problem, {vec({1, 1.4}), vec({-0.8, 0.6})}), std::nullopt);
}

}  // namespace sesqm::test
