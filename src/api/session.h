#pragma once

#include "api/run.h"
#include "sesqm/solver.h"
#include "transform/chordal.h"
#include "transform/dense_matrices.h"

namespace sesqm {

/// A user's problem, restated and loaded, with the map that brings each answer back. Every member
/// is collective.
class Session {
 public:
  Session(const Problem& problem, const Team& team, Radii radii);

  const LoadedProblem& loaded() const { return loaded_; }

  Result solve(Options options, const RunSetting& asked) const;
  Certificate check(const Point& given) const;
  double check_bound(const Result& result) const;
  void update(Update changes);

 private:
  /// Of a convex problem, with the user's sign; infinite if the result's multipliers prove none.
  double dual_value(const Result& result) const;

  std::optional<ChordalSplitting> splitting_;
  DenseRestatement restatement_;
  LoadedProblem loaded_;
  bool is_convexity_in_doubt_;
};

}  // namespace sesqm
