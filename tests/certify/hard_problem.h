// Convex problems of 100 to 600 variables whose answer is known by construction, and on which small
// slopes say little of it.
#pragma once

#include <array>
#include <cmath>

#include "support/builders.h"
#include "support/numbers.h"

namespace sesqm::test {

struct Answered {
  Problem problem;
  Status status = Status::solved;
  double optimum = 0;
  /// The size of the objective, against which an error in it counts.
  double worth = 0;
};

inline Eigen::SparseMatrix<double> sparse_of(const Matrix& matrix, Index rows, Index columns) {
  Eigen::SparseMatrix<double> sparse(rows, columns);
  const Vector data = matrix.data.to_vector();
  const Vector indices = matrix.indices.to_vector();
  const Vector starts = matrix.indptr.to_vector();
  std::vector<Eigen::Triplet<double>> entries;
  for (Index e = 0, row = 0; e < data.size(); ++e) {
    while (matrix.is_sparse() ? e >= starts[row + 1] : e >= (row + 1) * columns) ++row;
    const Index column = matrix.is_sparse() ? std::lround(indices[e]) : e % columns;
    if (data[e] != 0) entries.emplace_back(row, column, data[e]);
  }
  sparse.setFromTriplets(entries.begin(), entries.end());
  return sparse;
}

/// Two problems with costs, quadratics, fits, boxes and affine blocks, which share no variable.
inline Problem side_by_side(const Problem& a, const Problem& b) {
  const Index n = a.variables + b.variables;
  const auto joined = [&](const Array& first, const Array& second, double absent) {
    Vector both = Vector::Constant(n, absent);
    if (first) both.head(a.variables) = first.to_vector();
    if (second) both.tail(b.variables) = second.to_vector();
    return both;
  };
  const auto diagonal = [&](const Matrix& first, Index first_rows, const Matrix& second,
                            Index second_rows) {
    Eigen::SparseMatrix<double> left = sparse_of(first, first_rows, a.variables);
    Eigen::SparseMatrix<double, Eigen::RowMajor> right(first_rows + second_rows, b.variables);
    left.conservativeResize(right.rows(), a.variables);
    right.bottomRows(second_rows) = sparse_of(second, second_rows, b.variables);
    Eigen::SparseMatrix<double> both(right.rows(), n);
    both.leftCols(a.variables) = left;
    both.rightCols(b.variables) = right;
    return Matrix(both);
  };
  const Objective& f = a.objective;
  const Objective& g = b.objective;
  Problem both = linear_cost(joined(f.linear, g.linear, 0));
  both.domain = box(joined(a.domain.lower, b.domain.lower, -kInfinity),
                    joined(a.domain.upper, b.domain.upper, kInfinity));
  if (f.quadratic || g.quadratic)
    both.objective.quadratic = diagonal(f.quadratic, a.variables, g.quadratic, b.variables);
  const auto& [first, first_target] = f.least_squares;
  const auto& [second, second_target] = g.least_squares;
  if (first || second) {
    Vector target(first.rows + second.rows);
    target << first_target.to_vector(), second_target.to_vector();
    both.objective.least_squares = {diagonal(first, first.rows, second, second.rows), target};
  }
  for (Block block : a.constraints) {
    block.linear = diagonal(block.linear, block.linear.rows, {}, 0);
    both.constraints.push_back(block);
  }
  for (Block block : b.constraints) {
    block.name += "'";
    block.linear = diagonal({}, 0, block.linear, block.linear.rows);
    both.constraints.push_back(block);
  }
  return both;
}

class HardProblems {
 public:
  static constexpr std::array kFamilies = {"fit",       "valley",      "chain", "thin margin",
                                           "huge cost", "light lasso", "decay"};

  explicit HardProblems(unsigned seed) : draws_(seed) {}

  Answered draw(size_t family) {
    const auto n = static_cast<Index>(std::round(100 * std::pow(6, draws_.uniform(0, 1))));
    if (family == 5) return light_lasso(n);
    if (family == 6) return decay(100 + n / 12);
    // A hard part, of up to all the variables, beside an easy one.
    const Index own = chance(0.5) ? n : 3 + draws_.below(20);
    Answered hard = family == 0   ? fit(own)
                    : family == 1 ? valley(own)
                    : family == 2 ? chain(own)
                    : family == 3 ? thin_margin()
                                  : huge_cost(own);
    if (hard.problem.variables == n) return hard;
    const Answered rest = easy(n - hard.problem.variables);
    return {side_by_side(hard.problem, rest.problem), hard.status, hard.optimum + rest.optimum,
            hard.worth + rest.worth};
  }

