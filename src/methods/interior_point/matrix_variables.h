#pragma once

#include "methods/interior_point/cone.h"
#include "transform/conic/program.h"

namespace sesqm::interior {

using conic::ConicForm;
using conic::Program;
using conic::Selection;
using conic::Units;
using conic::Values;

struct Demand;

/// A semidefinite cone whose entries are variables, as in a program in standard form. Those are
/// eliminated with the cone, and leave a dense block on the far fewer rows that they enter.
class MatrixVariables {
 public:
  /// Those of a linear program's cones that gain by this. It needs the whole program on one rank.
  /// The first `listed_rows` rows after the bounds are the unknowns after the variables.
  static std::vector<MatrixVariables> find(const Program& program, Index listed_rows);

  CondensedCone& cone() { return *cone_; }
  const std::vector<int>& variables() const { return variables_; }
  /// The unknowns of the block.
  const std::vector<int>& unknowns() const { return unknowns_; }
  const Eigen::MatrixXd& form_block();

  /// Fills in the cone's s and z, and its variables, from the z of the listed rows.
  void complete(const Demand& demand, PrimalDual& direction);

 private:
  MatrixVariables(const Program& program, const ConeRows& rows, const RowMatrix& by_variable);

  std::unique_ptr<CondensedCone> cone_;
  std::vector<int> variables_;
  std::vector<double> coefficients_;
  RowMatrix entering_;  ///< for each of the cone's rows, how it enters the others
  std::vector<int> unknowns_;
  Eigen::MatrixXd block_;
};

}  // namespace sesqm::interior
