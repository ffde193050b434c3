#pragma once

#include "data/losses.h"
#include "evaluate/objective_oracle.h"
#include "evaluate/objective_polynomial.h"
#include "parallel/partition.h"

namespace sesqm {

/// This rank's piece of f, without its constant. Every member adds to its output. A copy shares
/// the data.
class ObjectivePart {
 public:
  ObjectivePart(const Problem& problem, const std::vector<Placement>& placements, const Team& team);

  /// Replaces the linear part, which rank 0 holds.
  void set_linear(const Array& linear);

  /// Returns the value.
  double add_gradient(const Vector& x, Vector& sum);
  /// The two parts of that: from the data, and from the user's functions.
  double add_data_gradient(const Vector& x, Vector& sum);
  double add_users_gradient(const Vector& x, Vector& sum);
  void add_product(const Vector& x, const Vector& v, Vector& sum);
  void add_hessian(const Vector& x, SparseRow& scratch, HessianSum& sum);
  void add_hessian_cost(HessianCost& cost) const;
  /// Adds the size of each diagonal entry of the Hessian, as far as that is data.
  void add_diagonal(Vector& sum);
  /// The quadratic form's part of that.
  void add_quadratic_diagonal(Vector& sum);
  /// The largest |a'v| over the sum of |a_j v_j|, among the rows a of the least squares.
  double steepest_residual(const Vector& v);
  /// Adds the magnitudes of the summands of each entry of the gradient, which set its rounding.
  void add_gradient_terms(const Vector& x, Vector& sum);

  /// Visits the lines of the least squares and the losses, which must be stored.
  void each_fitted_line(const Vector& x, const FittedLineVisitor& visit);

  /// This rank's rows of the least squares, if it has any, and their targets.
  Term* least_squares() const { return least_squares_.term.get(); }
  const Vector& targets() const { return *target_; }
  /// Whether each of those rows has at most one entry.
  bool has_diagonal_least_squares() const;

  double bytes() const {
    return quadratic_.bytes() + least_squares_.bytes() + losses_.bytes() + polynomial_.bytes();
  }
  double bytes_read() const { return bytes_read_ + losses_.bytes_read(); }

 private:
  /// This rank's rows of a matrix.
  struct MatrixRows {
    TermPointer term;
    std::shared_ptr<const std::vector<Row>> all_rows;

    MatrixRows(const Matrix& matrix, const std::string& place, const TermPart& part);
    MatrixRows(const MatrixRows& other);
    Rows rows() const { return *all_rows; }
    double bytes() const { return term ? term->traits().bytes : 0; }
    /// Lets `weigh(row, product)` turn each row's product with v into its weight, and adds the
    /// weighted rows to `sum` while they are in cache.
    template <class Weigh>
    void sweep(const Vector& v, Vector& sum, Weigh weigh);
    bool is_operator() const { return term && term->traits().is_operator; }
    /// Empty for an operator.
    StoredRow stored(Row row) const { return term->stored_row(row).value_or(StoredRow()); }

   private:
    std::vector<double> products_;
  };

  /// The value and gradient of the two matrices' terms, with the target counted `target_share`
  /// times.
  double add_matrices(const Vector& x, double target_share, Vector& sum);

  /// Of all those rows, with v.
  Vector least_squares_products(const Vector& v);

  double sign_;
  Index variables_;
  bool leads_;
  MatrixRows quadratic_;
  std::shared_ptr<const std::vector<int>> quadratic_rows_;  ///< by their numbers in Q
  MatrixRows least_squares_;
  std::shared_ptr<const Vector> target_;
  ObjectiveLosses losses_;
  ObjectivePolynomial polynomial_;
  std::shared_ptr<Vector> diagonal_ = std::make_shared<Vector>();  ///< found when first needed
  Vector linear_;
  std::vector<ObjectiveOracle> oracles_;
  double bytes_read_ = 0;
};

}  // namespace sesqm
