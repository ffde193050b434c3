#pragma once

#include "methods/low_rank/matrix_program.h"

namespace sesqm {

/// The augmented Lagrangian of a program's dual, as a function of a factor U with X = D U U' D.
/// The diagonal D turns the sums that owners fix into spheres, on which U stays, and evens out the
/// curvature. Each rank has some of U's columns, row by row. Members that take U are collective.
class FactoredDual {
 public:
  /// What is known at one U.
  struct Point {
    Vector factor;
    Vector gradient;  ///< half of it, along the spheres
    double value = 0;
    double magnitude = 0;  ///< of its summands
    double trace = 0;      ///< of U U'
    Vector x;              ///< the multipliers that go with it
    Vector residuals;      ///< of the equations that are penalised, by variable; else zero
  };

  FactoredDual(const MatrixProgram& program, const Team& team);

  /// Moves a factor along a direction, and back onto the spheres.
  void retract(Vector& factor, double length, const Vector& direction);
  /// Fills in the rest from the factor.
  void evaluate(Point& point);

  /// The entries of D S(x) D.
  Vector scaled_matrix(const Vector& x) const;
  /// The move of x that adds one to that matrix's diagonal, as far as that has owners.
  const Vector& raising() const { return raising_; }
  const Vector& scales() const { return scales_; }
  bool has_penalty() const { return !penalised_.empty(); }

  Vector centre;  ///< of the penalty: x
  double weight = 1;

 private:
  void choose_scales();
  /// `members` counts the indices that each variable owns.
  Vector typical_row_norms(const Vector& members) const;
  void list_rows();
  /// Gives each index the sum over its sphere, on all ranks.
  void pool(Vector& by_index);
  double penalise(Point& point);

  const MatrixProgram& program_;
  const Team& team_;
  Index side_;
  Vector scales_;        ///< D
  Vector radii_;         ///< squared, of each index's sphere; 0 if it has none
  Vector entry_scales_;  ///< D_i D_j
  Vector raising_;
  std::vector<int> penalised_;             ///< variables
  Eigen::SparseMatrix<double> equations_;  ///< their columns, scaled by D
  Vector stiffness_;                       ///< of each, over the weight

  std::vector<int> starts_;  ///< these four hold the scaled matrix by rows, both triangles
  std::vector<int> columns_;
  std::vector<int> entries_;
  Vector values_;
  Vector by_index_;
  Vector keep_;
  Vector add_;
  Vector by_variable_;
};

}  // namespace sesqm
