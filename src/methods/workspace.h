#pragma once

#include <any>

#include "methods/incumbent.h"
#include "methods/monitor.h"

namespace sesqm {

struct Verdict {
  Status status = Status::numerical_error;
  std::string message{};
  Vector ray{};
  Index starts = 1;
};

struct Judgement {
  Certificate certificate;
  bool certified = false;
};

/// The residual at which to ask the judge again, who has refused a point with this one and wants
/// errors `shortfall` times as large.
double gate_after(double residual, double shortfall);

/// What a method works with, on rank 0.
struct Workspace {
  Workspace(const Problem& problem, const Options& given, Evaluator& evaluator, double load_seconds,
            std::optional<bool> known_convex = {}, SaveState save = {});

  const Problem& problem;
  const Options& options;
  Evaluator& evaluator;
  Monitor monitor;
  Nonsmooth nonsmooth;
  bool convex;  ///< known to be
  Judge judge;
  Incumbent best;
  Vector start;  ///< in C
  bool warm;     ///< whether that is an earlier answer, whose multipliers the evaluator keeps
  bool has_oracles;
  bool prefers_newton = false;  ///< as the policy has chosen
  /// Set by steps that give way for this reason, for those that begin next.
  bool looks_ill_conditioned = false;
  /// By block, the factors of the best point's multipliers in sparse matrix inequalities.
  std::map<std::string, Eigen::MatrixXd> factors;
  /// Along a path, what a method keeps from one weight to the next; otherwise null.
  std::any* memory = nullptr;

  /// Offers a point that has not been judged, by its own figures.
  void offer(const Iterate& iterate, const Certificate& figures, double feasibility);

  // A method hands its candidates to these, while the rows have their multipliers. What passes
  // becomes the best point. The rows must be evaluated again afterwards.
  /// Judges x by a full sweep, and offers it with the grade that it earns.
  Judgement judge_and_offer(const Vector& x, Advice& advice);
  /// The same for x and then for the judge's corrections of it; with `insists`, however far off it
  /// is. The judgement is also `certified` if those lead to a proof.
  Judgement submit(const Vector& x, bool insists = false);
  /// The same, if the method's own residual is within its gate. A refusal lowers that.
  bool passes(const Vector& x, double residual, double& gate);
  /// Makes the multipliers an exact proof if it can, by linearising at x.
  bool prove_infeasible(const Vector& x);
  /// Makes the direction an exact ray if it can. x must be feasible and of moderate size.
  bool prove_unbounded(const Vector& x, const Vector& direction);
  /// The same for a ray that is not to be proved, since the problem is not known to be convex.
  bool accept_ray(const Vector& x, const Vector& ray);
  /// The ray of prove_unbounded(), or nothing. Entries that are small beside `scales` may be noise.
  Vector exact_ray(const Vector& x, const Vector& direction, const Vector& scales);

  /// What has been certified or proved, if anything.
  std::optional<Verdict> established() const;
  /// A certified point stands though further starts were cut short, unless they can be resumed.
  bool may_ignore(Status limit) const;
  /// Whether two certified objectives may be of one minimum.
  bool is_same_minimum(double objective, double other) const;
  /// Whether the best point is proved optimal, and only rounding keeps it from being certified.
  bool has_met_rounding() const;
  /// Why a run gave up whose x grew without end, though no ray was found.
  std::string describe_runaway() const;
};

}  // namespace sesqm
