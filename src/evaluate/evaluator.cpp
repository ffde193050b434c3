#include "evaluate/evaluator.h"

#include "evaluate/sweeps.h"

namespace sesqm {
namespace {

constexpr Protocol kUnanswered{Protocol::never, Protocol::none};
constexpr Protocol kOfObjective{Protocol::never, Protocol::vectors};
constexpr Protocol kOfRows{Protocol::of_blocks, Protocol::vectors};
constexpr Protocol kSweep{Protocol::of_blocks, Protocol::vectors, true};

}  // namespace

void Evaluator::ask(const Order& order) {
  const Signals signals = worker_.issue(order);
  if (signals.failed) throw RankFailed();
  if (signals.abandoned) throw Abandoned();
}

void Evaluator::past_any_deadline(const std::function<void()>& work) {
  const Deadline::Stage stage = worker_.deadline().stage();
  enter(Deadline::Stage::writing);
  work();
  enter(stage);
}

void Evaluator::penalise(const Vector& x, double weight, Evaluation& result) {
  if (!is_expanded_) ++counts_.evaluations;
  request<&Sweeps::penalise, kSweep>(x, weight);
  std::swap(result, found());
}

void Evaluator::reweigh(double weight, Evaluation& result) {
  request<&Sweeps::reweigh, kOfRows>(weight);
  result.take_constraints(found());
}

void Evaluator::certify(const Vector& x, Evaluation& result) {
  ++counts_.evaluations;
  request<&Sweeps::certify, Protocol{Protocol::always, Protocol::vectors, true}>(x);
  std::swap(result, found());
}

void Evaluator::expand(const Vector& x) {
  ++counts_.evaluations;
  is_expanded_ = true;
  request<&Sweeps::expand, kUnanswered>(x);
}

void Evaluator::drop_expansion() {
  is_expanded_ = false;
  request<&Sweeps::drop_expansion, kUnanswered>();
}

const Evaluation& Evaluator::objective(const Vector& x) {
  request<&Sweeps::objective, kOfObjective>(x);
  return found();
}

void Evaluator::recentre() { request<&Sweeps::recentre, kUnanswered>(); }
void Evaluator::clear_centre() { request<&Sweeps::clear_centre, kUnanswered>(); }
void Evaluator::keep() { request<&Sweeps::keep, kUnanswered>(); }
void Evaluator::recall() {
  request<&Sweeps::recall, Protocol{Protocol::of_blocks, Protocol::none}>();
}

void Evaluator::set_variable_scales(const Vector& scales) {
  request<&Sweeps::set_variable_scales, kUnanswered>(scales);
}

Vector Evaluator::objective_diagonal() {
  request<&Sweeps::objective_diagonal, kOfObjective>();
  return found().objective_gradient;
}

const Evaluation& Evaluator::equilibrate(const Vector& x) {
  // The rows of an affine block are only measured, at no point in particular.
  if (!overview().affine && !is_expanded_) ++counts_.evaluations;
  request<&Sweeps::equilibrate, kSweep>(x);
  return found();
}

void Evaluator::multiply_hessian(double weight, const Vector& v, Vector& product) {
  if (!is_expanded_) ++counts_.products;
  request<&Sweeps::multiply_hessian, kOfRows>(v, weight);
  product = found().pullback;
}

HessianCost Evaluator::hessian_cost() { return request<&Sweeps::find_hessian_cost>().cost; }

void Evaluator::assemble_hessian(double weight, bool dense, Hessian& hessian, Precision precision) {
  if (!is_expanded_) ++counts_.products;
  Sweeps& sweeps = request<&Sweeps::assemble_hessian>(weight, dense, precision);
  hessian.dense = std::move(sweeps.dense_hessian);
  if (dense) return;
  const std::vector<double>& numbers = sweeps.hessian_entries;
  const int variables = static_cast<int>(overview().variables);
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(numbers.size() / 3 + variables);
  // With its whole diagonal stored, the pattern stays when that is shifted.
  for (int j = 0; j < variables; ++j) entries.emplace_back(j, j, 0.0);
  for (size_t k = 0; k < numbers.size(); k += 3) {
    entries.emplace_back(static_cast<int>(numbers[k]), static_cast<int>(numbers[k + 1]),
                         numbers[k + 2]);
  }
  hessian.sparse.resize(variables, variables);
  hessian.sparse.setFromTriplets(entries.begin(), entries.end());
}

Smoothed Evaluator::smooth_at(const Vector& x, double mu, double& objective) {
  ++counts_.evaluations;
  const SmoothedMax& max = request<&SmoothedMax::smooth_at, Protocol{.is_sweep = true}>(x, mu);
  objective = found().objective;
  return max.smoothed;
}

Smoothed Evaluator::smooth_again(double mu) { return request<&SmoothedMax::smooth>(mu).smoothed; }

void Evaluator::pull(double factor, Evaluation& result) {
  request<&SmoothedMax::pull, kOfRows>(factor);
  found().objective = result.objective;
  std::swap(result, found());
}

}  // namespace sesqm
