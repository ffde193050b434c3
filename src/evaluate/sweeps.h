#pragma once

#include "evaluate/local_problem.h"

namespace sesqm {

/// A service: one rank's side of Evaluator, which documents these. What a member evaluates goes
/// into LocalProblem::found().
class Sweeps {
 public:
  explicit Sweeps(LocalProblem& local);

  void open_lanes(Index count) { local_.lane(count - 1); }
  void move(const Vector& x, Index lane) { local_.lane(lane).x = x; }
  /// `lanes` has a bit for each.
  void read_together(Index lanes);
  void expand(const Vector& x, Index lane);
  void drop_expansion(Index lane) { expand({}, lane); }

  void penalise(const Vector& x, Index lane, double weight);
  void reweigh(Index lane, double weight);
  void certify(const Vector& x, Index lane);
  void objective(const Vector& x);
  void objective_diagonal();
  void set_variable_scales(const Vector& scales) { variable_scales_ = scales; }
  void equilibrate(const Vector& x, Index lane);

  void recentre(Index lane);
  void clear_centre(Index lane);
  void keep(Index lane);
  void recall(Index lane);

  void multiply_hessian(const Vector& v, Index lane, double weight);
  void find_hessian_cost(Index lane);
  void assemble_hessian(Index lane, double weight, bool dense, Precision precision);

  // Answers, on rank 0.
  HessianCost cost;
  Eigen::MatrixXd dense_hessian;
  std::vector<double> hessian_entries;

 private:
  void add_objective(const Vector& x);

  LocalProblem& local_;
  Vector variable_scales_;
  SparseRow scratch_;
};

}  // namespace sesqm
