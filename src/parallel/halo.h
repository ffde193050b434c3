#pragma once

#include "parallel/team.h"

namespace sesqm {

/// The vertices of a graph, shared evenly by the ranks. A rank numbers its own first, and then
/// their neighbours on other ranks, of which it keeps copies.
class Halo {
 public:
  /// Every rank is given all edges, by their two ends.
  Halo(const Team& team, Index vertices, std::span<const int> first, std::span<const int> second);

  RowRange own() const { return own_; }
  bool owns(Index vertex) const { return vertex >= own_.begin && vertex < own_.end; }
  /// Its own vertices and the copies.
  Index size() const { return own_.size() + std::ssize(copied_); }
  /// Of one of those.
  int place_of(int vertex) const;

  /// Renews the copies, in `width` numbers for each vertex. Collective.
  void exchange(Index width, Vector& numbers);

 private:
  Team team_;
  RowRange own_;
  std::vector<int> copied_;  ///< ascending
  std::vector<int> sent_;    ///< places, rank by rank
  std::vector<int> copied_counts_;
  std::vector<int> sent_counts_;
  Vector outbox_;
};

}  // namespace sesqm
