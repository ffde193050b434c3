#include "transform/clique_tree.h"

#include <set>

#include "linalg/svd.h"
#include "transform/restating.h"

namespace sesqm {
namespace {

/// By position: each index with the later ones that it meets when it is eliminated.
std::vector<std::set<int>> eliminate_indices(const SparsePattern& pattern,
                                             const std::vector<int>& position) {
  std::vector<std::set<int>> members(pattern.side);
  for (size_t e = 0; e < pattern.rows.size(); ++e) {
    const auto [first, last] = std::minmax(position[pattern.rows[e]], position[pattern.columns[e]]);
    members[first].insert({first, last});
  }
  for (const std::set<int>& own : members) {
    if (own.size() > 1) members[*std::next(own.begin())].insert(std::next(own.begin()), own.end());
  }
  return members;
}

}  // namespace

double clique_work(Index side) {
  constexpr double kOverheadInRows = 20;
  return std::pow(static_cast<double>(triangle_of(side)) + kOverheadInRows, 3);
}

CliqueTree::CliqueTree(const SparsePattern& pattern, const Ordering& ordering,
                       double (*work)(Index side))
    : position_(ordering.position), owners_(pattern.side, -1) {
  std::vector<int> index_at(pattern.side);
  for (int i = 0; i < pattern.side; ++i) index_at[position_[i]] = i;
  std::vector<std::set<int>> members = eliminate_indices(pattern, position_);
  for (int p = 0; p < pattern.side; ++p) {
    const std::set<int> found = std::move(members[p]);
    if (found.empty()) continue;
    const auto shared = found.upper_bound(p);
    const Index own = std::distance(found.begin(), shared);
    if (shared != found.end()) {
      const Index other = std::ssize(members[*shared]);
      if (work(other + own) <= work(other) + work(std::ssize(found))) {
        members[*shared].insert(found.begin(), shared);
        continue;
      }
    }
    Clique clique{.members = {}, .own = own};
    for (const int member : found) clique.members.push_back(index_at[member]);
    for (Index k = 0; k < own; ++k) owners_[clique.members[k]] = std::ssize(cliques_);
    cliques_.push_back(std::move(clique));
  }
  for (Clique& clique : cliques_) {
    if (clique.own < std::ssize(clique.members))
      clique.parent = owners_[clique.members[clique.own]];
  }
}

Index CliqueTree::place(Index clique, int i, int j) const {
  const std::vector<int>& members = cliques_[clique].members;
  const auto rank_of = [&](int index) {
    return std::ranges::lower_bound(members, position_[index], {},
                                    [&](int member) { return position_[member]; }) -
           members.begin();
  };
  const auto [column, row] = std::minmax({rank_of(i), rank_of(j)});
  return triangle_of(row) + column;
}

// From the root down, each factor is turned so that its shared rows meet those that are in place.
Eigen::MatrixXd CliqueTree::complete(const std::vector<Eigen::MatrixXd>& factors) const {
  Index rank = 1;
  for (const Eigen::MatrixXd& factor : factors) rank = std::max(rank, factor.cols());
  Eigen::MatrixXd whole = Eigen::MatrixXd::Zero(std::ssize(position_), rank);
  for (Index k = std::ssize(cliques_) - 1; k >= 0; --k) {
    const auto& [members, own, parent] = cliques_[k];
    const std::vector<int> shared(members.begin() + own, members.end());
    const Eigen::MatrixXd placed = whole(shared, Eigen::all);
    const Svd turn = thin_svd(factors[k].bottomRows(placed.rows()).transpose() * placed);
    const Eigen::MatrixXd rows = factors[k].topRows(own) * turn.left * turn.right.transpose();
    for (Index row = 0; row < own; ++row) whole.row(members[row]) = rows.row(row);
  }
  return whole;
}

}  // namespace sesqm
