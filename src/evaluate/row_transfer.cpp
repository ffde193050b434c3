#include "evaluate/row_transfer.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "sesqm/error.h"
#include "support/names.h"

namespace sesqm {
namespace {

void require_fit(const Point& point, const LoadedProblem& loaded) {
  const Problem& problem = loaded.given();
  if (point.x.size() != problem.variables || !point.x.allFinite()) {
    throw InputError(fmt::format("x: has {} entries{}, but the problem has {} variables",
                                 point.x.size(), point.x.allFinite() ? "" : ", not all finite",
                                 problem.variables));
  }
  std::map<std::string, Index> rows;
  std::vector<std::string> names;
  for (size_t b = 0; b < problem.constraints.size(); ++b) {
    rows[names.emplace_back(problem.constraints[b].name)] =
        loaded.first_rows()[b + 1] - loaded.first_rows()[b];
  }
  for (const auto& [name, values] : point.multipliers) {
    if (!rows.contains(name))
      throw InputError("multipliers: " + unknown_name("block", name, names));
    if (values.size() == rows[name]) continue;
    throw InputError(fmt::format("multipliers/{}: has {} entries, but the block has {} rows", name,
                                 values.size(), rows[name]));
  }
}

/// Some consecutive rows of a slice that lie in one of the user's blocks.
struct Stretch {
  size_t block;    ///< among the given ones
  RowRange rows;   ///< within that block
  Index position;  ///< of the first within the slice
};

size_t given_block_at(const LoadedProblem& loaded, Index row) {
  const std::vector<Index>& first_rows = loaded.first_rows();
  return std::ranges::upper_bound(first_rows, row) - first_rows.begin() - 1;
}

std::vector<Stretch> stretches_of(const LocalProblem& local, size_t slice) {
  const LoadedProblem& loaded = local.loaded();
  const Index offset = local.first_row_of_block(local.block_of(slice));
  std::vector<Stretch> stretches;
  Index position = 0;
  for (const RowRange& range : loaded.held()[slice].function.held()) {
    for (Index row = offset + range.begin; row < offset + range.end;) {
      const size_t block = given_block_at(loaded, row);
      const Index first = loaded.first_rows()[block];
      const Index end = std::min(offset + range.end, loaded.first_rows()[block + 1]);
      stretches.push_back({block, {row - first, end - first}, position});
      position += end - row;
      row = end;
    }
  }
  return stretches;
}

/// Empty, but named and sized.
std::vector<Multipliers> multipliers_by_given_block(const LoadedProblem& loaded) {
  std::vector<Multipliers> blocks;
  for (const Block& block : loaded.given().constraints) {
    const Index rows = loaded.first_rows()[blocks.size() + 1] - loaded.first_rows()[blocks.size()];
    blocks.push_back({.block = block.name, .rows = rows, .row_names = block.row_names});
  }
  return blocks;
}

void gather_rows(std::vector<Multipliers>& blocks, const LoadedProblem& loaded) {
  Vector all = Vector::Zero(loaded.overview().rows);
  for (size_t b = 0; b < blocks.size(); ++b) {
    Index next = 0;
    for (const RowRange& range : blocks[b].held) {
      all.segment(loaded.first_rows()[b] + range.begin, range.size()) =
          blocks[b].values.segment(next, range.size());
      next += range.size();
    }
  }
  loaded.team().sum(as_span(all));
  for (size_t b = 0; b < blocks.size(); ++b) {
    blocks[b].values = all.segment(loaded.first_rows()[b], blocks[b].rows);
    blocks[b].held = {{0, blocks[b].rows}};
  }
}

/// A piece of a merged block is one of the user's blocks as a whole.
Violation as_given(const LocalProblem& local, size_t block, Index row, double amount) {
  const LoadedProblem& loaded = local.loaded();
  if (loaded.runs()[block + 1] == loaded.runs()[block] + 1) {
    return {local.problem().constraints[block].name, row, amount};
  }
  const size_t given = given_block_at(loaded, local.first_row_of_block(block) + row);
  return {loaded.given().constraints[given].name, -1, amount};
}

}  // namespace

void keep_multipliers_of(const Point& point, LocalProblem& local) {
  local.team().together([&] {
    require_fit(point, local.loaded());
    for (size_t s = 0; s < local.kept().size(); ++s) {
      Vector values = Vector::Zero(local.loaded().held()[s].function.rows());
      for (const auto& [block, rows, position] : stretches_of(local, s)) {
        const auto given = point.multipliers.find(local.loaded().given().constraints[block].name);
        if (given == point.multipliers.end()) continue;
        read_rows(given->second, "multipliers/" + given->first, {&rows, 1}, &values[position]);
      }
      local.kept()[s].assign(values);
    }
  });
}

std::vector<Multipliers> kept_multipliers(LocalProblem& local, bool gather) {
  std::vector<Multipliers> blocks = multipliers_by_given_block(local.loaded());
  for (size_t s = 0; s < local.kept().size(); ++s) {
    BlockSlice& slice = *local.slices()[s];
    if (!slice.owns_rows()) continue;
    Vector values = local.kept()[s].dense(slice.function().rows());
    const std::vector<Stretch> stretches = stretches_of(local, s);
    for (const Stretch& stretch : stretches) blocks[stretch.block].held.push_back(stretch.rows);
    if (!stretches.empty() && !slice.set().pieces_are_blocks) {
      blocks[stretches.front().block].values = std::move(values);
      continue;
    }
    for (const auto& [block, rows, position] : stretches) {
      blocks[block].values = values.segment(position, rows.size());
    }
  }
  if (gather && local.team().size() > 1) gather_rows(blocks, local.loaded());
  return blocks;
}

std::vector<Violation> worst_violations(LocalProblem& local) {
  constexpr size_t kMostListed = 5;
  std::vector<std::array<double, 3>> found;  // amount, block, row
  const auto keep_largest = [&] {
    std::ranges::sort(found, {}, [](const auto& v) { return std::array{-v[0], v[1], v[2]}; });
    found.resize(std::min(found.size(), kMostListed));
  };
  for (size_t s = 0; s < local.kept().size(); ++s) {
    for (const Violation& violation : local.slices()[s]->worst(kMostListed)) {
      found.push_back({violation.amount, static_cast<double>(local.block_of(s)),
                       static_cast<double>(violation.row)});
    }
  }
  keep_largest();
  std::vector<double> numbers;
  for (const auto& entry : found) numbers.insert(numbers.end(), entry.begin(), entry.end());
  numbers = local.team().all_gather(numbers);
  found.clear();
  for (size_t k = 0; k < numbers.size(); k += 3)
    found.push_back({numbers[k], numbers[k + 1], numbers[k + 2]});
  keep_largest();
  std::vector<Violation> worst;
  worst.reserve(found.size());
  for (const auto& [amount, block, row] : found) {
    worst.push_back(as_given(local, static_cast<size_t>(block), static_cast<Index>(row), amount));
  }
  return worst;
}

}  // namespace sesqm
