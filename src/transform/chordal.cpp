#include "transform/chordal.h"

#include "kinds/checked_read.h"
#include "kinds/sets/sparse_semidefinite.h"
#include "kinds/validate.h"
#include "sesqm/error.h"
#include "support/numbers.h"
#include "transform/restating.h"

namespace sesqm {
namespace {

/// Every rank holds a copy of the data, and one step should take a few seconds at most.
constexpr Index kMostSplitData = 20'000'000;
constexpr double kMostSplitWork = 1e11;

Index side_of_block(const Block& block) {
  if (block.set.entries) return block.set.side;
  return static_cast<Index>(std::sqrt(2 * static_cast<double>(block.constant.size())));
}

/// Whether it is a matrix inequality that is stated by its entries, or else looks large and sparse.
bool may_be_split(const Block& block) {
  constexpr Index kRowsPerCoefficient = 10;
  if (block.set.entries) return true;
  return block.constant && side_of_block(block) > kLargestSmallSide && !block.set.sizes &&
         kRowsPerCoefficient * block.linear.data.size() <= block.constant.size() &&
         shape_of(block.set) == SetShape::semidefinite;
}

/// Whether its parts are few enough to copy, and can leave further variables alone.
bool takes_more_variables(const Problem& problem) {
  const Objective& f = problem.objective;
  const std::array<const Matrix*, 2> curved = {&f.quadratic, &f.least_squares.matrix};
  std::vector<const Matrix*> matrices(curved.begin(), curved.end());
  for (const Block& block : problem.constraints) matrices.push_back(&block.linear);
  Index numbers = 0;
  for (const Matrix* matrix : matrices)
    numbers += matrix->op ? kMostSplitData : matrix->data.size();
  return numbers < kMostSplitData && f.losses.empty() && !has_polynomial(f) &&
         oracles_of(problem).empty() && !has_concave_part(problem) &&
         shape_of(problem.regularizer) == RegularizerShape::none &&
         shape_of(problem.domain) == DomainShape::box &&
         std::ranges::all_of(problem.constraints, is_affine);
}

/// A Solver outlives its file.
Problem held_in_memory(Problem problem) {
  const auto hold = [](std::initializer_list<Array*> arrays) {
    for (Array* array : arrays) {
      if (!*array) continue;
      std::vector<double> entries(array->size());
      array->read(0, entries);
      *array = Array(array->shape(), std::move(entries));
    }
  };
  const auto hold_matrix = [](Matrix& matrix) {
    if (matrix) matrix = read_rows(matrix, "");
  };
  Objective& f = problem.objective;
  hold({&problem.x0, &problem.groups, &f.linear, &f.least_squares.target, &problem.domain.lower,
        &problem.domain.upper});
  hold_matrix(f.quadratic);
  hold_matrix(f.least_squares.matrix);
  for (Block& block : problem.constraints) {
    Set& set = block.set;
    hold({&block.constant, &set.lower, &set.upper, &set.exponent, &set.sizes, &set.price,
          &set.entries});
    hold_matrix(block.linear);
  }
  return problem;
}

SparseRows linear_rows(const Block& block, Index variables) {
  return block.linear ? read_rows(block.linear, "") : SparseRows(block.constant.size(), variables);
}

void lengthen(Array& array, Index length, double filling) {
  if (!array) return;
  Vector longer = Vector::Constant(length, filling);
  longer.head(array.size()) = array.to_vector();
  array = longer;
}

}  // namespace

std::optional<ChordalSplitting> ChordalSplitting::of(const Problem& problem) try {
  const auto is_large = [](const Block& block) {
    return may_be_split(block) && side_of_block(block) > kLargestSmallSide;
  };
  if (std::ranges::none_of(problem.constraints, is_large)) return std::nullopt;
  validate(problem);
  if (!takes_more_variables(problem)) return std::nullopt;
  ChordalSplitting splitting(held_in_memory(problem));
  splitting.find_patterns();
  if (is_semidefinite_program(problem) && splitting.has_fixed_diagonal()) return std::nullopt;
  // A step on the whole matrices takes some ten products of them.
  constexpr double kDenseWorkPerCube = 20;
  double whole = 0;
  for (const auto& [number, block] : splitting.blocks_)
    whole += kDenseWorkPerCube * std::pow(block.pattern.side, 3);
  const double most = std::min(whole, kMostSplitWork);
  if (!splitting.find_cliques(most) || splitting.work() > most) return std::nullopt;
  return splitting;
} catch (const InputError&) {
  // Loading will find that too, and say where.
  return std::nullopt;
}

void ChordalSplitting::revise(Problem revised) {
  given_ = std::move(revised);
  find_patterns();
  find_cliques(kInfinity);
}

void ChordalSplitting::find_patterns() {
  for (size_t b = 0; b < given_.constraints.size(); ++b) {
    const Block& block = given_.constraints[b];
    if (!blocks_.contains(b) && !may_be_split(block)) continue;
    auto& [pattern, rows, tree] = blocks_[b] = {{side_of_block(block), {}, {}}, {}, {}};
    if (block.set.entries) {
      pattern = pattern_of(block.set);
      for (Index row = 0; row < block.constant.size(); ++row) rows.push_back(row);
      continue;
    }
    const SparseRows linear = linear_rows(block, given_.variables);
    const Vector constant = block.constant.to_vector();
    for (int i = 0; i < pattern.side; ++i) {
      for (int j = 0; j <= i; ++j) {
        const Index row = triangle_of(i) + j;
        if (i != j && constant[row] == 0 && linear.row(row).nonZeros() == 0) continue;
        pattern.rows.push_back(i);
        pattern.columns.push_back(j);
        rows.push_back(row);
      }
    }
  }
}

// Such variables fix the multipliers' diagonals, and the low-rank method is then at its best.
bool ChordalSplitting::has_fixed_diagonal() const {
  std::vector<bool> is_elsewhere(given_.variables);
  std::vector<std::vector<Index>> on_diagonal;
  for (size_t b = 0; b < given_.constraints.size(); ++b) {
    const SparseRows linear = linear_rows(given_.constraints[b], given_.variables);
    if (!blocks_.contains(b)) {
      for (Index e = 0; e < linear.nonZeros(); ++e) is_elsewhere[linear.innerIndexPtr()[e]] = true;
      continue;
    }
    const auto& [pattern, rows, tree] = blocks_.at(b);
    const Index first = std::ssize(on_diagonal);
    on_diagonal.resize(first + pattern.side);
    for (size_t e = 0; e < rows.size(); ++e) {
      for (SparseRows::InnerIterator entry(linear, rows[e]); entry; ++entry) {
        if (pattern.rows[e] != pattern.columns[e]) is_elsewhere[entry.col()] = true;
        on_diagonal[first + pattern.rows[e]].push_back(entry.col());
      }
    }
  }
  return std::ranges::all_of(on_diagonal, [&](const std::vector<Index>& variables) {
    return std::ranges::any_of(variables, [&](Index j) { return !is_elsewhere[j]; });
  });
}

bool ChordalSplitting::find_cliques(double most_work) {
  for (auto& [number, block] : blocks_) {
    const Ordering ordering = order_pattern(block.pattern, false);
    if (clique_work(std::ranges::max(ordering.below) + 1) > most_work) return false;
    block.tree.emplace(block.pattern, ordering);
  }
  return true;
}

double ChordalSplitting::work() const {
  constexpr double kWorkPerClique = 2e6;
  double sum = kWorkPerClique * static_cast<double>(clique_count());
  for (const auto& [number, block] : blocks_) {
    for (const auto& clique : block.tree->cliques()) sum += clique_work(std::ssize(clique.members));
  }
  return sum;
}

Index ChordalSplitting::clique_count() const {
  Index count = 0;
  for (const auto& [number, block] : blocks_) count += std::ssize(block.tree->cliques());
  return count;
}

Index ChordalSplitting::largest_clique() const {
  Index largest = 0;
  for (const auto& [number, block] : blocks_) {
    for (const auto& clique : block.tree->cliques())
      largest = std::max(largest, std::ssize(clique.members));
  }
  return largest;
}

Block ChordalSplitting::split_block(size_t number, Index& variables) const {
  const Block& given = given_.constraints[number];
  const auto& [pattern, rows, tree] = blocks_.at(number);
  const std::vector<CliqueTree::Clique>& cliques = tree->cliques();
  Vector sizes(cliques.size());
  std::vector<Index> starts = {0};
  for (Index k = 0; k < sizes.size(); ++k) {
    sizes[k] = static_cast<double>(triangle_of(std::ssize(cliques[k].members)));
    starts.push_back(starts.back() + std::lround(sizes[k]));
  }
  const auto row_of = [&, &tree = tree](Index k, int i, int j) {
    return starts[k] + tree->place(k, i, j);
  };
  const SparseRows linear = linear_rows(given, given_.variables);
  const Vector given_constant = given.constant.to_vector();
  Vector constant = Vector::Zero(starts.back());
  std::vector<Eigen::Triplet<double, Index>> entries;
  for (size_t e = 0; e < rows.size(); ++e) {
    const auto [i, j] = std::pair(pattern.rows[e], pattern.columns[e]);
    const Index row = row_of(tree->holder(i, j), i, j);
    constant[row] = given_constant[rows[e]];
    for (SparseRows::InnerIterator entry(linear, rows[e]); entry; ++entry)
      entries.emplace_back(row, entry.col(), entry.value());
  }
  for (Index k = 0; k < sizes.size(); ++k) {
    const auto& [members, own, parent] = cliques[k];
    for (Index a = own; a < std::ssize(members); ++a) {
      for (Index b = own; b <= a; ++b, ++variables) {
        entries.emplace_back(row_of(k, members[a], members[b]), variables, 1);
        entries.emplace_back(row_of(parent, members[a], members[b]), variables, -1);
      }
    }
  }
  SparseRows shared(constant.size(), variables);
  shared.setFromTriplets(entries.begin(), entries.end());
  return {.name = given.name,
          .set = {.kind = given.set.kind, .sizes = sizes},
          .constant = constant,
          .linear = shared};
}

Problem ChordalSplitting::split_problem() const {
  Problem problem = given_;
  Index& variables = problem.variables;
  for (const auto& [number, block] : blocks_)
    problem.constraints[number] = split_block(number, variables);
  for (Block& block : problem.constraints) block.linear.columns = block.linear ? variables : 0;
  Objective& f = problem.objective;
  if (f.least_squares.matrix) f.least_squares.matrix.columns = variables;
  if (f.quadratic) {
    f.quadratic.rows = f.quadratic.columns = variables;
    lengthen(f.quadratic.indptr, variables + 1, static_cast<double>(f.quadratic.data.size()));
  }
  lengthen(f.linear, variables, 0);
  lengthen(problem.x0, variables, 0);
  lengthen(problem.domain.lower, variables, -kInfinity);
  lengthen(problem.domain.upper, variables, kInfinity);
  problem.groups = {};
  problem.variable_names.clear();
  return problem;
}

void ChordalSplitting::back(Result& result) const {
  result.x.conservativeResize(given_.variables);
  result.groups = given_.groups.to_vector();
  result.variable_names = given_.variable_names;
  result.ray = Vector();
  result.worst.clear();
  for (const auto& [number, split] : blocks_) {
    const Block& block = given_.constraints[number];
    Multipliers& y = result.multipliers[number];
    std::vector<Eigen::MatrixXd> factors;
    for (Index first = 0; const auto& clique : split.tree->cliques()) {
      const Index side = std::ssize(clique.members);
      factors.push_back(factor_of_triangle(y.values.segment(first, triangle_of(side)), side));
      first += triangle_of(side);
    }
    Eigen::MatrixXd factor = split.tree->complete(factors);
    const Index rows = block.constant.size();
    y = {block.name,
         rows,
         block.set.entries ? multipliers_of_factor(split.pattern, factor)
                           : triangle_of_factor(factor),
         {{0, rows}},
         block.row_names};
    if (block.set.entries) result.factors[block.name] = std::move(factor);
  }
}

}  // namespace sesqm
