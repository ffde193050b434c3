#include "evaluate/local_problem.h"

namespace sesqm {

LocalProblem::LocalProblem(const LoadedProblem& loaded, bool screening) : loaded_(&loaded) {
  open(screening);
}

LocalProblem::LocalProblem(const Problem& problem, bool screening, const Team& team)
    : loaded_(&own_.emplace(problem, team, Radii::fixed)) {
  open(screening);
}

void LocalProblem::open(bool screening) {
  guard().clear();
  team().together([&] {
    objective_.emplace(loaded_->objective());
    x_.setZero(overview().variables);
    for (const HeldBlock& held : loaded_->held()) {
      slices_.push_back(make_slice(held, screening));
      // Keeping multipliers then never allocates.
      kept_.emplace_back().clear(held.function.rows());
    }
  });
}

Evaluation& LocalProblem::begin_evaluation() {
  found_.objective = 0;
  found_.objective_gradient.setZero(overview().variables);
  found_.pullback.resize(overview().variables);
  found_.clear_constraints();
  return found_;
}

double LocalProblem::bytes_held() {
  double bytes = objective_->bytes();
  for (const HeldBlock& held : loaded_->held()) bytes += held.function.traits().bytes;
  return bytes;
}

double LocalProblem::bytes_read() {
  double bytes = objective_->bytes_read();
  for (const auto& slice : slices_) bytes += slice->function().bytes_read();
  return bytes;
}

}  // namespace sesqm
