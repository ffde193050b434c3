// The cliques of a chordal extension of a pattern, and the completion of a matrix that is known on
// them (Vandenberghe and Andersen, Chordal Graphs and Semidefinite Optimization, 2015).
#pragma once

#include "linalg/ordering.h"

namespace sesqm {

/// Of one interior-point step, what a matrix inequality of that side costs beside its neighbours.
double clique_work(Index side);

class CliqueTree {
 public:
  struct Clique {
    std::vector<int> members;  ///< in the order of elimination
    Index own = 0;             ///< how many come before those that the parent has too
    Index parent = -1;         ///< a later clique
  };

  /// Indices that have no entry are in no clique. A clique joins its parent if that lowers the sum
  /// of `work` over their sides.
  CliqueTree(const SparsePattern& pattern, const Ordering& ordering,
             double (*work)(Index side) = clique_work);

  const std::vector<Clique>& cliques() const { return cliques_; }
  /// The last clique that has both ends of an entry.
  Index holder(int i, int j) const { return owners_[position_[i] < position_[j] ? i : j]; }
  /// Where an entry is in a clique's lower triangle, by rows.
  Index place(Index clique, int i, int j) const;

  /// V with as many columns as the widest of the cliques' factors. If their products agree where
  /// the cliques overlap, V V' has them all.
  Eigen::MatrixXd complete(const std::vector<Eigen::MatrixXd>& factors) const;

 private:
  std::vector<int> position_;
  std::vector<Index> owners_;  ///< by index
  std::vector<Clique> cliques_;
};

}  // namespace sesqm
