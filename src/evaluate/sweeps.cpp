#include "evaluate/sweeps.h"

#include <array>

namespace sesqm {

Sweeps::Sweeps(LocalProblem& local)
    : local_(local),
      variable_scales_(Vector::Ones(local.overview().variables)),
      scratch_(local.overview().variables) {}

// Only a nonconvex problem has expansions, and there the judge makes no sweep that does this.
template <class Visit>
void Sweeps::on_expansions(Visit visit) {
  for (const auto& slice : local_.slices()) {
    const BlockFunction::Expanded scope(slice->function(), Degree::second);
    visit(*slice);
  }
}

void Sweeps::expand(const Vector& x) {
  for (const auto& slice : local_.slices()) slice->function().expand(x);
}

void Sweeps::add_objective(const Vector& x) {
  Evaluation& sum = local_.found();
  sum.objective = local_.objective().add_gradient(x, sum.objective_gradient) + sum.paid;
}

void Sweeps::penalise(const Vector& x, double weight) {
  local_.x() = x;
  Evaluation& sum = local_.begin_evaluation();
  on_expansions([&](BlockSlice& slice) { slice.penalise(local_.x(), weight, sum); });
  add_objective(local_.x());
}

void Sweeps::reweigh(double weight) {
  Evaluation& sum = local_.begin_evaluation();
  on_expansions([&](BlockSlice& slice) { slice.reweigh(weight, sum); });
}

void Sweeps::certify(const Vector& x) {
  local_.x() = x;
  Evaluation& sum = local_.begin_evaluation();
  for (const auto& slice : local_.slices()) slice->certify(local_.x(), sum);
  add_objective(local_.x());
}

void Sweeps::objective(const Vector& x) {
  local_.begin_evaluation();
  add_objective(x);
}

void Sweeps::objective_diagonal() {
  local_.objective().add_diagonal(local_.begin_evaluation().objective_gradient);
}

void Sweeps::equilibrate(const Vector& x) {
  local_.x() = x;
  ScalingPass pass{variable_scales_, local_.begin_evaluation().pullback, scratch_};
  on_expansions([&](BlockSlice& slice) { slice.equilibrate(local_.x(), pass); });
  add_objective(local_.x());
}

void Sweeps::recentre() {
  for (const auto& slice : local_.slices()) slice->recentre();
}

void Sweeps::clear_centre() {
  for (const auto& slice : local_.slices()) slice->centre().clear(0);
}

void Sweeps::keep() {
  for (size_t s = 0; const auto& slice : local_.slices()) local_.kept()[s++] = slice->multipliers();
}

void Sweeps::recall() {
  for (size_t s = 0; const auto& slice : local_.slices()) {
    slice->multipliers() = local_.kept()[s++];
    slice->state_changed();
  }
}

void Sweeps::multiply_hessian(const Vector& v, double weight) {
  Vector& sum = local_.begin_evaluation().pullback;
  on_expansions([&](BlockSlice& slice) { slice.add_product(weight, v, sum); });
  local_.objective().add_product(local_.x(), v, sum);
}

void Sweeps::find_hessian_cost() {
  cost = {};
  on_expansions([&](BlockSlice& slice) { slice.add_hessian_cost(local_.x().size(), cost); });
  local_.objective().add_hessian_cost(cost);
  std::array sums = {cost.entries, cost.work, cost.spared};
  local_.team().sum(sums);
  cost = {sums[0], sums[1], sums[2]};
}

void Sweeps::assemble_hessian(double weight, bool dense, Precision precision) {
  HessianSum sum(local_.x().size(), dense, precision);
  on_expansions([&](BlockSlice& slice) { slice.add_hessian(weight, scratch_, sum); });
  local_.objective().add_hessian(local_.x(), sum);
  if (!dense) hessian_entries = local_.team().gather(sum.entries());
  Eigen::MatrixXd& lower = sum.dense();
  local_.team().sum_to({lower.data(), static_cast<size_t>(lower.size())}, 0);
  if (local_.team().leads()) dense_hessian = std::move(lower);
}

}  // namespace sesqm
