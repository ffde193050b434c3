#include "linalg/ordering.h"

#include <metis.h>

#include <Eigen/OrderingMethods>
#include <algorithm>
#include <array>
#include <csignal>
#include <cstdlib>
#include <mutex>
#include <numeric>
#include <utility>

#include "support/deadline.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// Each unknown's neighbours, once each and without itself.
struct Adjacency {
  std::vector<idx_t> starts;
  std::vector<idx_t> neighbours;

  int side() const { return static_cast<int>(starts.size()) - 1; }
  std::span<const idx_t> of(int node) const {
    return {neighbours.data() + starts[node], neighbours.data() + starts[node + 1]};
  }
};

Adjacency adjacency_of(const SparsePattern& pattern) {
  std::vector<size_t> ends(pattern.side + 1);
  for (const std::vector<int>* nodes : {&pattern.rows, &pattern.columns}) {
    for (const int node : *nodes) ++ends[node + 1];
  }
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  Adjacency graph{std::vector<idx_t>(pattern.side + 1), std::vector<idx_t>(ends.back())};
  for (size_t k = 0; k < pattern.rows.size(); ++k) {
    graph.neighbours[ends[pattern.rows[k]]++] = pattern.columns[k];
    graph.neighbours[ends[pattern.columns[k]]++] = pattern.rows[k];
  }
  std::vector<int> seen_by(pattern.side, -1);
  idx_t kept = 0;
  size_t k = 0;
  for (int node = 0; node < pattern.side; ++node) {
    for (seen_by[node] = node; k < ends[node]; ++k) {
      const idx_t other = graph.neighbours[k];
      if (std::exchange(seen_by[other], node) != node) graph.neighbours[kept++] = other;
    }
    graph.starts[node + 1] = kept;
  }
  graph.neighbours.resize(kept);
  return graph;
}

std::vector<int> inverse_of(const std::vector<int>& permutation) {
  std::vector<int> inverse(permutation.size());
  for (int k = 0; k < std::ssize(permutation); ++k) inverse[permutation[k]] = k;
  return inverse;
}

/// For a pass over the graph that cannot be cut into pieces.
void check_time_to_order(const Adjacency& graph, double least_work_per_edge) {
  check_deadline(least_work_per_edge * static_cast<double>(graph.neighbours.size()));
}

/// The unknowns in the order of their elimination.
std::vector<int> by_minimum_degree(const Adjacency& graph) {
  constexpr double kLeastWorkPerEdge = 1e3;
  check_time_to_order(graph, kLeastWorkPerEdge);
  // Eigen reads only the pattern, in any order, but wants the diagonal in it.
  Eigen::SparseMatrix<float> matrix(graph.side(), graph.side());
  matrix.resizeNonZeros(std::ssize(graph.neighbours) + graph.side());
  std::fill_n(matrix.valuePtr(), matrix.data().size(), 1);
  for (int node = 0; node < graph.side(); ++node) {
    int* column = matrix.innerIndexPtr() + matrix.outerIndexPtr()[node];
    *std::ranges::copy(graph.of(node), column).out = node;
    matrix.outerIndexPtr()[node + 1] = graph.starts[node + 1] + node + 1;
  }
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
  Eigen::internal::minimum_degree_ordering(matrix, order);
  return {order.indices().begin(), order.indices().end()};
}

/// METIS has global state. It also takes over SIGTERM, and puts the handler back without its flags.
/// And it seeds and draws from rand(), whose state in glibc is that of random().
class MetisCall {
 public:
  MetisCall() {
    sigset_t termination;
    sigemptyset(&termination);
    sigaddset(&termination, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &termination, &mask_);
    sigaction(SIGTERM, nullptr, &action_);
    callers_random_ = initstate(1, own_random_.data(), own_random_.size());
  }
  ~MetisCall() {
    setstate(callers_random_);
    sigaction(SIGTERM, &action_, nullptr);
    pthread_sigmask(SIG_SETMASK, &mask_, nullptr);
  }

 private:
  static inline std::mutex one_at_a_time_;
  std::scoped_lock<std::mutex> lock_{one_at_a_time_};
  sigset_t mask_{};
  struct sigaction action_ {};
  alignas(int) std::array<char, 128> own_random_{};  ///< of the default size, for the same draws
  char* callers_random_;
};

