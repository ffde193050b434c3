#include "transform/factored/matrix_program.h"

#include <algorithm>
#include <utility>

#include "kinds/sets/sparse_semidefinite.h"
#include "linalg/dense.h"

namespace sesqm {
namespace {

/// One number of the data. A row that stands alone has one for each finite bound, by its sign.
struct Coefficient {
  double block;
  double row;
  double sign;
  double variable;  ///< -1 for the constant
  double value;
};

void list_row(BlockSlice& slice, Row own, Coefficient place, SparseRow& gradient,
              std::vector<Coefficient>& list) {
  BlockFunction& function = slice.function();
  gradient.clear();
  if (function.gradient_entries(own) > 0) function.gradient(own, gradient);
  const auto add = [&](double sign, double bound) {
    const double constant = function.constant(own) - bound;
    if (slice.owns_rows() && (constant != 0 || slice.set().by_rows()))
      list.push_back({place.block, place.row, sign, -1, sign * constant});
    for (const int j : gradient.columns())
      list.push_back({place.block, place.row, sign, static_cast<double>(j), sign * gradient[j]});
  };
  if (!slice.set().by_rows()) return add(1, 0);
  const Interval interval = slice.set().interval(own);
  if (interval.lower > -kInfinity) add(1, interval.lower);
  if (interval.upper < kInfinity) add(-1, interval.upper);
}

/// Of all ranks, by block, row and sign.
std::vector<Coefficient> gather_coefficients(LocalProblem& local) {
  constexpr size_t kNumbers = sizeof(Coefficient) / sizeof(double);
  std::vector<Coefficient> list;
  SparseRow gradient(local.overview().variables);
  const auto& slices = local.slices();
  for (size_t s = 0; s < slices.size(); ++s) {
    Row own = 0;
    for (const RowRange& range : slices[s]->function().held()) {
      for (Index row = range.begin; row < range.end; ++row) {
        const Coefficient place{static_cast<double>(local.block_of(s)), static_cast<double>(row), 0,
                                0, 0};
        list_row(*slices[s], own++, place, gradient, list);
      }
    }
  }
  const std::vector<double> all = local.team().all_gather(
      {reinterpret_cast<const double*>(list.data()), kNumbers * list.size()});
  list.clear();
  for (size_t k = 0; k < all.size(); k += kNumbers)
    list.push_back({all[k], all[k + 1], all[k + 2], all[k + 3], all[k + 4]});
  std::ranges::sort(list, {}, [](const Coefficient& c) {
    return std::tuple(c.block, c.row, c.sign, c.variable);
  });
  return list;
}

Index side_of_triangle(Index entries) {
  return static_cast<Index>((std::sqrt(8 * static_cast<double>(entries) + 1) - 1) / 2);
}

/// Where the rows of a matrix inequality, in one piece or many, lie in one matrix.
class MatrixLayout {
 public:
  explicit MatrixLayout(const Block& block)
      : starts_(piece_starts(block.set, block.constant.size())) {
    if (block.set.entries) listed_ = pattern_of(block.set);
    for (size_t piece = 1; piece < starts_.size(); ++piece)
      corners_.push_back(corners_.back() + side_of_triangle(starts_[piece] - starts_[piece - 1]));
  }

  Index side() const { return listed_ ? listed_->side : corners_.back(); }

  std::pair<Index, Index> entry_of(Index row) const {
    if (listed_) return {listed_->rows[row], listed_->columns[row]};
    const auto piece = std::ranges::upper_bound(starts_, row) - starts_.begin() - 1;
    const Index place = row - starts_[piece];
    const Index i = side_of_triangle(place);
    return {corners_[piece] + i, corners_[piece] + place - i * (i + 1) / 2};
  }

 private:
  std::vector<Index> starts_;
  std::vector<Index> corners_{0};
  std::optional<SparsePattern> listed_;
};

}  // namespace

/// Collects S, whose side grows as rows are added.
class MatrixProgram::Builder {
 public:
  Index add_indices(Index count) { return std::exchange(side_, side_ + count); }

  /// The numbers of one entry off the diagonal must come together.
  void add(Index i, Index j, Index variable, double value) {
    if (i != j && (others_.empty() || others_.back() != std::pair(i, j)))
      others_.emplace_back(i, j);
    numbers_.emplace_back(i == j ? i : -std::ssize(others_), variable, value);
  }

