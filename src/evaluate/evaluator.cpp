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

void Evaluator::open_lanes(Index count) { request<&Sweeps::open_lanes, kUnanswered>(count); }

void Evaluator::penalise(Index lane, const Vector& x, double weight, Evaluation& result) {
  if (!expanded_.contains(lane)) ++counts_.evaluations;
  request<&Sweeps::penalise, kSweep>(x, lane, weight);
  std::swap(result, found());
}

void Evaluator::reweigh(Index lane, double weight, Evaluation& result) {
  request<&Sweeps::reweigh, kOfRows>(lane, weight);
  result.take_constraints(found());
}

void Evaluator::certify(Index lane, const Vector& x, Evaluation& result) {
  ++counts_.evaluations;
  request<&Sweeps::certify, Protocol{Protocol::always, Protocol::vectors, true}>(x, lane);
  std::swap(result, found());
}

void Evaluator::announce(std::span<const Vector* const> points) {
  Index lanes = 0;
  for (Index lane = 0; lane < std::ssize(points); ++lane) {
    if (points[lane] == nullptr) continue;
    request<&Sweeps::move, kUnanswered>(*points[lane], lane);
    lanes |= Index{1} << lane;
  }
  request<&Sweeps::read_together, kUnanswered>(lanes);
}

void Evaluator::expand(Index lane, const Vector& x) {
  ++counts_.evaluations;
  expanded_.insert(lane);
  request<&Sweeps::expand, kUnanswered>(x, lane);
}

void Evaluator::drop_expansion(Index lane) {
  expanded_.erase(lane);
  request<&Sweeps::drop_expansion, kUnanswered>(lane);
}

const Evaluation& Evaluator::objective(const Vector& x) {
  request<&Sweeps::objective, kOfObjective>(x);
  return found();
}

void Evaluator::recentre(Index lane) { request<&Sweeps::recentre, kUnanswered>(lane); }
void Evaluator::clear_centre(Index lane) { request<&Sweeps::clear_centre, kUnanswered>(lane); }
void Evaluator::keep(Index lane) { request<&Sweeps::keep, kUnanswered>(lane); }
void Evaluator::recall(Index lane) {
  request<&Sweeps::recall, Protocol{Protocol::of_blocks, Protocol::none}>(lane);
}

void Evaluator::set_variable_scales(const Vector& scales) {
  request<&Sweeps::set_variable_scales, kUnanswered>(scales);
}

Vector Evaluator::objective_diagonal() {
  request<&Sweeps::objective_diagonal, kOfObjective>();
  return found().objective_gradient;
}

const Evaluation& Evaluator::equilibrate(Index lane, const Vector& x) {
  // The rows of an affine block are only measured, at no point in particular.
  if (!overview().affine && !expanded_.contains(lane)) ++counts_.evaluations;
  request<&Sweeps::equilibrate, kSweep>(x, lane);
  return found();
}

void Evaluator::multiply_hessian(Index lane, double weight, const Vector& v, Vector& product) {
  if (!expanded_.contains(lane)) ++counts_.products;
  request<&Sweeps::multiply_hessian, kOfRows>(v, lane, weight);
  product = found().pullback;
}

HessianCost Evaluator::hessian_cost(Index lane) {
  return request<&Sweeps::find_hessian_cost>(lane).cost;
}

void Evaluator::assemble_hessian(Index lane, double weight, bool dense, Hessian& hessian,
                                 Precision precision) {
  if (!expanded_.contains(lane)) ++counts_.products;
  Sweeps& sweeps = request<&Sweeps::assemble_hessian>(lane, weight, dense, precision);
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
