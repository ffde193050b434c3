#include "evaluate/sweeps.h"

#include <array>

namespace sesqm {

Sweeps::Sweeps(LocalProblem& local)
    : local_(local),
      variable_scales_(Vector::Ones(local.overview().variables)),
      scratch_(local.overview().variables) {}

// The rows that were active at a lane's last point will almost all be needed at its next.
void Sweeps::read_together(Index lanes) {
  std::vector<BlockFunction*> functions;
  std::vector<Rows> rows;
  for (size_t s = 0; s < local_.kept().size(); ++s) {
    functions.clear();
    rows.clear();
    for (Index index = 0; index < local_.lane_count(); ++index) {
      Lane& lane = local_.lane(index);
      BlockSlice& slice = *lane.slices[s];
      if ((lanes >> index & 1) == 0 || slice.function().is_opaque()) continue;
      slice.function().move_to(lane.x);
      functions.push_back(&slice.function());
      rows.emplace_back(slice.multipliers().rows);
    }
    if (!functions.empty()) BlockFunction::read_together(functions, rows);
  }
}

void Sweeps::expand(const Vector& x, Index lane) {
  for (const auto& slice : local_.lane(lane).slices) slice->function().expand(x, Degree::second);
}

void Sweeps::add_objective(const Vector& x) {
  Evaluation& sum = local_.found();
  sum.objective = local_.objective().add_gradient(x, sum.objective_gradient) + sum.paid;
}

void Sweeps::penalise(const Vector& x, Index lane, double weight) {
  Lane& own = local_.lane(lane);
  own.x = x;
  Evaluation& sum = local_.begin_evaluation();
  own.on_expansions([&](BlockSlice& slice) { slice.penalise(own.x, weight, sum); });
  add_objective(own.x);
}

void Sweeps::reweigh(Index lane, double weight) {
  Evaluation& sum = local_.begin_evaluation();
  local_.lane(lane).on_expansions([&](BlockSlice& slice) { slice.reweigh(weight, sum); });
}

void Sweeps::certify(const Vector& x, Index lane) {
  Lane& own = local_.lane(lane);
  own.x = x;
  Evaluation& sum = local_.begin_evaluation();
  for (const auto& slice : own.slices) slice->certify(own.x, sum);
  add_objective(own.x);
}

void Sweeps::objective(const Vector& x) {
  local_.begin_evaluation();
  add_objective(x);
}

void Sweeps::objective_diagonal() {
  local_.objective().add_diagonal(local_.begin_evaluation().objective_gradient);
}

void Sweeps::equilibrate(const Vector& x, Index lane) {
  Lane& own = local_.lane(lane);
  own.x = x;
  ScalingPass pass{variable_scales_, local_.begin_evaluation().pullback, scratch_};
  own.on_expansions([&](BlockSlice& slice) { slice.equilibrate(own.x, pass); });
  add_objective(own.x);
}

void Sweeps::recentre(Index lane) {
  for (const auto& slice : local_.lane(lane).slices) slice->recentre();
}

void Sweeps::clear_centre(Index lane) {
  for (const auto& slice : local_.lane(lane).slices) slice->centre().clear(0);
}

void Sweeps::keep(Index lane) {
  for (size_t s = 0; const auto& slice : local_.lane(lane).slices)
    local_.kept()[s++] = slice->multipliers();
}

void Sweeps::recall(Index lane) {
  for (size_t s = 0; const auto& slice : local_.lane(lane).slices) {
    slice->multipliers() = local_.kept()[s++];
    slice->state_changed();
  }
}

void Sweeps::multiply_hessian(const Vector& v, Index lane, double weight) {
  Lane& own = local_.lane(lane);
  Vector& sum = local_.begin_evaluation().pullback;
  own.on_expansions([&](BlockSlice& slice) { slice.add_product(weight, v, sum); });
  local_.objective().add_product(own.x, v, sum);
}

void Sweeps::find_hessian_cost(Index lane) {
  Lane& own = local_.lane(lane);
  cost = {};
  own.on_expansions([&](BlockSlice& slice) { slice.add_hessian_cost(own.x.size(), cost); });
  local_.objective().add_hessian_cost(cost);
  std::array sums = {cost.entries, cost.work, cost.spared};
  local_.team().sum(sums);
  cost = {sums[0], sums[1], sums[2]};
}

void Sweeps::assemble_hessian(Index lane, double weight, bool dense, Precision precision) {
  Lane& own = local_.lane(lane);
  HessianSum sum(own.x.size(), dense, precision);
  own.on_expansions([&](BlockSlice& slice) { slice.add_hessian(weight, scratch_, sum); });
  local_.objective().add_hessian(own.x, sum);
  if (!dense) hessian_entries = local_.team().gather(sum.entries());
  Eigen::MatrixXd& lower = sum.dense();
  local_.team().sum_to({lower.data(), static_cast<size_t>(lower.size())}, 0);
  if (local_.team().leads()) dense_hessian = std::move(lower);
}

}  // namespace sesqm
