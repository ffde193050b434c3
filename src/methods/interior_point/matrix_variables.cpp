#include "methods/interior_point/matrix_variables.h"

#include <algorithm>

#include "methods/interior_point/newton_system.h"

namespace sesqm::interior {
namespace {

/// The transpose of the listed rows, which are numbered as in s and z.
RowMatrix by_variable(const Program& program, Index listed_rows) {
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < listed_rows; ++i) {
    program.jacobian().each(
        i, [&](int j, double value) { entries.emplace_back(j, program.bound_count() + i, value); });
  }
  std::ranges::stable_sort(entries, {}, &Eigen::Triplet<double>::row);
  RowMatrix transposed;
  auto next = entries.begin();
  for (Index j = 0; j < program.variables(); ++j) {
    for (; next != entries.end() && next->row() == j; ++next) {
      transposed.append(next->col(), next->value());
    }
    transposed.end_row();
  }
  return transposed;
}

}  // namespace

std::vector<MatrixVariables> MatrixVariables::find(const Program& program, Index listed_rows) {
  const RowMatrix& jacobian = program.jacobian();
  if (!program.is_linear() || program.is_spread() || listed_rows == jacobian.rows()) return {};
  std::vector<int> uses(program.variables(), 0);
  for (const Program::Bound& bound : program.bounds()) ++uses[bound.variable];
  for (Index i = listed_rows; i < jacobian.rows(); ++i) {
    for (const int j : jacobian.columns(i)) ++uses[j];
  }
  const RowMatrix transposed = by_variable(program, listed_rows);
  std::vector<MatrixVariables> found;
  for (const ConeRows& rows : program.form().cones) {
    bool fits = rows.shape == ConeShape::semidefinite && rows.size > 1;
    for (Index i = rows.first; fits && i < rows.first + rows.size; ++i) {
      fits = jacobian.columns(i).size() == 1 && uses[jacobian.columns(i)[0]] == 1;
    }
    if (!fits) continue;
    MatrixVariables candidate(program, rows, transposed);
    if (std::ssize(candidate.unknowns_) < rows.size) found.push_back(std::move(candidate));
  }
  return found;
}

MatrixVariables::MatrixVariables(const Program& program, const ConeRows& rows,
                                 const RowMatrix& by_variable)
    : cone_(
          make_mirrored_matrix_cone({rows.shape, program.bound_count() + rows.first, rows.size})) {
  for (Index i = rows.first; i < rows.first + rows.size; ++i) {
    variables_.push_back(program.jacobian().columns(i)[0]);
    coefficients_.push_back(program.jacobian().values(i)[0]);
    by_variable.each(variables_.back(), [&](int row, double value) {
      entering_.append(row, value / coefficients_.back());
    });
    entering_.end_row();
  }
  unknowns_ = cone_->adopt(entering_, 0);
  for (int& row : unknowns_) row += static_cast<int>(program.variables() - program.bound_count());
}

const Eigen::MatrixXd& MatrixVariables::form_block() { return block_ = -cone_->form_block(); }

void MatrixVariables::complete(const Demand& demand, PrimalDual& direction) {
  const Index first = cone_->rows().first;
  for (Index k = 0; k < entering_.rows(); ++k) {
    direction.z[first + k] =
        demand.dual[variables_[k]] / coefficients_[k] - entering_.dot(k, direction.z);
  }
  cone_->weigh(direction.z, direction.s);
  for (Index k = 0, row = first; k < entering_.rows(); ++k, ++row) {
    direction.s[row] = demand.t[row] - direction.s[row];
    direction.v[variables_[k]] = (direction.s[row] - demand.primal[row]) / coefficients_[k];
  }
}

}  // namespace sesqm::interior