  /// Squares that vanish, a linear program or a quadratic one, with small whole numbers.
  Answered easy(Index n) {
    if (chance(0.4)) return {nearest(Vector::Ones(n))};
    const Vector x = Vector::NullaryExpr(n, [&] { return chance(0.4) ? 0 : whole(1, 3); });
    const Dense a = sparse_numbers(1 + n / 2, n);
    const Vector y = Vector::NullaryExpr(a.rows(), [&] { return whole(0, 2); });
    const Vector slack = y.unaryExpr([&](double pull) { return pull > 0 ? 0 : whole(0, 3); });
    const Vector held = x.unaryExpr([&](double entry) { return entry > 0 ? 0 : whole(0, 3); });
    const double curvature = chance(0.5) ? 1 : 0;
    // In these units the whole is worth about 1.
    const double unit = 1 / static_cast<double>(n);
    const Vector cost = unit * (held - a.transpose() * y - curvature * x);
    Problem problem = linear_cost(cost);
    if (curvature > 0) problem.objective.quadratic = compressed(unit * Dense::Identity(n, n));
    problem.domain = box(Vector::Zero(n), Vector::Constant(n, chance(0.5) ? 10 : kInfinity));
    problem.constraints = {sparse_block(a, -a * x - slack)};
    return {problem, Status::solved, cost.dot(x) + curvature * unit * x.squaredNorm() / 2, 1};
  }

 private:
  bool chance(double probability) { return draws_.uniform(0, 1) < probability; }
  double whole(Index low, Index high) {
    return static_cast<double>(low + draws_.below(high - low + 1));
  }
  double power(double low, double high) { return std::pow(10, draws_.uniform(low, high)); }
  /// A power of two, by which data scales exactly.
  double binary(Index low, Index high) { return std::exp2(whole(low, high)); }

  Dense sparse_numbers(Index rows, Index columns) {
    Dense a = Dense::Zero(rows, columns);
    for (Index e = 0; e < 3 * rows; ++e)
      a(e / 3, draws_.below(columns)) = whole(1, 3) * (chance(0.5) ? 1 : -1);
    return a;
  }
  static Block sparse_block(const Dense& a, const Vector& constant) {
    return {.name = "rows", .constant = constant, .linear = compressed(a)};
  }
  static Problem nearest(const Vector& target) {
    Problem problem{.variables = target.size()};
    problem.objective.least_squares = {compressed(Dense::Identity(target.size(), target.size())),
                                       target};
    return problem;
  }

  /// Multiplies by a random orthogonal matrix: a few reflections, after a shuffle of the rows.
  void rotate(Dense& matrix) {
    for (Index i = matrix.rows() - 1; i > 0; --i) matrix.row(i).swap(matrix.row(draws_.below(i)));
    for (int count = 0; count < 3; ++count) {
      const Vector v = draws_.vector(matrix.rows()).normalized();
      const Vector along = 2 * matrix.transpose() * v;
      matrix.noalias() -= v * along.transpose();
    }
  }

  /// Singular values down to 1e-12. Along the small ones the answer is as long as 1e7.
  Answered fit(Index n) {
    const Index spare = 1 + n / 4;
    const double digits = draws_.uniform(0, 12);
    const Index small = chance(0.5) ? n - 1 : std::min<Index>(n - 1, 1 + draws_.below(4));
    const double longest = power(0, 7) / std::sqrt(n);
    const double noise = power(-4, 0) / std::sqrt(spare);
    Dense data = Dense::Zero(n + spare, n + 1);  // the target is the last column
    for (Index j = 0; j < n; ++j) {
      data(j, j) = std::pow(10, -digits * std::max<double>(small - j, 0) / small);
      data(j, n) = draws_.normal() * std::min(1.0, longest * data(j, j));
    }
    data.col(n).tail(spare) = noise * draws_.vector(spare);
    const double optimum = data.col(n).tail(spare).squaredNorm() / 2;
    rotate(data);
    Dense transposed = data.leftCols(n).transpose();
    rotate(transposed);
    for (Index j = 0; j < n && chance(0.99); ++j) transposed.row(j) *= binary(-2, 6);
    Problem problem{.variables = n};
    problem.objective.least_squares = {transposed.transpose(), data.col(n)};
    if (chance(0.3)) problem.domain = box(Vector::Constant(n, -1e9), Vector::Constant(n, 1e9));
    return {problem, Status::solved, optimum, optimum};
  }

  /// Springs along a line leave a shift free. It is level, or falls gently to a far bound or for
  /// ever.
  Answered valley(Index n) {
    Dense springs = Dense::Zero(n - 1, n);
    for (Index j = 0; j + 1 < n; ++j) {
      springs(j, j) = binary(0, 2);
      springs(j, j + 1) = -springs(j, j);
    }
    const Vector lengths = Vector::NullaryExpr(n - 1, [&] { return whole(-2, 2); });
    const double slope = chance(0.25) ? 0 : binary(-26, -4);
    // Far out, a quadratic form has no digits left to show its value.
    const bool is_fit = chance(0.5);
    const double end = std::min(1 / slope, binary(4, is_fit ? 24 : 8));
    Answered answer{linear_cost(-slope * Vector::Unit(n, 0)), Status::solved, -slope * end, 1};
    Objective& objective = answer.problem.objective;
    if (is_fit) {
      objective.least_squares = {compressed(springs), lengths};
    } else {
      objective.quadratic = compressed(springs.transpose() * springs);
    }
    if (slope > 0 && chance(0.3)) {
      answer.status = Status::unbounded;
    } else {
      answer.problem.constraints = {sparse_block(Dense::Identity(1, n), vec({-end}))};
    }
    return answer;
  }

