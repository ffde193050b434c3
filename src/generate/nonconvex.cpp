// The paper's nonconvex family: an indefinite quadratic under homogeneous polynomial constraints.
// A tensor of entries uniform in (-1, 1) gives each monomial the sum of as many entries as its
// variables have orderings. That sum is what is drawn, so that both storages hold one polynomial.
#include <algorithm>
#include <numbers>

#include "generate/families.h"
#include "kinds/validate.h"
#include "linalg/dense.h"

namespace sesqm::families {
namespace {

enum class NonconvexDraw { basis, spectrum, linear, slack, tensor };

using Tuple = std::vector<Index>;

/// The lexicographic order of the tuples j1 <= ... <= jD below n.
class SortedTuples {
 public:
  SortedTuples(Index n, int order) : n_(n), order_(order) {
    for (int slot = 0; slot < order; ++slot) {
      for (Index j = 0; j <= n; ++j) tails_.push_back(monomial_count(n - j, order - slot));
    }
  }

  Index position(const Tuple& tuple) const {
    Index before = 0;
    for (int slot = 0; slot < order_; ++slot) {
      before += tails(slot, slot == 0 ? 0 : tuple[slot - 1]) - tails(slot, tuple[slot]);
    }
    return before;
  }

  Tuple at(Index position) const {
    Tuple tuple(order_);
    Index j = 0;
    for (int slot = 0; slot < order_; ++slot) {
      const Index all = tails(slot, j);
      while (all - tails(slot, j + 1) <= position) ++j;
      position -= all - tails(slot, j);
      tuple[slot] = j;
    }
    return tuple;
  }

  /// The last is followed by the first.
  void advance(Tuple& tuple) const {
    int slot = order_ - 1;
    while (slot >= 0 && tuple[slot] == n_ - 1) --slot;
    const Index next = slot < 0 ? 0 : tuple[slot] + 1;
    std::fill(tuple.begin() + std::max(slot, 0), tuple.end(), next);
  }

 private:
  /// The ways to fill the slots from `slot` on with variables from j on.
  Index tails(int slot, Index j) const { return tails_[slot * (n_ + 1) + j]; }

  Index n_;
  int order_;
  std::vector<Index> tails_;
};

double ordering_count(const Tuple& sorted) {
  double count = 1;
  double run = 1;
  for (size_t slot = 1; slot < sorted.size(); ++slot) {
    run = sorted[slot] == sorted[slot - 1] ? run + 1 : 1;
    count *= static_cast<double>(slot + 1);
    if (run > 1) count /= run;
  }
  return count;
}

Array packed_tensors(const Draws& draws, Index m, Index n, int order) {
  const Array::Shape shape = packed_shape(m, n, order);
  return {shape, [=, tuples = SortedTuples(n, order)](Index first, std::span<double> out) {
            Tuple tuple = tuples.at(first % shape[1]);
            for (double& coefficient : out) {
              coefficient = draws.centred_sum(first++, ordering_count(tuple));
              tuples.advance(tuple);
            }
          }};
}

Array dense_tensors(const Draws& draws, Index m, Index n, int order) {
  const Index monomials = packed_shape(m, n, order)[1];
  Array::Shape shape(order + 1, n);
  shape[0] = m;
  return {shape, [=, tuples = SortedTuples(n, order)](Index first, std::span<double> out) {
            Tuple tuple(order);
            for (double& entry : out) {
              Index row = first++;
              for (Index& j : tuple) {
                j = row % n;
                row /= n;
              }
              std::ranges::sort(tuple);
              const double count = ordering_count(tuple);
              entry = draws.centred_sum(row * monomials + tuples.position(tuple), count) / count;
            }
          }};
}

/// The eigenvectors of a symmetric Gaussian matrix are a uniformly random basis.
Eigen::MatrixXd random_basis(const Draws& draws, Index n) {
  Eigen::MatrixXd basis(n, n);
  draws.normal(0, {basis.data(), static_cast<size_t>(n * n)});
  basis.diagonal() *= std::numbers::sqrt2;
  Vector unused(n);
  SymmetricEigen().decompose(basis, unused);
  return basis;
}

}  // namespace

Problem nonconvex(const GeneratorSettings& settings) {
  const auto draws = [&](NonconvexDraw use) { return Draws(settings.seed, static_cast<int>(use)); };
  const Index n = *settings.n;
  const Index m = *settings.m;
  const int order = *settings.order;
  const bool packed = settings.storage == "packed";
  const Array tensors =
      (packed ? packed_tensors : dense_tensors)(draws(NonconvexDraw::tensor), m, n, order);

  const Eigen::MatrixXd basis = random_basis(draws(NonconvexDraw::basis), n);
  const Vector spectrum = draws(NonconvexDraw::spectrum).uniform_array({n}, -20, 20).to_vector();
  const Vector linear = draws(NonconvexDraw::linear).normal_array({n}, 10).to_vector();
  Eigen::MatrixXd quadratic(n, n);
  multiply(Eigen::MatrixXd(basis * spectrum.asDiagonal()), Transpose::no, basis, Transpose::yes,
           quadratic);

  // The start is the objective's saddle point.
  const Vector along_basis = (basis.transpose() * linear).cwiseQuotient(-spectrum);
  Problem problem = paired_group_lasso(basis * along_basis, m, draws(NonconvexDraw::slack));
  problem.objective.quadratic = Array((quadratic + quadratic.transpose()) / 2);
  problem.objective.linear = linear;
  Block& block = problem.constraints.front();
  (packed ? block.packed : block.dense)[order] = tensors;
  return problem;
}

}  // namespace sesqm::families
