#include "certify/components.h"

#include <algorithm>
#include <map>

#include "support/disjoint_sets.h"

namespace sesqm {
namespace {

/// A service: the connected components of the graph in which each term joins its variables.
class VariableGraph {
 public:
  explicit VariableGraph(LocalProblem& local) : local_(local) {}

  /// Finds `roots`. Each variable is also joined to its entry of `partners`.
  void connect(const Vector& partners) {
    const auto variables = static_cast<int>(partners.size());
    DisjointSets sets(variables);
    join_pairs(partners, sets);
    local_.objective().join_variables(local_.x(), sets);
    // One variable of each block that is a single set, or whose rows lie on several ranks.
    Vector members = Vector::Constant(std::ssize(local_.problem().constraints), -1);
    const auto& slices = local_.slices();
    SparseRow scratch(variables);
    for (size_t s = 0; s < slices.size(); ++s)
      members[local_.block_of(s)] = join_rows(*slices[s], scratch, sets);
    Vector shared = members;
    local_.team().max(as_span(shared));
    for (Index b = 0; b < members.size(); ++b) {
      if (members[b] >= 0) sets.join(sets.find(members[b]), shared[b]);
    }
    for (bool has_changed = true; has_changed;) {
      roots = Vector::NullaryExpr(variables, [&](Index j) { return sets.find(j); });
      local_.team().max(as_span(roots));
      has_changed = local_.team().max(join_pairs(roots, sets) ? 1 : 0) > 0;
    }
  }

  Vector roots;  ///< the last variable of each one's component

 private:
  /// Returns whether that joined any sets.
  static bool join_pairs(const Vector& partners, DisjointSets& sets) {
    const int before = sets.count();
    for (int j = 0; j < partners.size(); ++j) sets.join(sets.find(j), partners[j]);
    return sets.count() < before;
  }

  /// Returns one of their variables if the rows are all tied together, and else -1.
  static int join_rows(BlockSlice& slice, SparseRow& gradient, DisjointSets& sets) {
    BlockFunction& function = slice.function();
    const std::vector<Index>& starts = slice.set().piece_starts;
    const bool is_whole = function.is_cut() || (!slice.set().by_rows() && starts.empty());
    int root = -1;
    const auto join = [&](int j, double entry) { root = entry != 0 ? sets.join(root, j) : root; };
    for (int j = 0; !function.has_jacobian() && j < function.variables(); ++j) join(j, 1);
    for (Row row = 0; row < function.rows() && sets.count() > 1; ++row) {
      if (!is_whole && (slice.set().by_rows() || std::ranges::binary_search(starts, row)))
        root = -1;
      if (const std::optional<StoredRow> stored = function.stored_row(row)) {
        stored->each(join);
      } else {
        function.gradient(row, gradient);
        for (const int j : gradient.columns()) join(j, gradient[j]);
      }
    }
    return is_whole ? root : -1;
  }

  LocalProblem& local_;
};

}  // namespace

std::vector<Component> small_components(const Subject& subject, Index largest) {
  const Index variables = subject.problem.variables;
  if (subject.evaluator.overview().has_operators) return {};
  Vector partners = Vector::LinSpaced(variables, 0, static_cast<double>(variables - 1));
  subject.nonsmooth.pool(partners);
  const Eigen::VectorXi roots =
      std::exchange(subject.evaluator.request<&VariableGraph::connect>(partners).roots, {})
          .cast<int>();
  std::vector<int> sizes(variables);
  for (const int root : roots) ++sizes[root];
  std::map<int, Component> by_root;
  for (int j = 0; j < variables; ++j) {
    if (sizes[roots[j]] > 1 && sizes[roots[j]] <= largest) by_root[roots[j]].push_back(j);
  }
  std::vector<Component> components;
  components.reserve(by_root.size());
  for (auto& [root, component] : by_root) components.push_back(std::move(component));
  return components;
}

}  // namespace sesqm
