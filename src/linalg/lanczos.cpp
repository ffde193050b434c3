#include "linalg/lanczos.h"

#include <random>

#include "linalg/dense.h"
#include "support/numbers.h"

namespace sesqm {

Eigen::MatrixXd random_matrix(Index rows, Index columns, Index seed) {
  std::mt19937_64 bits(seed);
  Eigen::MatrixXd matrix(rows, columns);
  for (double& entry : matrix.reshaped()) entry = static_cast<double>(bits() >> 11) * 0x1p-52 - 1;
  return matrix;
}

// Without reorthogonalisation a value may come twice, which does the lowest no harm.
RitzPairs lowest_ritz_pairs(const std::function<void(const Vector&, Vector&)>& multiply, Index side,
                            const LanczosEffort& effort) {
  constexpr double kInvariant = 1e-10;
  const Index most = std::min(effort.most_steps, 2 * side);
  Eigen::MatrixXd basis(side, effort.vectors > 0 ? most : 0);
  Eigen::MatrixXd tridiagonal = Eigen::MatrixXd::Zero(most + 1, most);
  Vector current = random_matrix(side, 1, 0).col(0).normalized();
  Vector previous = Vector::Zero(side);
  Vector next(side);
  RitzPairs pairs{Vector::Constant(1, kInfinity), {}};
  Index steps = 0;
  for (Index review = 1; steps < most;) {
    if (effort.vectors > 0) basis.col(steps) = current;
    multiply(current, next);
    const double along = tridiagonal(steps, steps) = next.dot(current);
    const double behind = steps > 0 ? tridiagonal(steps, steps - 1) : 0;
    previous = next - along * current - behind * previous;
    const double across = tridiagonal(steps + 1, steps) = previous.norm();
    const bool is_last = ++steps == most || !(across > kInvariant * (std::abs(along) + behind));
    if (steps == review || is_last) {
      review += 1 + review / 3;
      const double before = pairs.values[0];
      pairs.vectors = tridiagonal.topLeftCorner(steps, steps);
      SymmetricEigen().decompose(pairs.vectors, pairs.values);
      const double settled = std::max(effort.absolute, effort.relative * std::abs(pairs.values[0]));
      if (is_last || before - pairs.values[0] <= settled) break;
    }
    current.swap(previous);
    current /= across;
  }
  const Eigen::MatrixXd weights = pairs.vectors.leftCols(std::min(effort.vectors, steps));
  pairs.vectors.resize(side, weights.cols());
  if (weights.cols() > 0)
    sesqm::multiply(basis.leftCols(steps), Transpose::no, weights, Transpose::no, pairs.vectors);
  return pairs;
}

}  // namespace sesqm
