// Chordal splitting (Agler et al., 1988): a sparse matrix is semidefinite just if it is a sum of
// semidefinite ones on the cliques of its pattern. New variables share out what cliques overlap in.
#pragma once

#include "sesqm/problem.h"
#include "sesqm/result.h"
#include "transform/clique_tree.h"

namespace sesqm {

class ChordalSplitting {
 public:
  /// Nothing unless the problem is valid, has room for more variables, and is cheapest this way.
  static std::optional<ChordalSplitting> of(const Problem& problem);

  /// The problem as it was given, in memory.
  const Problem& given() const { return given_; }
  /// Takes one that differs from that in its numbers alone.
  void revise(Problem revised);

  /// Its first variables are the given ones, and its blocks keep their order.
  Problem split_problem() const;
  Index clique_count() const;
  Index largest_clique() const;
  /// Turns the point in a result of that problem, with all its multipliers, into the given one's.
  void back(Result& result) const;

 private:
  struct SplitBlock {
    SparsePattern pattern;
    std::vector<Index> rows;  ///< of its entries, in the given block
    std::optional<CliqueTree> tree;
  };

  explicit ChordalSplitting(Problem given) : given_(std::move(given)) {}

  void find_patterns();
  bool has_fixed_diagonal() const;
  /// False if one clique alone would cost more than that.
  bool find_cliques(double most_work);
  double work() const;
  /// Adds the variables that it needs.
  Block split_block(size_t number, Index& variables) const;

  Problem given_;
  std::map<size_t, SplitBlock> blocks_;  ///< by number
};

}  // namespace sesqm
