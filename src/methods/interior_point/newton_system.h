#pragma once

#include "methods/interior_point/matrix_variables.h"

namespace sesqm::interior {

/// What a direction must achieve:
///
///   (H + shift) dv - J'dz = -dual,   J dv - ds = -primal,   ds + W dz = t
struct Demand {
  Vector dual;
  Vector primal;
  Vector t;
};

/// The program's cones, and the Newton equations that they scale. All calls are collective.
class NewtonSystem {
 public:
  /// `convex` says that the Hessian is positive semidefinite.
  NewtonSystem(const Program& program, bool convex);

  /// Of one iteration, in bytes that could be streamed meanwhile.
  double work() const { return work_; }
  double bytes() const { return system_->bytes(); }
  double degree() const { return degree_; }
  bool is_polyhedral() const { return polyhedral_; }
  bool is_symmetric() const { return symmetric_; }
  const Vector& unit() const { return unit_; }
  /// 1 for a row that lies in an orthant, and else 0.
  const Vector& in_orthant() const { return in_orthant_; }

  /// After the program's pattern has grown.
  void analyse();
  /// From now on the factor searches for stable pivots, which is several times slower.
  void search_for_pivots();
  bool may_search_for_pivots() const;
  bool is_searching() const { return pivots_ == Pivots::search; }
  /// False if the point is not well inside the cones.
  bool scale(const PrimalDual& at);
  Vector aim(const PrimalDual& at, double mu, const PrimalDual* predicted);
  Reach reach(const PrimalDual& at, const PrimalDual& direction);

  /// Proximal terms on v and on z, which refinement takes out again as far as it can.
  struct Proximal {
    double primal = 0;
    double dual = 0;
    bool stays = false;  ///< the term on z belongs to the equations, so refinement leaves it in
  };
  /// At the point that was scaled last. False if the matrix is singular, or the Hessian with this
  /// shift is not positive definite where the rows leave v free.
  bool factor(const Proximal& proximal, double shift = 0);
  /// The largest errors that may be left in the rows, and in the slopes.
  struct Accuracy {
    double primal = 0;
    double dual = 0;
  };
  /// Returns the error that refinement has left, over the one that `accuracy` allows. Under an
  /// infinite one the answer is not checked, which saves a reading of the matrices.
  double solve(const Demand& demand, const Accuracy& accuracy, PrimalDual& direction);
  /// That ratio for the last answer that was checked, before refinement.
  double unrefined_error() const { return unrefined_error_; }

 private:
  void add_cones();
  /// Those of J, H and the listed cones. Fills in outside_jacobian_.
  SystemPattern list_entries();
  /// A block's entries grow without bound, and their rounding with them, so its diagonal gains a
  /// share.
  void thicken_blocks(double share);
  /// The direction that the system's unknowns stand for. Returns its errors.
  Vector expand(const Demand& demand, const Vector& unknowns, PrimalDual& direction,
                bool with_errors = true);
  double refine(const Vector& first_errors, const Vector& weights, PrimalDual& direction);
  /// Completes a direction from its v and from the z of the listed rows. Returns its errors.
  Vector complete(const Demand& demand, bool skips_products, PrimalDual& direction);

  const Program& program_;
  bool convex_;
  Pivots pivots_;
  std::vector<std::unique_ptr<Cone>> owned_;
  std::vector<MatrixVariables> matrix_variables_;
  std::vector<Cone*> cones_;  ///< the bounds', those of matrix variables, and the two kinds below
  std::vector<Cone*> listed_;
  std::vector<CondensedCone*> condensed_;
  Index listed_rows_ = 0;
  double degree_ = 0;
  bool polyhedral_ = true;
  bool symmetric_ = true;
  bool has_matrices_ = false;  ///< on any rank
  Vector unit_;
  Vector in_orthant_;

  std::unique_ptr<SpreadSystem> system_;
  Index unknowns_ = 0;
  Index negatives_ = 0;  ///< on all ranks
  double work_ = 0;

  Vector bound_weights_;  ///< z / s
  std::vector<std::vector<int>> blocks_;
  bool blocks_are_formed_ = false;
  SystemValues values_;
  std::vector<double> outside_jacobian_;  ///< if there are matrix variables, the entries on others
  std::vector<double> cone_entries_;
  double unrefined_error_ = kInfinity;
  double shift_ = 0;
  double leeway_ = 0;  ///< the proximal term on z, if it stays
};

}  // namespace sesqm::interior
