#pragma once

#include "data/term.h"

namespace sesqm {

/// Affine rows that agree with some of a function's rows at one point. No others may be read.
class Tangents final : public Term {
 public:
  /// With room for all of the function's rows.
  Tangents(Index rows, Index variables);

  /// Drops all rows.
  void move_anchor(const Vector& anchor);
  /// In ascending order.
  void add_row(Row row, double value, const Vector& gradient);
  Rows rows() const { return rows_; }

  std::unique_ptr<Term> clone() const override { return std::make_unique<Tangents>(*this); }
  TermTraits traits() const override {
    return {8.0 * static_cast<double>(gradients_.size()), true};
  }
  void move_to(const Vector& x) override;
  void add_values(Rows rows, double* c) override;
  void add_derivative(Rows rows, const Vector& v, double* sum) override;
  void add_pullback(Rows rows, const double* y, Vector& sum) override;
  void add_gradient(Row row, SparseRow& sum) override { sum.add_dense(&gradients_(0, row)); }

 private:
  Vector anchor_;
  std::vector<Row> rows_;
  Vector values_;
  Eigen::MatrixXd gradients_;  ///< a column for each row
  Vector move_;
};

}  // namespace sesqm
