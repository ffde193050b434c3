#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sesqm/array.h"

namespace sesqm {

enum class Status {
  solved,
  iteration_limit,
  time_limit,
  interrupted,
  stalled,
  infeasible,
  unbounded,
  numerical_error,
};

std::string_view to_string(Status status);

/// How far a point is from the KKT conditions, and what else it proves (docs/certificate.md).
struct Certificate {
  double objective = 0;
  double violation = 0;
  // In the user's units.
  double feasibility = 0;
  double stationarity = 0;
  double complementarity = 0;
  double multiplier_sign = 0;
  // The same in any units.
  double row_error = 0;    ///< a row's violation, against that row's own terms
  double slope_error = 0;  ///< a variable's slope, against the terms that enter it
  double gap = 0;          ///< what the slack and the slopes are worth, against the objective
  // Only on a problem that is known to be convex.
  bool proves_infeasible = false;  ///< by the multipliers
  bool proves_unbounded = false;   ///< by the ray, if x is feasible
  /// What `gap` rests on: "dual bound", "Krylov steps" or "slopes". Only the first is a proof.
  std::string evidence{};
  /// How far the objective is from the optimum by that evidence, in its own units.
  double absolute_gap = 0;

  /// Whether all seven residuals are within the tolerance; never with a NaN among them.
  bool holds(double tolerance) const;

  static constexpr auto released_fields() {
    using C = Certificate;
    return std::tuple{&C::objective,         &C::violation,       &C::feasibility,
                      &C::stationarity,      &C::complementarity, &C::multiplier_sign,
                      &C::row_error,         &C::slope_error,     &C::gap,
                      &C::proves_infeasible, &C::proves_unbounded};
  }
};

/// One line of the history. Iteration 0 is the start.
struct Iteration {
  Index iteration = 0;
  Index start = 0;  ///< which of several starts took the step
  Index evaluations = 0;
  double seconds = 0;
  double objective = 0;
  double violation = 0;
  double residual = 0;        ///< the largest residual of the certificate
  double smoothing = 0;       ///< mu; for the recentred method, one over the penalty weight
  std::string_view step{};    ///< its kind, such as "newton"; only Options::on_iteration is told
  std::string_view reason{};  ///< likewise: why a method has just taken over

  static constexpr auto released_fields() {
    using C = Iteration;
    return std::tuple{&C::iteration, &C::start,    &C::evaluations, &C::seconds, &C::objective,
                      &C::violation, &C::residual, &C::smoothing,   &C::step};
  }
};

/// The rows from `begin` up to, but without, `end`.
struct RowRange {
  Index begin = 0;
  Index end = 0;

  Index size() const { return end - begin; }
};

/// A block's multipliers y, for the Lagrangian f + P1 - P2 + sum of y'c.
struct Multipliers {
  std::string block{};
  Index rows = 0;
  Vector values{};               ///< the rows of `held`, one range after another
  std::vector<RowRange> held{};  ///< all rows, unless Options::gather_multipliers is off
  std::vector<std::string> row_names{};
};

/// A violated row, or a violated cone or ball as a whole (row -1). In a proof of infeasibility the
/// amount is its multiplier's size, and the blocks "domain/lower" and "domain/upper" have a row for
/// each variable.
struct Violation {
  std::string block{};
  Index row = -1;
  double amount = 0;
};

/// Where one rank's time went, in seconds.
struct RankTimes {
  double load = 0;
  double sweep = 0;
  double communication = 0;
  double waiting = 0;
  double step = 0;        ///< the method's own work; rank 0 alone has any
  double bytes_held = 0;  ///< of problem data
  double bytes_read = 0;  ///< by all sweeps
};

/// The same on every rank, apart from multipliers that were not gathered.
struct Result {
  Status status = Status::numerical_error;
  std::string message{};  ///< what the status means for this run, in plain words
  Vector x{};
  std::vector<Multipliers> multipliers{};  ///< in the order of the problem's blocks
  Certificate certificate{};               ///< holds the objective and the violation

  Index iterations = 0;
  Index evaluations = 0;       ///< points at which the constraints were evaluated
  Index hessian_products = 0;  ///< sweeps of the second-order step, beside the evaluations
  Index starts = 0;
  double solve_seconds = 0;
  std::vector<Iteration> history{};
  std::vector<RankTimes> times{};  ///< by rank

  /// The largest violations, if x is not feasible; or what a proof of infeasibility is made of.
  std::vector<Violation> worst{};
  Vector ray{};  ///< `unbounded`: the objective improves without end along it

  std::string source{};
  std::string method{};    ///< "recentred" or "paper"
  std::string schedule{};  ///< the paper's method: "rate, log_rate", or "theory"
  double tolerance = 0;
  bool maximize = false;
  bool convex = false;  ///< known to be; otherwise `solved` and `infeasible` are local claims
  Vector groups{};      ///< the problem's labels, if it has any
  std::vector<std::string> variable_names{};
  std::string steps{};  ///< the kinds of step that were taken, such as "bfgs, newton"
  std::vector<std::string> warnings{};  ///< all that Options::on_warning was told
  std::vector<std::string> choices{};   ///< each method that took over, when, and why
  /// For each sparse matrix inequality, V with y_e = -(V V')_ij, doubled off the diagonal.
  std::map<std::string, Eigen::MatrixXd> factors{};
  /// Of x as an image, where an operator tells: its sides, and last the numbers at each point.
  std::vector<Index> shape{};
  double weight = 0;           ///< the regulariser's
  std::vector<Result> path{};  ///< in a file that holds a path: the result at each weight
  /// With Options::bound: no feasible point has a better objective. Infinite if none is proved.
  std::optional<double> bound{};
  std::map<std::string, Vector> bound_proof{};  ///< for check_bound()
};

}  // namespace sesqm
