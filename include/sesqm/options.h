// What a solve can be told. docs/options.md describes each option.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <string>

#include "sesqm/array.h"
#include "sesqm/result.h"

namespace sesqm {

/// x with multipliers by block name; those of a block that is not named are zero.
struct Point {
  Vector x{};
  std::map<std::string, Array> multipliers{};
  Vector ray{};                            ///< only check() reads it
  std::map<std::string, Array> factors{};  ///< as in a Result

  static constexpr auto released_fields() {
    using C = Point;
    return std::tuple{&C::x, &C::multipliers, &C::ray};
  }
};

/// The constants of the published algorithm.
struct PaperOptions {
  std::string schedule = "paper";  ///< or "theory": mu_0 (1 + k)^(-1/3)
  double rate = 0.6;
  double log_rate = 6;
  double initial_rate = 0.01;
  Index plateau = 200;  ///< mu is nearly constant for plateau + 1 iterations at a time
  Index ramp = 5000;    ///< iterations over which the exponents reach rate and log_rate
  double mu0 = 1e6;
  double gamma0 = 10;
  double gamma_rate = 0.5;  ///< gamma = gamma0 (1 + t)^-gamma_rate
  double c1 = 1e-3;
  double c2 = 1e-3;  ///< divided by max(1, gamma0 mu0)
  double initial_curvature = 1;
  double min_curvature = 1e-11;
  double max_curvature = 1e11;
  double curvature_growth = 2;
  double secant_floor = 1e-12;  ///< on sqrt|s'z|
  Index max_trials = 40;
  double stop_tolerance = 1e-5;
  Index stop_streak = 4;
};

struct Options {
  std::string method = "recentred";  ///< or "paper"
  double tolerance = 1e-6;
  /// Over all starts. By default 5000 for the paper's method and 100000 for the recentred one.
  std::optional<Index> max_iterations{};
  double time_limit = std::numeric_limits<double>::infinity();  ///< seconds, loading included
  Index starts = 0;                                             ///< 0 chooses
  std::uint64_t seed = 1;
  /// Or "lbfgs", "newton", "newton-cg", "sqp", "interior-point", "primal-dual", "low-rank" or
  /// "active-set". "bfgs", "linearised" and "interior" are other names for three of those.
  std::string inner_step = "auto";
  bool screening = true;
  std::optional<Point> start{};  ///< a warm start, in place of x0

  std::string checkpoint{};       ///< a path; none by default
  double checkpoint_every = 600;  ///< seconds; 0 is every iteration
  bool resume = false;            ///< continue from `checkpoint` if that file exists

  /// Every rank gets whole multiplier vectors. If false, each keeps only the rows that it holds.
  bool gather_multipliers = true;

  /// Called on rank 0 for the start and after each iteration. Return false to stop.
  std::function<bool(const Iteration& iteration, const Vector& x)> on_iteration{};
  /// Called on rank 0, once for each trouble that the solve survives, such as a failed checkpoint.
  std::function<void(const std::string& message)> on_warning{};
  /// Polled on every rank at each evaluation; true on any of them ends the run as `interrupted`.
  std::function<bool()> stop_requested{};

  PaperOptions paper{};
  /// Reduces a proof of infeasibility to rows of which none can be spared.
  bool conflict = false;
  /// Also proves a bound on the global optimum.
  bool bound = false;
};

}  // namespace sesqm
