#pragma once

#include "evaluate/local_problem.h"

namespace sesqm {

/// The paper's h, the largest of the blocks' own, and its smoothing.
struct Smoothed {
  double h = -kInfinity;
  double value = -kInfinity;   ///< h_mu: the Moreau envelope, raised so that it is at least h
  double linear = -kInfinity;  ///< c'u less the support term, for u the gradient of h_mu
};

/// A service. The envelope is the least of t + dist(c, {h <= t})^2 / (2 mu). Its minimiser, the
/// threshold, is found from scalar sums, so no rank sees another's values.
class SmoothedMax {
 public:
  explicit SmoothedMax(LocalProblem& local) : local_(local) {}

  /// Evaluates f and the rows, and smooths. The gradient of f stays on its ranks until
  /// pull(), which only an accepted point gets.
  void smooth_at(const Vector& x, double mu);
  /// Finds `smoothed`, and leaves mu u as the multipliers.
  void smooth(double mu);
  void pull(double factor);

  Smoothed smoothed;

 private:
  void measure_sets();
  void find_values_above(double level);
  double find_threshold(double mu);

  LocalProblem& local_;
  double lowest_level_ = -kInfinity;
  double steepness_ = 0;  ///< until the sets have been measured
  double h_ = 0;
  double screened_below_ = 0;
  double last_threshold_ = -kInfinity;
  double last_depth_ = kInfinity;  ///< of the threshold below h
};

}  // namespace sesqm
