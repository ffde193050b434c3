#pragma once

#include "methods/steps/model_step.h"

namespace sesqm {

/// A search on the merit along the segment from x to a model's point, which lies in C.
class LineSearch {
 public:
  /// Fills in an iterate from its x.
  using Evaluate = std::function<void(Iterate&)>;

  /// `kinked` says that the merit is piecewise quadratic, so a steep rise is a row coming in.
  LineSearch(const Iterate& from, const ModelStep& step, const Nonsmooth& nonsmooth, bool kinked);

  /// Returns the accepted length, whose point was evaluated last and is in `trial`, or 0.
  double run(double first_length, Iterate& trial, const Evaluate& evaluate) const;

  double first_slope() const { return origin_.slope; }
  /// Whether the merit is lower there by more than rounding.
  bool falls_to(const Iterate& to) const { return to.merit() < origin_.merit - allowance_; }
  /// How much of the merit may be rounding.
  static double allowance(const Iterate& at);

 private:
  struct Sample {
    double length = 0;
    double merit = 0;
    double slope = 0;
  };

  double slope_at(const Iterate& at) const {
    return at.gradient.dot(step_.point - from_.x) + convex_slope_;
  }
  void place(double length, Vector& x) const;
  double leap(Iterate& trial, const Evaluate& evaluate) const;
  bool descends(const Sample& sample) const;
  double next_length(const Sample& low, const Sample& high) const;

  const Iterate& from_;
  const ModelStep& step_;
  bool kinked_;
  double allowance_;
  double convex_slope_ = 0;  ///< P1's mean slope, or a bound on it
  Sample origin_;
};

}  // namespace sesqm