constexpr idx_t kSeparator = 2;

/// For each unknown 0 or 1, or kSeparator if it lies between those two sides. Empty if METIS fails.
std::vector<idx_t> bisect(Adjacency& graph) {
  constexpr double kLeastWorkPerEdge = 3e3;
  check_time_to_order(graph, kLeastWorkPerEdge);
  const MetisCall call;
  idx_t side = graph.side();
  idx_t separator_size = 0;
  std::vector<idx_t> parts(side);
  const int status =
      METIS_ComputeVertexSeparator(&side, graph.starts.data(), graph.neighbours.data(), nullptr,
                                   nullptr, &separator_size, parts.data());
  return status == METIS_OK ? parts : std::vector<idx_t>();
}

Adjacency subgraph(const Adjacency& graph, const std::vector<int>& members) {
  std::vector<idx_t> numbers(graph.side(), -1);
  for (idx_t k = 0; k < std::ssize(members); ++k) numbers[members[k]] = k;
  Adjacency part{{0}, {}};
  for (const int node : members) {
    for (const idx_t other : graph.of(node)) {
      if (numbers[other] >= 0) part.neighbours.push_back(numbers[other]);
    }
    part.starts.push_back(static_cast<idx_t>(part.neighbours.size()));
  }
  return part;
}

/// An order of elimination from one call of METIS, or by minimum degree if that fails.
std::vector<int> dissect_at_once(Adjacency& graph) {
  check_deadline();
  const MetisCall call;
  idx_t side = graph.side();
  std::vector<idx_t> order(side);
  std::vector<idx_t> position(side);
  const int status = METIS_NodeND(&side, graph.starts.data(), graph.neighbours.data(), nullptr,
                                  nullptr, order.data(), position.data());
  return status == METIS_OK ? std::vector<int>(order.begin(), order.end())
                            : by_minimum_degree(graph);
}

/// METIS cannot be interrupted, so the first cuts of a large graph are separate calls.
std::vector<int> by_nested_dissection(Adjacency& graph) {
  constexpr size_t kMostEdgesAtOnce = 500'000;
  if (graph.neighbours.size() <= kMostEdgesAtOnce) return dissect_at_once(graph);
  const std::vector<idx_t> parts = bisect(graph);
  std::array<std::vector<int>, kSeparator + 1> members;
  for (int node = 0; node < std::ssize(parts); ++node) members[parts[node]].push_back(node);
  if (members[0].empty() || members[1].empty()) return dissect_at_once(graph);
  std::vector<int> order;
  for (const std::vector<int>& side : std::span(members).first(kSeparator)) {
    Adjacency part = subgraph(graph, side);
    for (const int k : by_nested_dissection(part)) order.push_back(side[k]);
  }
  order.insert(order.end(), members[kSeparator].begin(), members[kSeparator].end());
  return order;
}

/// Of a breadth-first search, each of whose levels is a separator.
Index widest_level(const Adjacency& graph) {
  // The few unknowns with more neighbours are left out, as if they were eliminated last.
  constexpr size_t kMostNeighbours = 100;
  std::vector<bool> seen(graph.side());
  std::vector<idx_t> level;
  const auto visit = [&](idx_t node) {
    if (!seen[node] && graph.of(node).size() <= kMostNeighbours) level.push_back(node);
    seen[node] = true;
  };
  Index widest = 0;
  for (int root = 0; root < graph.side(); ++root) {
    for (visit(root); !level.empty();) {
      widest = std::max(widest, std::ssize(level));
      for (const idx_t node : std::exchange(level, {}))
        std::ranges::for_each(graph.of(node), visit);
    }
  }
  return widest;
}

/// Whether even the first separator is too large to be factored, as in a large random graph. To
/// order such a graph well takes ten times as long as to find that out, and is of no use.
bool is_beyond_ordering(Adjacency& graph) {
  constexpr idx_t kLargestSeparator = 15000;
  if (graph.side() < 3 * kLargestSeparator || widest_level(graph) <= kLargestSeparator)
    return false;
  return std::ranges::count(bisect(graph), kSeparator) > kLargestSeparator;
}

