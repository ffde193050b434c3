#pragma once

#include "evaluate/local_problem.h"

namespace sesqm {

/// A service (evaluate/services.h): what a method needs that works on a few of the columns of a fit
/// at a time, beside a few linear rows.
class WorkingColumns {
 public:
  explicit WorkingColumns(LocalProblem& local) : local_(local) {}

  /// Finds the lower triangle of f's `hessian` on the chosen columns.
  void find_hessian(const Vector& x, const Vector& chosen);
  /// Finds `rows`.
  void gather_rows();
  /// Gives all rows their multipliers.
  void publish(const Vector& y);

  /// lower <= matrix x <= upper.
  struct LinearRows {
    Eigen::MatrixXd matrix;
    Vector lower;
    Vector upper;
  };

  Eigen::MatrixXd hessian;
  LinearRows rows;

 private:
  /// Calls visit(slice, its own number of a row, the row's number among all).
  void each_held_row(const std::function<void(BlockSlice&, Row, Index)>& visit);

  LocalProblem& local_;
};

}  // namespace sesqm
