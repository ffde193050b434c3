#include "bound/cliques.h"

#include <set>

#include "transform/clique_tree.h"

namespace sesqm::bound {
namespace {

std::vector<Clique> chordal_cliques(SparsePattern graph, const std::set<int>& vertices) {
  constexpr int kLargestClique = 1000;
  const Ordering ordering = order_pattern(graph, false);
  if (std::ranges::max(ordering.below) >= kLargestClique) throw NoRelaxation(kTooLarge);
  for (auto* ends : {&graph.rows, &graph.columns})
    ends->insert(ends->end(), vertices.begin(), vertices.end());
  const CliqueTree tree(graph, ordering, [](Index side) { return std::pow(side + 1, 3); });
  std::vector<Clique> cliques;
  cliques.reserve(tree.cliques().size());
  for (const CliqueTree::Clique& clique : tree.cliques())
    std::ranges::sort(cliques.emplace_back(clique.members));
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