/// Liu's algorithm, with path compression.
std::vector<int> elimination_tree(const Adjacency& graph, const std::vector<int>& order) {
  const std::vector<int> position = inverse_of(order);
  std::vector<int> parent(order.size(), -1);
  std::vector<int> ancestor(order.size(), -1);
  for (int k = 0; k < graph.side(); ++k) {
    for (const idx_t other : graph.of(order[k])) {
      for (int node = position[other]; node >= 0 && node < k;) {
        if (ancestor[node] < 0) parent[node] = k;
        node = std::exchange(ancestor[node], k);
      }
    }
  }
  return parent;
}

/// The same elimination, renumbered so that each subtree's positions are consecutive.
Ordering in_postorder(const std::vector<int>& order, const std::vector<int>& parent) {
  const int side = static_cast<int>(order.size());
  std::vector<int> subtree(side, 1);
  for (int k = 0; k < side; ++k) {
    if (parent[k] >= 0) subtree[parent[k]] += subtree[k];
  }
  Ordering ordering;
  ordering.position.resize(side);
  ordering.parent.resize(side);
  std::vector<int> free_end(side);  // of the room that each subtree has left for its children
  int end_for_roots = side;
  for (int k = side - 1; k >= 0; --k) {
    int& end = parent[k] < 0 ? end_for_roots : free_end[parent[k]];
    ordering.position[order[k]] = free_end[k] = end - 1;
    ordering.parent[end - 1] = parent[k] < 0 ? -1 : ordering.position[order[parent[k]]];
    end -= subtree[k];
  }
  return ordering;
}

/// The column counts of Gilbert, Ng and Peyton, in time that does not grow with the fill. A row of
/// L is a subtree: it counts once at each of its leaves, and is taken back where two paths meet.
void count_columns(const Adjacency& graph, Ordering& ordering) {
  const int side = graph.side();
  const std::vector<int> order = inverse_of(ordering.position);
  std::vector<int>& count = ordering.below = std::vector<int>(side);
  std::vector<int> first_descendant(side);
  std::iota(first_descendant.begin(), first_descendant.end(), 0);
  std::vector<int> merged_into = first_descendant;
  std::vector<int> last_neighbour(side, -1);
  for (int k = 0; k < side; ++k) {
    for (const idx_t other : graph.of(order[k])) {
      const int row = ordering.position[other];
      if (row < k) continue;
      int meeting = std::exchange(last_neighbour[row], k);
      if (meeting >= first_descendant[k]) continue;
      while (meeting >= 0 && merged_into[meeting] != meeting) {
        meeting = merged_into[meeting] = merged_into[merged_into[meeting]];
      }
      ++count[k];
      --count[meeting < 0 ? row : meeting];
    }
    ordering.entries += count[k];
    ordering.operations += square(count[k]);
    if (const int parent = ordering.parent[k]; parent >= 0) {
      merged_into[k] = parent;
      count[parent] += count[k];
      first_descendant[parent] = std::min(first_descendant[parent], first_descendant[k]);
    }
  }
}

Ordering ordering_from(const Adjacency& graph, const std::vector<int>& order) {
  check_deadline();
  Ordering ordering = in_postorder(order, elimination_tree(graph, order));
  count_columns(graph, ordering);
  return ordering;
}

}  // namespace

double ordering_slowdown(double unknowns) {
  constexpr double kUnknownsInCache = 1e5;
  return std::max(1.0, unknowns / kUnknownsInCache);
}

Ordering order_pattern(const SparsePattern& pattern, bool may_dissect) {
  if (pattern.side == 0) return {};
  Adjacency graph = adjacency_of(pattern);
  if (is_beyond_ordering(graph)) {
    std::vector<int> as_given(pattern.side);
    std::iota(as_given.begin(), as_given.end(), 0);
    return ordering_from(graph, as_given);
  }
  Ordering best = ordering_from(graph, by_minimum_degree(graph));
  // Dissection takes about as long as 30,000 operations an edge. It pays if it saves a third of
  // some thirty factorisations.
  constexpr double kOperationsPerEdge = 3000;
  const auto edges = static_cast<double>(graph.neighbours.size() + graph.starts.size());
  if (!may_dissect || best.operations < kOperationsPerEdge * edges) return best;
  Ordering dissected = ordering_from(graph, by_nested_dissection(graph));
  return dissected.operations < best.operations ? dissected : best;
}

}  // namespace sesqm
