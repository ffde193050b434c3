#include <numeric>
#include <utility>

#include "evaluate/outline.h"
#include "kinds/shapes.h"
#include "kinds/validate.h"
#include "linalg/lanczos.h"
#include "parallel/team.h"
#include "sesqm/error.h"
#include "sesqm/solve.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// A vector function with its transposed Jacobian; a scalar one has one row.
struct Differentiable {
  Index rows = 0;
  std::function<void(const Vector& x, Vector& values)> values;
  std::function<void(const Vector& x, Index row, Vector& gradient)> gradient;
};

Differentiable as_differentiable(const ValueAndGradient& function) {
  return {function ? 1 : 0,
          [&function](const Vector& x, Vector& values) {
            Vector unused = Vector::Zero(x.size());
            values[0] = function(x, unused);
          },
          [&function](const Vector& x, Index /*row*/, Vector& gradient) { function(x, gradient); }};
}

Differentiable as_differentiable(const ConstraintOracle& oracle) {
  return {oracle.local_rows,
          [&oracle](const Vector& x, Vector& values) { oracle.values(x, values); },
          [&oracle](const Vector& x, Index row, Vector& gradient) {
            oracle.pullback(x, Vector::Unit(oracle.local_rows, row), gradient);
          }};
}

/// Central differences, a row for each row, and beside them a bound on their own error.
struct DifferenceTable {
  Eigen::MatrixXd slopes;
  Eigen::MatrixXd errors;
};

DifferenceTable tabulate_differences(const Differentiable& function, Vector x) {
  DifferenceTable table{{function.rows, x.size()}, {function.rows, x.size()}};
  const auto values_with = [&](Index j, double shift) {
    Vector values = Vector::Zero(function.rows);
    const double original = std::exchange(x[j], x[j] + shift);
    function.values(x, values);
    x[j] = original;
    return values;
  };
  for (Index j = 0; j < x.size(); ++j) {
    const double step = 1e-5 * std::max(std::abs(x[j]), 1e-2);
    const Vector ahead = values_with(j, step);
    const Vector wide = (values_with(j, 2 * step) - values_with(j, -2 * step)) / (4 * step);
    table.slopes.col(j) = (ahead - values_with(j, -step)) / (2 * step);
    table.errors.col(j) =
        (wide - table.slopes.col(j)).cwiseAbs() + 10 * kEpsilon / step * ahead.cwiseAbs();
  }
  return table;
}

/// Row, variable, given and expected, for each wrong row in turn.
std::vector<double> find_wrong_rows(const Differentiable& function, const Vector& x,
                                    Index first_row) {
  if (function.rows == 0) return {};
  const DifferenceTable table = tabulate_differences(function, x);
  std::vector<double> faults;
  Vector unused = Vector::Zero(function.rows);
  function.values(x, unused);
  for (Index row = 0; row < function.rows; ++row) {
    Vector given = Vector::Zero(x.size());
    function.gradient(x, row, given);
    const Vector expected = table.slopes.row(row);
    const Vector beyond = (given - expected).cwiseAbs() - 10 * table.errors.row(row).transpose() -
                          1e-6 * expected.cwiseAbs();
    Index j = 0;
    if (beyond.unaryExpr([](double v) { return std::isnan(v) ? kInfinity : v; }).maxCoeff(&j) <=
        1e-8 * largest_magnitude(expected)) {
      continue;
    }
    faults.insert(faults.end(), {static_cast<double>(first_row + row), static_cast<double>(j),
                                 given[j], expected[j]});
  }
  return faults;
}

/// The dot-product test: y'(A v) is (A'y)'v for random v and y.
void test_transposes(const Matrix& matrix, const std::string& place,
                     std::vector<DerivativeFault>& faults) {
  constexpr double kSinglePrecision = 1e-6;
  if (!matrix.op) return;
  const Operator& op = *matrix.op;
  for (size_t k = 0; k < op.factors.size(); ++k)
    test_transposes(op.factors[k], place + "/" + std::to_string(k), faults);
  if (!op.multiply) return;
  const Vector v = random_matrix(op.columns, 1, 1);
  const Vector y = random_matrix(op.rows, 1, 2);
  Vector product = Vector::Zero(op.rows);
  Vector pullback = Vector::Zero(op.columns);
  op.multiply(v, product);
  op.multiply_transposed(y, pullback);
  const double allowed = kSinglePrecision * (product.norm() + pullback.norm());
  if (std::abs(pullback.dot(v) - y.dot(product)) <= allowed) return;
  faults.push_back({place, -1, -1, pullback.dot(v), y.dot(product)});
}

}  // namespace

std::vector<DerivativeFault> check_derivatives(const Problem& problem, const Vector& x,
                                               MPI_Comm communicator) {
  const Team team(communicator);
  team.together([&] {
    validate(problem);
    if (x.size() != problem.variables) throw InputError("x: needs one entry for each variable");
  });
  require_same_outline(problem, team);
  std::vector<DerivativeFault> faults;
  const auto inspect = [&](const std::string& name, const Differentiable& function,
                           Index first_row) {
    std::vector<double> found;
    team.together([&] { found = find_wrong_rows(function, x, first_row); });
    found = team.all_gather(found);
    for (size_t k = 0; k < found.size(); k += 4) {
      faults.push_back({name, static_cast<Index>(found[k]), static_cast<Index>(found[k + 1]),
                        found[k + 2], found[k + 3]});
    }
  };
  const ValueAndGradient none;
  inspect("objective", as_differentiable(team.leads() ? problem.objective.function : none), -1);
  inspect("objective", as_differentiable(problem.objective.local_function), -1);
  inspect("concave", as_differentiable(team.leads() ? problem.concave.function : none), -1);
  for (const Block& block : problem.constraints) {
    if (!block.oracle) continue;
    const auto own = static_cast<double>(block.oracle->local_rows);
    const std::vector<double> counts = team.all_gather({&own, 1});
    inspect("constraints/" + block.name, as_differentiable(*block.oracle),
            static_cast<Index>(std::accumulate(counts.begin(), counts.begin() + team.rank(), 0.0)));
  }
  team.together([&] {
    Problem described = problem;
    each_matrix(described, [&](const Matrix& matrix, const std::string& place) {
      test_transposes(matrix, place, faults);
    });
  });
  return faults;
}

}  // namespace sesqm
