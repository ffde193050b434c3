#pragma once

#include "certify/dual_bound.h"

namespace sesqm {

/// The first residual.
double feasibility_of(double violation, double norm_of_x);
/// The largest of the four residuals that are in the user's units.
double largest_plain_residual(const Certificate& certificate);
/// Of all seven.
double largest_residual(const Certificate& certificate);
bool has_dual_bound(const Certificate& certificate);
/// Whether x is feasible and its objective proved optimal, whatever its other residuals are.
bool is_optimal_in_value(const Certificate& certificate, double tolerance);

/// What a solve asks of the judge beside a verdict, and what it gets.
struct Advice {
  /// Whether to look for a better point however large the residuals are.
  bool insists = false;
  /// The work that this may take. What it did take is subtracted.
  double patience = 0;
  Vector better{};  ///< a point to try instead; Judge::adopt_multipliers() has its multipliers
  /// Whether the point is proved optimal, and its residuals that do not hold are rounding.
  bool is_at_rounding = false;
  /// Whether it is worth correcting even if it is certified: a close value leaves x loose, and a
  /// large one hides all of a small part that has nothing to do with it.
  bool is_rough = false;
  Vector ray{};  ///< a direction to try as a proof of unboundedness
  /// A factor that was costly to form, which serves the look at the better point too.
  std::shared_ptr<Cholesky> rough_factor{};
};

/// The one judge of `solve` and `check`. Its figures depend on the problem, x and y alone, but a
/// longer solve pays for a closer look.
class Judge {
 public:
  /// With a tolerance, it does not look closer at a point than the verdict needs.
  Judge(const Problem& problem, Evaluator& evaluator, const Nonsmooth& nonsmooth, bool convex,
        double tolerance = 0);

  const Subject& subject() const { return subject_; }

  /// The residuals in the user's units alone, which cost no sweep. The other three are left zero.
  Certificate certificate(const Iterate& iterate);
  /// All residuals, by a full sweep at iterate.x with the rows' multipliers. The rows must be
  /// evaluated again afterwards.
  Certificate examine(Iterate& iterate, Advice& advice);
  Certificate examine(Iterate& iterate);
  /// Whether the value of a regularised fit is proved with no further sweep, since it is solved far
  /// beyond the tolerance. If so, it adds all but the rows' error to the figures.
  bool is_settled_at_once(const Iterate& iterate, Certificate& figures) const;
  /// Gives the rows those of the last advice. False if that came without any.
  bool adopt_multipliers();
  /// Whether iterate.x is feasible enough, and near enough, to be where a ray starts. It is
  /// evaluated anew.
  bool is_ray_origin(Iterate& iterate);
  /// Whether, at points ever further along a ray, the rows hold and the objective falls in step.
  bool falls_along(const Vector& x, const Vector& ray);
  /// examine(), and then whatever the multipliers or the ray prove. It may change the multipliers.
  /// A proof of infeasibility leaves in `normals` the slopes J'y that the domain answers.
  Certificate check(const Vector& x, Vector ray, Vector* normals = nullptr);

  /// How often its search has been blocked, which a checkpoint keeps.
  Index& doubts() { return doubts_; }

  /// x less the prox-gradient step from it, on one of the nonsmooth part's chunks.
  const Vector& move(const Iterate& iterate, Chunk chunk, const Vector& steps);

 private:
  bool is_check() const { return tolerance_ == 0; }
  BoundEffort effort_for(const Certificate& figures, double size, const Advice& advice) const;
  void take_bound(DualBound bound, double size, Advice& advice, Certificate& figures);

  Subject subject_;
  double tolerance_;
  Index doubts_ = 0;
  bool has_multipliers_ = false;  ///< for the last advice
  double sign_;
  double constant_;
  Vector steps_;
  Vector move_;
};

}  // namespace sesqm
