#pragma once

#include "parallel/halo.h"
#include "transform/factored/matrix_program.h"

namespace sesqm {

/// The augmented Lagrangian of a program's dual, as a function of a factor U with X = D U U' D.
/// The diagonal D turns the sums that owners fix into spheres, on which U stays, and evens out the
/// curvature. Each rank has some of U's rows. Members that take U are collective.
class FactoredDual {
 public:
  /// What is known at one U.
  struct Point {
    Index width = 0;
    Vector factor;    ///< the own rows, and then copies of their neighbours
    Vector gradient;  ///< half of it, along the spheres
    Vector shifts;    ///< of the diagonal, which keep each own row on its sphere
    double value = 0;
    double magnitude = 0;  ///< of its summands
    double trace = 0;      ///< of U U'
    Vector x;              ///< the multipliers that go with it
    Vector residuals;      ///< of the equations that are penalised, by variable; else zero
  };

  FactoredDual(const MatrixProgram& program, const LocalProblem& local);

  RowRange own_rows() const { return halo_.own(); }

  /// Moves a factor along a direction, and back onto the spheres. Fills in its trace too.
  void retract(const Point& from, double length, const Vector& direction, Point& to);
  /// Fills in the rest from the factor, but for the part of x that owns the spheres.
  void evaluate(Point& point);
  /// Fills in that part, on rank 0. The steps do not need it.
  void complete(Point& point) const;
  /// On rank 0, with a column for each index.
  Eigen::MatrixXd gather_factor(const Point& point) const;
  /// Joins the ranks' parts of products over their own rows.
  void sum(std::span<double> products) const { team_.sum(products); }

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
  void find_spheres();
  /// Those of the pattern that lie in this rank's rows.
  std::vector<int> list_entries();
  void list_equations(const std::vector<int>& entries);
  /// Gives each row the sum over its sphere. Returns the sum over the rows that are on none.
  double pool(Vector& by_row) const;
  double penalise(Point& point);

  const MatrixProgram& program_;
  const Team& team_;
  Index side_;
  Halo halo_;
  Vector scales_;        ///< D
  Vector radii_;         ///< squared, of each index's sphere; 0 if it has none
  Vector entry_scales_;  ///< D_i D_j
  Vector raising_;
  double trace_of_spheres_ = 0;
  std::vector<int> penalised_;  ///< variables
  Vector stiffness_;            ///< of each, over the weight

  std::vector<int> free_rows_;                    ///< the own ones that are on no sphere
  std::vector<std::vector<int>> shared_spheres_;  ///< the own rows of those that have several
  bool pools_ = false;                            ///< whether some rank has any of either

  std::vector<int> firsts_;  ///< these five have the entries in own rows, once each, scaled by D
  std::vector<int> seconds_;
  Vector own_ends_;  ///< how many times each stands in those rows
  Vector constant_;
  Eigen::SparseMatrix<double> equations_;  ///< a column for each penalised variable

  std::vector<int> starts_;  ///< these four hold them by rows, in both triangles
  std::vector<int> columns_;
  std::vector<int> entries_;
  Vector values_;
  Vector by_row_;
};

}  // namespace sesqm
