#pragma once

#include "evaluate/working_columns.h"
#include "methods/active_set/kinked_program.h"
#include "methods/workspace.h"

namespace sesqm {

/// A fit's quadratic model on the columns that can matter, with P1, P2, the box and the rows as
/// they are. It outlives a run, and so holds nothing of one.
class WorkingModel {
 public:
  /// Takes up the regulariser's present weight.
  void reweigh(Workspace& workspace);
  /// Whether some other variable would move, by the slopes of the Lagrangian.
  bool lacks_columns(const Workspace& workspace, const Iterate& at) const;
  /// Picks the columns, and takes the Hessian there. False if they are too many.
  bool rebuild(Workspace& workspace, const Iterate& at);
  /// Takes the Hessian again, on the same columns.
  void refresh(Workspace& workspace, const Iterate& at);
  /// What that costs, in sweeps of the data.
  double sweeps_to_refresh(const Overview& overview) const;
  /// Finds its minimum and the rows' multipliers, from the present ones. False if it cannot.
  bool solve(const Workspace& workspace, const Iterate& at, Vector& x, Vector& y);

  /// For an x that is not its last minimum.
  void forget_factor() { program_.forget_factor(); }

  const WorkingColumns::LinearRows& rows() const { return rows_; }

 private:
  /// How hard a variable is pushed off its kink or bound, over what holds it there.
  double push_on(Index j, const Workspace& workspace, const Iterate& at) const;
  void assemble(const Workspace& workspace);

  Vector kinks_;   ///< P1's weight on each |x_j|
  Vector ridges_;  ///< and on each x_j^2 / 2
  WorkingColumns::LinearRows rows_;
  std::vector<Index> columns_;
  Index spare_ = 0;          ///< columns beyond the support
  Eigen::MatrixXd hessian_;  ///< f's
  /// In the program, each row has a slack variable and is met by the method of multipliers.
  Eigen::MatrixXd equations_;
  Vector penalties_;
  KinkedProgram program_;
  KinkedProgram::Kinks limits_;
};

}  // namespace sesqm
