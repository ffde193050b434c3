#pragma once

#include "evaluate/local_problem.h"

namespace sesqm {

/// A service that sizes up what LinearisedRows would hold, and the user's rows.
class ModelSize {
 public:
  explicit ModelSize(LocalProblem& local) : local_(local) {}

  /// Finds the first three answers.
  void size_up();
  void count_entries();

  /// The most that an evaluation of the model reads; infinite if it cannot hold some block.
  double model_bytes = kInfinity;
  /// The user's rows that list a Jacobian but no Hessian, which would call for Newton's steps.
  double listing_rows = 0;
  bool has_other_users_rows = false;
  double listed_entries = 0;

 private:
  double bytes_in_model(size_t slice, const Block& block);

  LocalProblem& local_;
};

}  // namespace sesqm
