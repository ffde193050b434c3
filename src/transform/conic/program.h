#pragma once

#include "linalg/spread_system.h"
#include "transform/conic/equilibration.h"
#include "transform/conic/presolve.h"

namespace sesqm::conic {

/// The program's functions at one point.
struct Values {
  double objective = 0;
  Vector gradient;
  Vector rows;
};

/// Collective. Whether the rows are affine and the objective is quadratic.
bool is_quadratic_program(const LocalProblem& local);

/// This rank's part of a problem's conic form, in equilibrated units:
///
///   minimise objective(v) subject to rows(v) = s in the cones,  with Lagrangian objective - z'rows
///
/// The rows begin with the variables' bounds. Vectors over the variables, and over the rows, begin
/// with a part that all ranks have alike. Members that compute are collective.
class Program {
 public:
  /// `start` lies in C.
  Program(LocalProblem& local, Selection selection, const Vector& start, bool dense_hessian);

  const Selection& selection() const { return selection_; }
  const ConicForm& form() const { return form_; }
  const Units& units() const { return units_; }
  Index variables() const { return form_.variables(); }
  /// The first variables, which are the user's.
  Index user_variables() const { return free_.count(); }
  Index bound_count() const { return std::ssize(bounds_); }
  Index rows() const { return bound_count() + jacobian_.rows(); }
  /// Whether the rows are affine and the objective quadratic, so that the derivatives never change.
  bool is_quadratic() const { return quadratic_; }
  bool is_linear() const { return linear_; }
  /// The scaled start, and the values at the point where the derivatives were first taken: the
  /// origin, if the program is quadratic.
  const Vector& start() const { return start_; }
  const Values& first_values() const { return first_; }
  Index evaluations() const { return evaluations_; }

  /// Row k is sign * v[variable] + offset.
  struct Bound {
    int variable;
    double sign;
    double offset;
  };
  const std::vector<Bound>& bounds() const { return bounds_; }
  /// Of the rows after the bounds.
  const RowMatrix& jacobian() const { return jacobian_; }
  const SplitHessian& hessian() const { return hessian_; }
  bool has_dense_hessian() const { return dense_hessian_; }

  void evaluate(const Vector& v, Values& values);
  /// These two are at the point that was evaluated last. They return whether the pattern has grown.
  bool update_jacobian();
  bool update_hessian(const Vector& z);
  void clear_hessian();
  /// Replaces a quadratic program's objective by half the squared norm of v.
  void seek_nearest_point();

  /// J'z, with the bounds' rows.
  Vector pull(const Vector& z) const;
  Vector curve(const Vector& v) const;
  /// The parts of those two that come from this rank's matrices, for join() to add up.
  void add_own_curve(const Vector& v, double factor, Vector& sum) const;
  void join(Vector& sum) const { team().sum(as_span(sum).first(form_.shared)); }

  /// The vectors may go on with entries of this rank's own.
  double dot_variables(const Vector& a, const Vector& b) const;
  double dot_rows(const Vector& a, const Vector& b) const;
  /// The rows that this rank counts in a sum over all ranks.
  template <class Derived>
  auto counted_rows(const Eigen::DenseBase<Derived>& all) const {
    return all.tail(all.size() - (team().leads() ? 0 : shared_bounds_));
  }
  double largest(const Vector& any) const;
  /// Of a number from each rank.
  double sum(double own) const { return team().sum(own); }
  bool any(bool own) const { return team().max(own ? 1 : 0) > 0; }
  void maximise(std::span<double> own) const { team().max(own); }
  bool is_spread() const { return team().size() > 1; }
  /// For equations whose unknowns begin with the variables.
  std::unique_ptr<SpreadSystem> make_system(const SystemPattern& pattern, Pivots pivots) const {
    return make_spread_system(pattern, pivots, team());
  }
  /// Fills in the entries of v, s and z that join a norm across ranks, from the others.
  void split_norm(const ConicForm::PartialNorm& norm, Vector& v, Vector& s, Vector& z) const;

  /// These are in the user's units. In a selection of soft rows, only an answer has their slacks.
  Vector user_move(const Vector& v) const;
  Vector user_point(const Vector& v) const;
  /// The variables that are marked as resting go onto their nearer bounds.
  Vector user_answer(const Vector& v, const std::vector<char>& resting);
  Vector user_multipliers(const Vector& z) const;
  /// Gives the rows z as the user's multipliers: those at x, or without x, those of a proof that
  /// there is no feasible point.
  void hand_over(const Vector& z, const Vector& x);

 private:
  const Team& team() const { return local_.team(); }
  void linearise_first(const Vector& x);
  void lift_jacobian();
  void scale_hessian();
  void list_bounds();
  void lift_values(const Vector& v, double objective, Values& values) const;

  LocalProblem& local_;
  Selection selection_;
  SmoothFunctions functions_;
  Presolve presolve_;
  bool quadratic_;
  bool linear_ = false;
  bool dense_hessian_;
  ConicForm form_;
  Units units_;
  FreeVariables free_;
  std::vector<Bound> bounds_;
  Index shared_bounds_ = 0;
  Vector start_;
  Values first_;
  Index evaluations_ = 0;

  Vector user_gradient_;
  Vector user_rows_;
  RowMatrix user_jacobian_;  ///< kept only while it changes, or presolve needs it
  RowMatrix jacobian_;
  SplitHessian hessian_;
};

}  // namespace sesqm::conic
