// A lasso projection under very many sparse linear rows, few of them active.
#include <algorithm>

#include "generate/families.h"

namespace sesqm::families {
namespace {

enum class ScenarioDraw { linear, columns, entries, slack };

Matrix sparse_identity(Index n) {
  const auto own_position = [](Index j) { return j; };
  return {n, n, by_entries({n}, [](Index /*j*/) { return 1; }), by_entries({n}, own_position),
          by_entries({n + 1}, own_position)};
}

Matrix scenario_rows(const Draws& columns, const Draws& entries, Index m, Index n) {
  constexpr Index kWidth = 10;
  // Sorted draws from a shorter range, each moved up by its place, are distinct.
  const auto distinct_columns = [draws = columns.integer_array({m * kWidth}, n - kWidth + 1)](
                                    Index row, std::span<double> out) {
    draws.read(row * kWidth, out);
    std::ranges::sort(out);
    for (int k = 0; k < kWidth; ++k) out[k] += k;
  };
  return {m, n, entries.normal_array({m * kWidth}), by_rows({m * kWidth}, kWidth, distinct_columns),
          by_entries({m + 1}, [](Index row) { return row * kWidth; })};
}

}  // namespace

Problem scenarios(const GeneratorSettings& settings) {
  const auto draws = [&](ScenarioDraw use) { return Draws(settings.seed, static_cast<int>(use)); };
  const Index n = *settings.n;
  const Index m = *settings.m;
  const Block block{
      .name = "main",
      .constant = draws(ScenarioDraw::slack).uniform_array({m}, -15, -10),
      .linear = scenario_rows(draws(ScenarioDraw::columns), draws(ScenarioDraw::entries), m, n)};
  return {.variables = n,
          .objective = {.quadratic = sparse_identity(n),
                        .linear = draws(ScenarioDraw::linear).normal_array({n}, 0, 2)},
          .regularizer = {.kind = "l1", .weight = 0.5},
          .domain = {.kind = "ball", .radius = static_cast<double>(n)},
          .constraints = {block}};
}

}  // namespace sesqm::families
