#pragma once

#include "evaluate/local_problem.h"

namespace sesqm {

/// A service: one rank's side of Evaluator, which documents these. What a member evaluates goes
/// into LocalProblem::found().
class Sweeps {
 public:
  explicit Sweeps(LocalProblem& local);

  void expand(const Vector& x);
  void drop_expansion() { expand({}); }

  void penalise(const Vector& x, double weight);
  void reweigh(double weight);
  void certify(const Vector& x);
  void objective(const Vector& x);
  void objective_diagonal();
  void set_variable_scales(const Vector& scales) { variable_scales_ = scales; }
  void equilibrate(const Vector& x);

  void recentre();
  void clear_centre();
  void keep();
  void recall();

  void multiply_hessian(const Vector& v, double weight);
  void find_hessian_cost();
  void assemble_hessian(double weight, bool dense, Precision precision);

  // Answers, on rank 0.
  HessianCost cost;
  Eigen::MatrixXd dense_hessian;
  std::vector<double> hessian_entries;

 private:
  /// Visits the slices while any second-order expansions stand in for their terms, as a step wants.
  template <class Visit>
  void on_expansions(Visit visit);
  void add_objective(const Vector& x);

  LocalProblem& local_;
  Vector variable_scales_;
  SparseRow scratch_;
};

}  // namespace sesqm
