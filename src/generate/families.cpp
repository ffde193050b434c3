#include "generate/families.h"

#include <fmt/format.h>

#include <algorithm>
#include <memory>
#include <mutex>

#include "kinds/validate.h"
#include "sesqm/error.h"

namespace sesqm::families {

Array by_rows(Array::Shape shape, Index width,
              std::function<void(Index row, std::span<double> out)> compute) {
  struct LastRow {
    std::mutex mutex;
    Index number = -1;
    Vector entries;
  };
  return {std::move(shape),
          [width, compute = std::move(compute), last = std::make_shared<LastRow>()](
              Index first, std::span<double> out) {
            const std::scoped_lock lock(last->mutex);
            last->entries.resize(width);
            while (!out.empty()) {
              if (first / width != last->number) {
                last->number = -1;
                compute(first / width, {last->entries.data(), static_cast<size_t>(width)});
                last->number = first / width;
              }
              const Index count = std::min(width - first % width, std::ssize(out));
              std::copy_n(last->entries.data() + first % width, count, out.begin());
              first += count;
              out = out.subspan(count);
            }
          }};
}

Array::Shape packed_shape(Index m, Index n, int order) {
  const Index count = monomial_count(n, order);
  if (count >= 0) return {m, count};
  throw InputError(fmt::format("{} variables have too many monomials of order {}", n, order));
}

Domain centred_box(Index n, double bound) {
  return {.kind = "box",
          .lower = by_entries({n}, [=](Index /*j*/) { return -bound; }),
          .upper = by_entries({n}, [=](Index /*j*/) { return bound; })};
}

Problem paired_group_lasso(Vector start, Index m, const Draws& slack) {
  constexpr double kRadius = 20;
  const Index n = start.size();
  for (Index j = 0; j < n; j += 2) {
    auto pair = start.segment(j, std::min<Index>(2, n - j));
    pair *= kRadius / std::max(pair.norm(), kRadius);
  }
  return {.variables = n,
          .x0 = start,
          .groups = by_entries({n}, [](Index j) { return j / 2; }),
          .regularizer = {.kind = "group_l2", .weight = 1},
          .domain = {.kind = "group_balls", .radius = kRadius},
          .constraints = {{.name = "main", .constant = slack.uniform_array({m}, -1, -0.1)}}};
}

}  // namespace sesqm::families
