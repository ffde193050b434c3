#include "evaluate/dual_rows.h"

#include <numeric>

namespace sesqm {

void DualRows::open(const Vector& x) {
  parts_.clear();
  has_least_squares = x.size() > 0;
  const auto& slices = local_.slices();
  for (size_t s = 0; s < slices.size(); ++s) {
    BlockSlice& slice = *slices[s];
    const Index rows = slice.function().rows();
    add_part({local_.block_of(s), &slice, make_dual_prox(slice), {}, slice.centre().dense(rows)},
             slice.function().traits());
  }
  if (!has_least_squares) return;
  for (const SampleTerm* fit : local_.objective().fits()) {
    add_part({.block = local_.problem().constraints.size(),
              .slice = nullptr,
              .prox = make_dual_prox_of_squares(),
              .y = Vector(fit->held().count()),
              .squares = &fit->held()},
             fit->traits());
    Part& part = parts_.back();
    for (const RowRange& tile : part.tiles) {
      find_values(part, tile, x);
      part.y.segment(tile.begin, tile.size()) = part.c;
    }
  }
}

void DualRows::add_part(Part part, const TermTraits& traits) {
  const Index rows = part.y.size();
  // Beside its data, a tile has its values and its multipliers.
  const Index usual = traits.at_once ? rows : rows_in_cache(rows, 4 * traits.bytes);
  // A set that spans ranks is visited even where it has no rows, for its reductions.
  for (Index first = 0; first < rows || part.tiles.empty(); first = part.tiles.back().end)
    part.tiles.push_back({first, part.prox->tile_end(std::min(first + usual, rows))});
  if (part.slice != nullptr && !part.slice->function().is_cut()) {
    part.has_constant = false;
    for (Row row = 0; row < rows && !part.has_constant; ++row)
      part.has_constant = part.slice->function().constant(row) != 0;
  }
  rows_.resize(std::max<size_t>(rows_.size(), rows));
  std::iota(rows_.begin(), rows_.end(), 0);
  parts_.push_back(std::move(part));
}

void DualRows::find_product(Part& part, RowRange tile, const Vector& v) {
  part.c.resize(tile.size());
  if (part.slice != nullptr)
    return part.slice->function().derivative(listed(tile), v, part.c.data());
  part.squares->matrix->advance(listed(tile), &v, part.c.data(), {}, nullptr, nullptr);
}

void DualRows::find_values(Part& part, RowRange tile, const Vector& x) {
  if (part.slice == nullptr) {
    find_product(part, tile, x);
    part.c -= Vector::Map(part.squares->targets.data() + tile.begin, tile.size());
    return;
  }
  if (!part.has_constant) return find_product(part, tile, x);
  part.c.resize(tile.size());
  part.slice->function().move_to(x);
  part.slice->function().values(listed(tile), part.c.data());
}

void DualRows::add_pullback(Part& part, RowRange tile, const double* y, Vector& sum) {
  if (part.slice != nullptr) return part.slice->function().add_pullback(listed(tile), y, sum);
  part.squares->matrix->advance({}, nullptr, nullptr, listed(tile), y, &sum);
}

void DualRows::ascend(const Vector& x) {
  pullback.setZero(x.size());
  for (Part& part : parts_) {
    const DualProx::Step step{steps_[static_cast<Index>(part.block)], relaxation_};
    for (const RowRange& tile : part.tiles) {
      find_values(part, tile, x);
      part.prox->ascend(step, tile.begin, part.c, part.y.segment(tile.begin, tile.size()));
      add_pullback(part, tile, part.y.data() + tile.begin, pullback);
    }
  }
  local_.team().sum_to(as_span(pullback), 0);
}

void DualRows::multiply(const Vector& v) {
  pullback.setZero(v.size());
  for (Part& part : parts_) {
    const double step = steps_[static_cast<Index>(part.block)];
    for (size_t t = 0; step != 0 && t < part.tiles.size(); ++t) {
      find_product(part, part.tiles[t], v);
      part.c *= step;
      add_pullback(part, part.tiles[t], part.c.data(), pullback);
    }
  }
  local_.team().sum_to(as_span(pullback), 0);
}

void DualRows::measure(const Vector& x) {
  figures.pullback.resize(x.size());
  figures.clear_constraints();
  pullback.setZero(x.size());
  squares.setZero(std::ssize(local_.problem().constraints) + 1, 3);
  Evaluation unheard;
  for (Part& part : parts_) {
    const bool speaks = part.slice == nullptr || part.slice->owns_rows();
    for (const RowRange& tile : part.tiles) {
      const auto y = part.y.segment(tile.begin, tile.size());
      find_values(part, tile, x);
      part.prox->add_figures(tile.begin, part.c, y, speaks ? figures : unheard);
      add_pullback(part, tile, y.data(), part.slice != nullptr ? figures.pullback : pullback);
      if (!speaks) continue;
      const double values = part.c.squaredNorm();
      for (Index k = 0; part.has_constant && k < tile.size(); ++k) {
        part.c[k] -= part.slice != nullptr ? part.slice->function().constant(tile.begin + k)
                                           : -part.squares->targets[tile.begin + k];
      }
      squares.row(static_cast<Index>(part.block)) +=
          Eigen::RowVector3d(y.squaredNorm(), values, part.c.squaredNorm());
    }
  }
  const Team& team = local_.team();
  pullback += figures.pullback;
  team.sum_to(as_span(pullback), 0);
  team.sum_to(as_span(figures.pullback), 0);
  team.sum({squares.data(), static_cast<size_t>(squares.size())});
  figures.paid = team.sum(figures.paid);
  figures.slack = team.sum(figures.slack);
  figures.violation = team.max(std::isnan(figures.violation) ? kInfinity : figures.violation);
}

void DualRows::publish() {
  for (Part& part : parts_) {
    if (part.slice == nullptr) continue;
    part.slice->multipliers().assign(part.y);
    part.slice->recentre();
    part.slice->state_changed();
  }
}

void DualRows::close() {
  parts_.clear();
  rows_ = {};
  pullback = Vector();
  figures = {};
}

}  // namespace sesqm
