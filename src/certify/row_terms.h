#pragma once

#include "certify/slice_rows.h"

namespace sesqm {

/// A service (evaluate/services.h): the ranks' part in judging the point that was just
/// certified. It reads only the rows that are active, until it is asked for all.
class RowTerms {
 public:
  explicit RowTerms(LocalProblem& local) : local_(local) {}

  /// `wrong_sign` says whether some multiplier has it.
  void open(bool wrong_sign, bool all_rows);
  /// Takes each |x_j| times how much it matters. A row matters as much as its terms do, of which a
  /// constant always does. Finds `row_error`, and in `columns.largest` the reciprocal of the size
  /// at which a variable matters to some row.
  void weigh_rows(const Vector& sizes);
  /// Finds `product`: the Hessian of the Lagrangian, times v.
  void bend(const Vector& v);
  /// Frees what open() took.
  void close() { parts_.clear(); }

  /// After open(): the sum of |a_ij y_i|, and the largest |a_ij| over the terms of row i.
  ColumnSizes columns;
  Vector pullback;         ///< of the multipliers without their wrong signs, if there are any
  double dual_terms = 0;   ///< the sum of |y_i| times the terms of row i
  double row_error = 0;    ///< the largest violation over the terms of its row
  double least_error = 0;  ///< the same, if only constants mattered
  double spread = 0;       ///< the largest ratio of a row's terms to its constant
  /// The violations of sparse matrix inequalities, each times the trace of its multiplier.
  double worth_of_violation = 0;
  bool is_estimated = false;  ///< whether some violation may be larger than was found
  Vector product;

  /// A row whose share in what matters is this much, or more, is judged in full.
  static constexpr double kFullShare = 1e-2;

 private:
  struct Part {
    SliceRows rows;
    Vector y{};
    Vector excess{};  ///< c less its projection
    Vector constants{};
    Vector terms{};  ///< with the constant
  };

  Part list(BlockSlice& slice, bool wrong_sign, bool all) const;
  void measure(Part& part);
  double error_of(const Part& part, const Vector& terms_that_matter) const;

  LocalProblem& local_;
  std::vector<Part> parts_;
};

}  // namespace sesqm
