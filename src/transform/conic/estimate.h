#pragma once

#include "evaluate/local_problem.h"

namespace sesqm::conic {

/// The work of an iteration beside its factor, for a Jacobian of so many entries.
double product_work(double entries, Index unknowns);

/// Collective. The share of a rank's memory that a program and its factor may take.
double spare_bytes(const LocalProblem& local);

/// The least that a program could cost, from the sizes of the data alone. Work is in bytes that
/// could be streamed meanwhile.
class Estimate {
 public:
  /// Collective. The rows must have been at some point. Nothing if the problem has no conic form or
  /// no second derivatives, or would not fit.
  static std::optional<Estimate> of_whole(LocalProblem& local);
  Estimate of_shares(double rows, double variables) const;

  bool has_dense_hessian() const { return hessian_.entries > square(variables_) / 4; }
  bool is_sparse() const;
  double hessian_work() const;
  /// Of one iteration.
  double work() const;
  /// Of building the program and ordering its system.
  double analysis_work() const;

 private:
  /// On the rank that holds most.
  double bytes() const;

  double variables_ = 0;
  double free_variables_ = 0;
  double rows_ = 0;
  double entries_ = 0;  ///< of the Jacobian
  double most_own_entries_ = 0;
  HessianCost hessian_;
};

}  // namespace sesqm::conic
