#include "evaluate/loaded_problem.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "data/forms.h"
#include "evaluate/block_sizes.h"
#include "evaluate/block_slice.h"
#include "evaluate/footprint.h"
#include "evaluate/merged_blocks.h"
#include "evaluate/outline.h"
#include "kinds/in_source.h"
#include "kinds/losses/loss_kind.h"
#include "kinds/shapes.h"
#include "kinds/validate.h"
#include "linalg/dense.h"

namespace sesqm {
namespace {

std::vector<std::vector<Index>> gather_oracle_rows(const Problem& problem, const Team& team) {
  std::vector<std::vector<Index>> rows;
  for (const Block& block : problem.constraints) {
    if (!block.oracle) continue;
    const auto own = static_cast<double>(block.oracle->local_rows);
    const std::vector<double> counts = team.all_gather({&own, 1});
    validate_rows(block.set, std::lround(std::reduce(counts.begin(), counts.end())),
                  "constraints/" + block.name);
    rows.emplace_back(counts.begin(), counts.end());
  }
  return rows;
}

/// The arrays that a run reads for itself.
template <class Description>
auto short_vectors_of(Description& problem) {
  return std::array{&problem.x0,           &problem.groups,       &problem.objective.linear,
                    &problem.domain.lower, &problem.domain.upper, &problem.regularizer.weights};
}

bool has_reductions(const Block& block, const Placement& placement) {
  const bool is_one_set = !interval_of(block.set) && !is_in_pieces(block.set);
  return placement.layout == Layout::cut || (placement.layout == Layout::dealt && is_one_set);
}

/// This rank's share of it.
double work_of_sets(const HeldBlock& held) {
  if (held.set.by_rows()) return 0;
  if (held.set.piece_starts.empty()) {
    return held.leads ? make_coupled_set(held.set.description(), held.spread)->work() : 0;
  }
  return held.spans || held.leads ? work_of_pieces(held.set) : 0;
}

}  // namespace

LoadedProblem::LoadedProblem(const Problem& problem, Team team, Radii radii)
    : team_(std::move(team)) {
  team_.together([&] {
    validate(problem);
    reserve_blas_memory();
    given_ = with_sizes_spelt_out(problem);
    runs_ = find_runs(given_.constraints, radii == Radii::may_change);
  });
  try {
    team_.collectively([&] { require_same_outline(given_, team_); });
    load_or_name_the_fault();
    team_.together([&] {
      if (team_.leads()) warnings_ = label_warnings(given_);
    });
  } catch (const InputError& error) {
    rethrow_in(problem.source, error);
  }
}

// A bad number in a merged block is found again in the user's own blocks, for the message.
void LoadedProblem::load_or_name_the_fault() {
  try {
    team_.collectively([&] { load(); });
  } catch (const InputError&) {
    if (runs_.size() > given_.constraints.size()) throw;
    team_.collectively([&] {
      runs_.resize(given_.constraints.size() + 1);
      std::iota(runs_.begin(), runs_.end(), 0);
      load();
    });
  }
}

void LoadedProblem::load() {
  held_.clear();
  describe();
  const std::vector<Placement> placements = place_rows();
  require_memory(problem_, placements, team_);
  for (Array* array : short_vectors_of(given_)) {
    if (*array) *array = array->to_vector();
  }
  follow_given();
  objective_ = std::make_unique<ObjectivePart>(problem_, placements, team_);
  // Blocks with reductions of their own go first, while the ranks are still in step.
  for (const bool first : {true, false}) {
    for (size_t block = 0; block < problem_.constraints.size(); ++block) {
      const Placement& placement = placements[kFirstBlockPlace + block];
      if (has_reductions(problem_.constraints[block], placement) != first) continue;
      reduces_ = reduces_ || first;
      hold(block, placement);
    }
  }
  find_overview(placements);
}

std::span<const Block> LoadedProblem::run_of(size_t block) const {
  return std::span(given_.constraints).subspan(runs_[block], runs_[block + 1] - runs_[block]);
}

void LoadedProblem::describe() {
  std::vector<Block> blocks;
  for (size_t block = 0; block + 1 < runs_.size(); ++block) {
    blocks.push_back(merge_run(run_of(block)));
  }
  problem_ = given_;
  problem_.constraints = std::move(blocks);
  each_matrix(problem_, [](Matrix& matrix, const std::string& place) {
    matrix = stored_if_small(matrix, place);
  });
  problem_ = guard_.shield(std::move(problem_));
}

void LoadedProblem::follow_given() {
  const auto targets = short_vectors_of(problem_);
  const auto sources = short_vectors_of(given_);
  for (size_t k = 0; k < sources.size(); ++k) *targets[k] = *sources[k];
  problem_.regularizer.weight = given_.regularizer.weight;
  problem_.domain = given_.domain;
}

std::vector<Placement> LoadedProblem::place_rows() {
  const auto oracle_rows = gather_oracle_rows(problem_, team_);
  std::vector<Placement> placements;
  if (team_.leads()) placements = partition(block_sizes_of(problem_, oracle_rows), team_.size());
  broadcast(placements, team_);
  first_rows_ = {0};
  for (size_t block = 0; block < problem_.constraints.size(); ++block) {
    const std::vector<Tile>& tiles = placements[kFirstBlockPlace + block].tiles;
    for (const Block& given : run_of(block)) {
      const bool counted = given.oracle && !tiles.empty();
      first_rows_.push_back(first_rows_.back() +
                            (counted ? tiles.back().rows.end : given.constant.size()));
    }
  }
  return placements;
}

void LoadedProblem::hold(size_t block, const Placement& placement) {
  const auto& [layout, tiles] = placement;
  if (tiles.empty() || (layout == Layout::whole && tiles.front().rank != team_.rank())) return;
  const Block& description = problem_.constraints[block];
  BlockFunction function(description, problem_.variables, placement, team_);
  Spread spread{.rows = tiles.back().rows.end};
  SetPart set(description.set, spread.rows, function.held());
  set.pieces_are_blocks = run_of(block).size() > 1;
  const bool spans = layout == Layout::dealt;
  if (spans) {
    spread.holds_first = tiles.front().rank == team_.rank();
    spread.sum = [this](std::span<double> values) { team_.sum(values); };
    spread.max = [this](std::span<double> values) { team_.max(values); };
  }
  held_.push_back({block, std::move(function), std::move(set), std::move(spread), spans,
                   layout == Layout::whole || team_.leads()});
}

void LoadedProblem::find_overview(const std::vector<Placement>& placements) {
  const double losses = bytes_beside_matrices(problem_.objective);
  overview_ = {.variables = problem_.variables,
               .rows = first_rows_.back(),
               .bytes = losses,
               .objective_bytes = losses,
               .ranks = team_.size()};
  for (size_t place = 0; place < placements.size(); ++place) {
    for (const Tile& tile : placements[place].tiles) {
      overview_.bytes += tile.bytes;
      if (place < kFirstBlockPlace) overview_.objective_bytes += tile.bytes;
    }
  }
  constexpr double kNearlyAll = 0.8;
  double long_bytes = 0;
  double expanding_bytes = 0;
  for (const Block& block : problem_.constraints) {
    overview_.projects = overview_.projects && shape_of(block.set) != SetShape::sparse_semidefinite;
    overview_.priced = overview_.priced || block.set.price;
    expanding_bytes += expanding_bytes_of(block, problem_.variables);
    for (const Index entries : form_row_entries(block, problem_.variables)) {
      if (keeps_gradients(entries, problem_.variables))
        long_bytes += 8.0 * entries * block.constant.size();
    }
  }
  overview_.long_rows = long_bytes > overview_.bytes / 2;
  overview_.expands = expanding_bytes > kNearlyAll * overview_.bytes;
  overview_.has_operators =
      static_cast<bool>(find_matrix(problem_, [](const Matrix& m) { return m.op != nullptr; }));
  const Objective& f = problem_.objective;
  const bool is_separable = is_quadratic(f) && !f.quadratic && !f.function && !f.local_function &&
                            !problem_.maximize && objective_->has_diagonal_fits();
  // The sets' work, the blocks that are not affine, and the ranks whose f is not separable.
  std::array sums = {0.0, 0.0, is_separable ? 0.0 : 1.0};
  for (const HeldBlock& held : held_) {
    sums[0] += work_of_sets(held);
    sums[1] += held.function.traits().affine ? 0 : 1;
  }
  team_.sum(sums);
  overview_.sweep_work = overview_.bytes + sums[0];
  overview_.affine = sums[1] == 0;
  overview_.is_separable = sums[2] == 0;
}

void LoadedProblem::revise(Problem revised, const std::vector<size_t>& constants) {
  given_ = std::move(revised);
  follow_given();
  objective_->set_linear(problem_.objective.linear);
  std::vector<std::vector<size_t>> changed(problem_.constraints.size());
  for (const size_t given : constants) {
    changed[std::ranges::upper_bound(runs_, given) - runs_.begin() - 1].push_back(given);
  }
  for (size_t block = 0; block < changed.size(); ++block) {
    Block& description = problem_.constraints[block];
    description.set.radius = run_of(block).front().set.radius;
    if (!changed[block].empty()) description.constant = merge_run(run_of(block)).constant;
  }
  for (HeldBlock& held : held_) {
    held.set.set_radius(problem_.constraints[held.block].set.radius);
    for (const size_t given : changed[held.block]) {
      held.function.overwrite_constant(first_rows_[given] - first_rows_[runs_[held.block]],
                                       given_.constraints[given].constant);
    }
  }
}

}  // namespace sesqm
