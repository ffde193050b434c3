#pragma once

#include "api/run.h"
#include "sesqm/solver.h"
#include "transform/dense_matrices.h"

namespace sesqm {

/// A user's problem, restated and loaded, with the map that brings each answer back. Every member
/// is collective.
class Session {
 public:
  Session(const Problem& problem, const Team& team, Radii radii);

  const LoadedProblem& loaded() const { return loaded_; }

  Result solve(Options options, const RunSetting& setting) const;
  Certificate check(const Point& given) const;
  void update(Update changes);

 private:
  DenseRestatement restatement_;
  LoadedProblem loaded_;
};

}  // namespace sesqm
