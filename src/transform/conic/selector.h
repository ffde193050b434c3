#pragma once

#include "transform/conic/smooth_functions.h"

namespace sesqm::conic {

/// Guesses which rows bind and which variables leave the kink of an l1 norm, and mends that guess.
/// It begins from the first steps' point and multipliers. All calls are collective.
class Selector {
 public:
  explicit Selector(LocalProblem& local);

  /// What choose() would select, without reading any data.
  struct Shares {
    double rows = 1;  ///< by their entries
    double variables = 1;
  };
  Shares foresee() const;
  Selection choose();
  /// Takes in what x and y show to be missing, and what nearly is. False if nothing is missing.
  bool widen(const Vector& x, const Vector& y, Selection& selection);
  Shares shares_of(const Selection& selection) const;

 private:
  /// How many of a block's parts to take by their scores; all, if a selection would save little.
  Index wanted_parts(size_t block) const;
  Index wanted_variables() const;
  /// Positive for one that must be selected, and the nearer to that the higher.
  Vector part_scores(size_t block, const Vector& c) const;
  Vector variable_scores(const Vector& slopes) const;
  template <class RowShare>
  double share_of_entries(RowShare share) const;

  LocalProblem& local_;
  SmoothFunctions functions_;
  Vector kinks_;  ///< each variable's weight, where zero lies within its bounds; else 0
};

}  // namespace sesqm::conic
