#pragma once

#include "data/losses.h"
#include "evaluate/objective_oracle.h"
#include "parallel/partition.h"
#include "support/disjoint_sets.h"

namespace sesqm {

/// This rank's piece of f, without its constant. Every member adds to its output. A copy shares
/// the data.
class ObjectivePart {
 public:
  ObjectivePart(const Problem& problem, const std::vector<Placement>& placements, const Team& team);
  ObjectivePart(const ObjectivePart& other);
  ObjectivePart& operator=(const ObjectivePart&) = delete;

  /// Replaces the linear part, which rank 0 holds.
  void set_linear(const Array& linear);

  /// Returns the value.
  double add_gradient(const Vector& x, Vector& sum);
  /// The two parts of that: from the data, and from the user's functions.
  double add_data_gradient(const Vector& x, Vector& sum);
  double add_users_gradient(const Vector& x, Vector& sum);
  void add_product(const Vector& x, const Vector& v, Vector& sum);
  void add_hessian(const Vector& x, HessianSum& sum);
  void add_hessian_cost(HessianCost& cost) const;
  /// Adds the size of each diagonal entry of the Hessian, as far as that is data.
  void add_diagonal(Vector& sum);
  /// The quadratic form's part of that.
  void add_quadratic_diagonal(Vector& sum);
  /// The largest |a'v| over the sum of |a_j v_j|, among the lines a of the squared losses.
  double steepest_residual(const Vector& v) const;
  /// Adds the magnitudes of the summands of each entry of the gradient, which set its rounding.
  void add_gradient_terms(const Vector& x, Vector& sum);

  /// This rank's samples of each of fits_of(f), where it has any.
  const std::vector<SampleTerm*>& fits() const { return fits_; }
  void each_fitted_line(const Vector& x, const FittedLineVisitor& visit);
  /// Whether each of those lines has at most one entry.
  bool has_diagonal_fits() const;

  /// Joins the variables of each line, of each row of Q, and of any other term as a whole.
  void join_variables(const Vector& x, DisjointSets& sets);

  double bytes() const;
  double bytes_read() const;

 private:
  void list_fits();
  void move_to(const Vector& x);
  /// Adds Q v, made symmetric, and returns v'Q v / 2.
  double add_quadratic(const Vector& v, Vector& sum);
  /// Calls visit(i, j, entry) for this rank's entries of Q.
  template <class Visit>
  void each_quadratic_entry(Visit visit);

  double sign_;
  Index variables_;
  bool leads_;
  TermPointer quadratic_;
  std::vector<Row> quadratic_rows_;  ///< 0, 1, 2 and so on
  std::vector<int> rows_of_q_;       ///< what those are in Q
  std::vector<double> products_;     ///< of a tile of those rows
  std::vector<TermPointer> terms_;   ///< of one row each: the fits and the polynomial terms
  std::vector<SampleTerm*> fits_;
  Vector x_;                                                       ///< where they are
  std::shared_ptr<Vector> diagonal_ = std::make_shared<Vector>();  ///< found when first needed
  Vector linear_;
  std::vector<ObjectiveOracle> oracles_;
  double bytes_read_ = 0;
};

}  // namespace sesqm
