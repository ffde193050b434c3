#include "bound/cliques.h"

#include <set>

#include "linalg/ordering.h"

namespace sesqm::bound {
namespace {

/// Eliminates the vertices in order. Each leaves a clique, which joins its parent's if one matrix
/// is then cheaper to factor than two.
std::vector<Clique> chordal_cliques(const SparsePattern& graph, const std::set<int>& vertices) {
  constexpr size_t kLargestClique = 1000;
  const std::vector<int> position = order_pattern(graph, false).position;
  std::vector<int> vertex_at(graph.side);
  std::vector<std::set<int>> members(graph.side);
  for (const int j : vertices) {
    vertex_at[position[j]] = j;
    members[position[j]].insert(position[j]);
  }
  for (size_t e = 0; e < graph.rows.size(); ++e) {
    const auto [first, last] = std::minmax(position[graph.rows[e]], position[graph.columns[e]]);
    members[first].insert(last);
  }
  for (const std::set<int>& own : members) {
    if (own.size() > kLargestClique) throw NoRelaxation(kTooLarge);
    if (own.size() > 1) members[*std::next(own.begin())].insert(std::next(own.begin()), own.end());
  }
  const auto cost = [](const std::set<int>& clique) { return std::pow(clique.size() + 1, 3); };
  std::vector<Clique> cliques;
  for (int p = 0; p < graph.side; ++p) {
    const std::set<int> own = std::move(members[p]);
    if (own.empty()) continue;
    if (const auto parent = own.upper_bound(p); parent != own.end()) {
      std::set<int> both = members[*parent];
      both.insert(own.begin(), own.end());
      if (cost(both) <= cost(own) + cost(members[*parent])) {
        members[*parent] = std::move(both);
        continue;
      }
    }
    Clique& clique = cliques.emplace_back();
    for (const int member : own) clique.push_back(vertex_at[member]);
    std::ranges::sort(clique);
  }
  return cliques;
}

}  // namespace

std::vector<Clique> find_cliques(const PolynomialProblem& problem, Index most_in_one) {
  // Beside a clique with this share of the variables, the overlaps cost more than they save.
  constexpr double kDominant = 0.3;
  std::set<int> vertices;
  std::set<std::pair<int, int>> edges;
  PolynomialProblem::each(problem, [&](const Polynomial& polynomial) {
    for (const auto& [monomial, coefficient] : polynomial) {
      for (int a = 1; a < degree_of(monomial); ++a) {
        vertices.insert({monomial[0], monomial[a]});
        for (int b = 0; b < a; ++b) {
          if (monomial[b] != monomial[a]) edges.emplace(monomial[b], monomial[a]);
        }
      }
    }
  });
  if (vertices.empty()) return {};
  const Clique all(vertices.begin(), vertices.end());
  if (std::ssize(all) <= most_in_one) return {all};
  SparsePattern graph{std::ssize(problem.box), {}, {}};
  for (const auto& [i, j] : edges) {
    graph.rows.push_back(i);
    graph.columns.push_back(j);
  }
  const std::vector<Clique> cliques = chordal_cliques(graph, vertices);
  const auto is_dominant = [&](const Clique& clique) {
    return static_cast<double>(clique.size()) > kDominant * static_cast<double>(all.size());
  };
  const bool is_whole = problem.degree() <= 2 && std::ranges::any_of(cliques, is_dominant);
  return is_whole ? std::vector<Clique>{all} : cliques;
}

}  // namespace sesqm::bound
