#include "evaluate/footprint.h"

#include <fmt/format.h>

#include <algorithm>

#include "data/forms.h"
#include "evaluate/block_sizes.h"
#include "kinds/sets/coupled_set.h"
#include "sesqm/error.h"
#include "support/memory_limit.h"

namespace sesqm {
namespace {

constexpr double kProcessBytes = 30e6;
constexpr double kStateBytesPerRow = 48;
constexpr double kWorkerBytesPerVariable = 104;
/// Mostly the 20 pairs of the quasi-Newton metric.
constexpr double kLeaderBytesPerVariable = 800;
/// Where the primal-dual method may do, they are not needed.
constexpr double kLeanLeaderBytesPerVariable = 200;

/// What a row's set and multipliers take, beyond kStateBytesPerRow.
double set_bytes_per_row(const Set& set) {
  // A cone or ball keeps every value, multiplier and shift, not only those of active rows.
  constexpr double kCoupledBytes = 80;
  const int settings = (set.lower || set.upper ? 2 : 0) + (set.price.size() > 1 ? 1 : 0);
  return bytes_per_row(set) + 8 * settings + (interval_of(set) ? 0 : kCoupledBytes);
}

double state_bytes_per_row(const Block& block, Index variables) {
  double bytes = kStateBytesPerRow + set_bytes_per_row(block.set);
  for (const Index entries : form_row_entries(block, variables)) {
    if (keeps_gradients(entries, variables)) bytes += 16.0 * variables;
  }
  return bytes;
}

std::vector<double> bytes_by_rank(const Problem& problem, const std::vector<Placement>& placements,
                                  int ranks) {
  const auto variables = static_cast<double>(problem.variables);
  const double samples = bytes_beside_matrices(problem.objective) / ranks;
  std::vector<double> bytes(ranks, kProcessBytes + kWorkerBytesPerVariable * variables + samples);
  const bool is_lean = shape_of(problem.regularizer) == RegularizerShape::other ||
                       find_matrix(problem, [](const Matrix& m) { return m.op != nullptr; });
  bytes[0] += (is_lean ? kLeanLeaderBytesPerVariable : kLeaderBytesPerVariable) * variables;
  for (size_t place = 0; place < placements.size(); ++place) {
    const auto& [layout, tiles] = placements[place];
    const double state =
        place < kFirstBlockPlace
            ? 16
            : state_bytes_per_row(problem.constraints[place - kFirstBlockPlace], problem.variables);
    double total = 0;
    for (const Tile& tile : tiles) {
      total += tile.bytes;
      if (layout != Layout::cut) bytes[tile.rank] += tile.bytes + state * tile.rows.size();
    }
    if (layout != Layout::cut) continue;
    for (double& held : bytes) held += total / ranks + state * tiles.back().rows.end;
  }
  return bytes;
}

/// "at least P ranks", each with so many bytes, or why no number would do.
std::string ranks_needed(const Problem& problem, int ranks, double bytes_each) {
  constexpr int kMostRanks = 1 << 16;
  const double data = estimate_footprint(problem, 1).data;
  double needed = std::max(ranks + 1.0, std::ceil(data / bytes_each));
  for (; needed <= kMostRanks; needed = std::ceil(1.25 * needed)) {
    if (estimate_footprint(problem, static_cast<int>(needed)).largest_rank <= bytes_each) break;
  }
  if (needed > kMostRanks && data / bytes_each < kMostRanks / 2.0) {
    return "more ranks would not help, since what one rank must hold is too large";
  }
  return fmt::format("it would need about {:.0f} ranks with {:.3g} GB each", needed,
                     bytes_each / 1e9);
}

}  // namespace

Footprint estimate_footprint(const Problem& problem, int ranks) {
  const std::vector<Placement> placements = partition(block_sizes_of(problem, {}), ranks);
  Footprint footprint{.data = bytes_beside_matrices(problem.objective),
                      .largest_rank = std::ranges::max(bytes_by_rank(problem, placements, ranks))};
  for (const Placement& placement : placements) {
    for (const Tile& tile : placement.tiles) footprint.data += tile.bytes;
  }
  return footprint;
}

void require_memory(const Problem& problem, const std::vector<Placement>& placements,
                    const Team& team) {
  const double own = bytes_by_rank(problem, placements, team.size())[team.rank()];
  const double on_node = team.sum_on_node(own);
  const double neighbours = team.sum_on_node(1);
  team.together([&] {
    const MemoryLimits limits = memory_limits();
    const bool node_is_full = on_node > limits.node;
    if (!node_is_full && own <= limits.process) return;
    throw InputError(fmt::format(
        "does not fit in memory: {} would hold {:.3g} GB and may use {:.3g} GB; {}",
        node_is_full ? "one node" : "one rank", (node_is_full ? on_node : own) / 1e9,
        (node_is_full ? limits.node : limits.process) / 1e9,
        ranks_needed(problem, team.size(), std::min(limits.process, limits.node / neighbours))));
  });
}

}  // namespace sesqm
