#pragma once

#include "certify/iterate.h"
#include "certify/subject.h"

namespace sesqm {

/// The first residual.
double feasibility_of(double violation, double norm_of_x);
/// The largest of the four residuals that are in the user's units.
double largest_plain_residual(const Certificate& certificate);
/// Of all seven.
double largest_residual(const Certificate& certificate);

/// The one judge of `solve` and `check`. What it finds depends on the problem, x and y alone.
class Judge {
 public:
  Judge(const Problem& problem, Evaluator& evaluator, const Nonsmooth& nonsmooth, bool convex);

  const Subject& subject() const { return subject_; }

  /// The residuals in the user's units alone, which cost no sweep. The other three are left zero.
  Certificate certificate(const Iterate& iterate);
  /// All residuals, by a full sweep at iterate.x with the lane's multipliers. If all that fails is
  /// that x is not exactly zero where it should be, `cleaner` receives a point to try instead.
  Certificate examine(Index lane, Iterate& iterate, Vector* cleaner = nullptr);
  /// Whether iterate.x is feasible enough, and near enough, to be where a ray starts. It is
  /// evaluated anew.
  bool is_foothold(Index lane, Iterate& iterate);
  /// examine(), and then whatever the multipliers or the ray prove. It may change the multipliers.
  Certificate check(Index lane, const Vector& x, Vector ray);

  /// x less the prox-gradient step from it, on one of the nonsmooth part's chunks.
  const Vector& move(const Iterate& iterate, Chunk chunk, const Vector& steps);

 private:
  Subject subject_;
  double sign_;
  double constant_;
  Vector steps_;
  Vector move_;
};

}  // namespace sesqm
