#pragma once

#include "evaluate/evaluation.h"
#include "parallel/team.h"

namespace sesqm {

/// What a rank tells the others beside its numbers.
struct Signals {
  bool failed = false;
  bool stop = false;
  bool abandoned = false;  ///< the order, for lack of time

  bool is_complete() const { return !failed && !abandoned; }
};

/// Joins the ranks' parts of an evaluation in one allreduce of one packed buffer.
class Combiner {
 public:
  Combiner(const Team& team, Index variables);

  /// Takes this rank's figures and leaves the whole; likewise the vectors, if `with_vectors`.
  /// Returns how much longer than this rank's `seconds` of work the slowest rank took.
  double combine(Evaluation& evaluation, bool with_vectors, Signals& signals, double seconds);

 private:
  const Team& team_;
  Vector buffer_;
};

}  // namespace sesqm