  void add_bounds(const Domain& domain) {
    for (const auto& [sign, given] :
         {std::pair(1.0, domain.lower), std::pair(-1.0, domain.upper)}) {
      const Vector bounds = given.to_vector();
      for (Index j = 0; j < bounds.size(); ++j) {
        if (std::isinf(bounds[j])) continue;
        const Index index = add_indices(1);
        add(index, index, j, sign);
        add(index, index, -1, -sign * bounds[j]);
      }
    }
  }

  void finish(MatrixProgram& program, Index variables) {
    SparsePattern& pattern = program.pattern;
    pattern.side = side_;
    for (int i = 0; i < side_; ++i) pattern.rows.push_back(i);
    pattern.columns = pattern.rows;
    for (const auto& [i, j] : others_) {
      pattern.rows.push_back(static_cast<int>(i));
      pattern.columns.push_back(static_cast<int>(j));
    }
    program.constant.setZero(std::ssize(pattern.rows));
    std::vector<Eigen::Triplet<double>> linear;
    for (const auto& [place, variable, value] : numbers_) {
      const Index entry = place >= 0 ? place : side_ - place - 1;
      if (variable < 0) program.constant[entry] += value;
      if (variable >= 0) linear.emplace_back(entry, variable, value);
    }
    program.linear.resize(program.constant.size(), variables);
    program.linear.setFromTriplets(linear.begin(), linear.end());
  }

 private:
  Index side_ = 0;
  std::vector<std::pair<Index, Index>> others_;
  /// The place is an index on the diagonal, or less the count of the other entries so far.
  std::vector<std::tuple<Index, Index, double>> numbers_;
};

MatrixProgram::MatrixProgram(LocalProblem& local) {
  const Problem& problem = local.problem();
  std::vector<Block> blocks = problem.constraints;
  // The entries may be in a file that is gone, but the rank that has the block has them in memory.
  for (size_t b = 0; b < blocks.size(); ++b) {
    if (!blocks[b].set.entries) continue;
    Vector ends = Vector::Zero(blocks[b].set.entries.size());
    for (const HeldBlock& held : local.loaded().held()) {
      if (held.block == b && held.leads) ends = held.set.description().entries.to_vector();
    }
    local.team().sum(as_span(ends));
    blocks[b].set.entries = ends;
  }
  const std::vector<Coefficient> coefficients = gather_coefficients(local);
  Builder builder;
  auto next = coefficients.begin();
  for (size_t b = 0; b < blocks.size(); ++b) {
    std::optional<MatrixLayout> layout;
    if (!interval_of(blocks[b].set)) layout.emplace(blocks[b]);
    const Index first =
        first_indices_.emplace_back(builder.add_indices(layout ? layout->side() : 0));
    for (; next != coefficients.end() && next->block == static_cast<double>(b); ++next) {
      const Index row = std::lround(next->row);
      if (!layout && next->variable < 0)
        row_sides_.push_back({b, row, next->sign, builder.add_indices(1)});
      const Index alone = layout ? 0 : row_sides_.back().index - first;
      const auto [i, j] = layout ? layout->entry_of(row) : std::pair(alone, alone);
      builder.add(first + i, first + j, std::lround(next->variable), next->value);
    }
  }
  builder.add_bounds(problem.domain);
  builder.finish(*this, problem.variables);
  cost.setZero(problem.variables);
  if (problem.objective.linear)
    cost = (problem.maximize ? -1 : 1) * problem.objective.linear.to_vector();
  find_owners();
}

void MatrixProgram::find_owners() {
  using Entry = Eigen::SparseMatrix<double>::InnerIterator;
  owners.assign(pattern.side, -1);
  for (int j = 0; j < cost.size(); ++j) {
    bool owns = true;
    for (Entry entry(linear, j); entry && owns; ++entry)
      owns = entry.row() < pattern.side && owners[entry.row()] < 0 && entry.value() * cost[j] > 0;
    for (Entry entry(linear, j); entry && owns; ++entry) owners[entry.row()] = j;
  }
}

Vector MatrixProgram::multipliers(const Block& block, size_t number,
                                  const Eigen::MatrixXd& rows) const {
  Vector y = Vector::Zero(block.constant.size());
  if (interval_of(block.set)) {
    for (const RowSide& side : std::ranges::equal_range(row_sides_, number, {}, &RowSide::block))
      y[side.row] -= side.sign * rows.col(side.index).squaredNorm();
    return y;
  }
  const MatrixLayout layout(block);
  const Index first = first_indices_[number];
  for (Index row = 0; row < y.size(); ++row) {
    const auto [i, j] = layout.entry_of(row);
    y[row] = (i == j ? -1 : -2) * rows.col(first + i).dot(rows.col(first + j));
  }
  return y;
}

}  // namespace sesqm