  /// Each variable is at most a multiple of the last, so the first one's bound reaches the end.
  Answered chain(Index n) {
    const double first = power(-6, 0);
    const double growth = std::pow(power(-3, 7), 1.0 / static_cast<double>(n - 1));
    const double last = first * std::pow(growth, n - 1);
    Dense a = Dense::Identity(n + 1, n);
    a.diagonal(-1).setConstant(-growth);
    Vector constant = -first * Vector::Unit(n + 1, 0);
    const bool contradicts = chance(0.3);
    constant[n] = growth * last * (contradicts ? 1 + power(-3, 0) : power(-3, -0.1));
    Problem problem = linear_cost(-Vector::Unit(n, n - 1) / last);
    problem.constraints = {sparse_block(a, constant)};
    return {problem, contradicts ? Status::infeasible : Status::solved, -1, 1};
  }

  /// Two rows that meet at a small angle, far away. The way there is paid for in one variable, or
  /// in the small difference of two large costs.
  Answered thin_margin() {
    const double angle = binary(-27, -10);
    const double side = chance(0.5) ? 1 : -1;
    const double shared = chance(0.5) ? 0 : binary(-10, 0);
    Problem problem = linear_cost(vec({side * angle - shared, shared}));
    problem.constraints = {sparse_block(Dense{{1, -1}, {-1 - side * angle, 1}}, vec({0, side}))};
    return {problem, Status::solved, side, 1};
  }

  Answered huge_cost(Index n) {
    const Vector target = Vector::NullaryExpr(n, [&] { return whole(1, 5); });
    Problem problem = nearest(target);
    problem.objective.linear = power(6, 16) * Vector::Unit(n, 0);
    problem.domain = box(Vector::Zero(n), Vector::Constant(n, kInfinity));
    // A row may tie that variable to another, or be what holds it.
    Dense a = Dense::Zero(1, n);
    a(0, 0) = -1;
    a(0, 1) = chance(0.5) ? -1 : 0;
    if (a(0, 1) == 0) problem.domain.lower = Vector(-Vector::Unit(n, 0));
    if (a(0, 1) == 0 || chance(0.5)) problem.constraints = {sparse_block(a, vec({0}))};
    const double optimum = square(target[0]) / 2;
    return {problem, Status::solved, optimum, optimum};
  }

  /// The columns are made to suit a residual, which is then that of the optimum.
  Answered light_lasso(Index n) {
    const Index rows = n / 3;
    const Index support = 1 + draws_.below(rows / 4);
    const double weight = power(-11, -2);
    const Vector dual = draws_.vector(rows).normalized();
    Dense a = draws_.matrix(rows, n);
    Vector x = Vector::Zero(n);
    for (Index j = 0; j < n; ++j) {
      if (j < support) x[j] = (chance(0.5) ? 1 : -1) * draws_.uniform(0.5, 2);
      const double slope = j < support ? std::copysign(1, x[j]) : draws_.uniform(-0.9, 0.9);
      a.col(j) += (slope - a.col(j).dot(dual)) * dual;
    }
    Problem problem{.variables = n, .regularizer = {"l1", weight}};
    problem.objective.least_squares = {a, Vector(a * x + weight * dual)};
    const double optimum = weight * x.lpNorm<1>() + square(weight) / 2;
    return {problem, Status::solved, optimum, optimum};
  }

  /// A nonnegative sum of a few exponentials, among many that are nearly the same.
  Answered decay(Index n) {
    const Vector rates = Vector::LinSpaced(n, -2, 2).array().exp();
    Dense a = (-Vector::LinSpaced(2 * n, 0, 10) * rates.transpose()).array().exp();
    Vector x = Vector::Zero(n);
    for (int count = 0; count < 4; ++count) x[draws_.below(n)] = draws_.uniform(0.5, 2);
    // One more sample, which only the unused columns reach, is missed by a little.
    const double miss = power(-5, -2);
    a.row(2 * n - 1) = (x.array() > 0).select(0, Vector::Constant(n, miss)).transpose();
    Problem problem{.variables = n, .domain = box(Vector::Zero(n), Vector::Constant(n, kInfinity))};
    problem.objective.least_squares = {a, Vector(a * x - miss * Vector::Unit(2 * n, 2 * n - 1))};
    return {problem, Status::solved, square(miss) / 2, square(miss) / 2};
  }

  Draws draws_;
};

}  // namespace sesqm::test
