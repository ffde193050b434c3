#include "evaluate/evaluator.h"

namespace sesqm {

Worker::Reply& Evaluator::ask(const Order& order) {
  Worker::Reply& reply = worker_.issue(order);
  if (reply.signals.failed) throw RankFailed();
  if (reply.signals.abandoned) throw Abandoned();
  return reply;
}

void Evaluator::past_any_deadline(const std::function<void()>& work) {
  const Deadline::Stage stage = worker_.deadline().stage();
  enter(Deadline::Stage::writing);
  work();
  enter(stage);
}

void Evaluator::open_lanes(Index count) { ask({Command::open_lanes, count - 1}); }

void Evaluator::penalise(Index lane, const Vector& x, double weight, Evaluation& result) {
  if (!expanded_.contains(lane)) ++counts_.evaluations;
  std::swap(result, ask({Command::penalise, lane, weight, &x}).evaluation);
}

void Evaluator::reweigh(Index lane, double weight, Evaluation& result) {
  Evaluation& fresh = ask({Command::reweigh, lane, weight}).evaluation;
  fresh.objective = result.objective;
  fresh.objective_gradient.swap(result.objective_gradient);
  std::swap(result, fresh);
}

void Evaluator::certify(Index lane, const Vector& x, Evaluation& result) {
  ++counts_.evaluations;
  std::swap(result, ask({Command::certify, lane, 0, &x}).evaluation);
}

void Evaluator::announce(std::span<const Vector* const> points) {
  Index lanes = 0;
  for (Index lane = 0; lane < std::ssize(points); ++lane) {
    if (points[lane] == nullptr) continue;
    ask({Command::move, lane, 0, points[lane]});
    lanes |= Index{1} << lane;
  }
  ask({Command::read_together, lanes});
}

void Evaluator::expand(Index lane, const Vector& x) {
  ++counts_.evaluations;
  expanded_.insert(lane);
  ask({.command = Command::expand, .lane = lane, .direction = &x});
}

void Evaluator::drop_expansion(Index lane) {
  if (expanded_.erase(lane) > 0) ask({Command::expand, lane});
}

const Evaluation& Evaluator::objective(const Vector& x) {
  return ask({.command = Command::objective, .direction = &x}).evaluation;
}

void Evaluator::set_variable_scales(const Vector& scales) {
  ask({.command = Command::set_variable_scales, .direction = &scales});
}

Vector Evaluator::objective_diagonal() {
  return ask({Command::objective_diagonal}).evaluation.objective_gradient;
}

const Evaluation& Evaluator::equilibrate(Index lane, const Vector& x) {
  // The rows of an affine block are only measured, at no point in particular.
  if (!overview().affine && !expanded_.contains(lane)) ++counts_.evaluations;
  return ask({Command::equilibrate, lane, 0, &x}).evaluation;
}

void Evaluator::multiply_hessian(Index lane, double weight, const Vector& v, Vector& product) {
  if (!expanded_.contains(lane)) ++counts_.products;
  product = ask({Command::product, lane, weight, nullptr, &v}).evaluation.pullback;
}

HessianCost Evaluator::hessian_cost(Index lane) { return ask({Command::hessian_cost, lane}).cost; }

void Evaluator::assemble_hessian(Index lane, double weight, bool dense, Hessian& hessian,
                                 bool may_be_rough) {
  if (!expanded_.contains(lane)) ++counts_.products;
  Worker::Reply& reply = ask({.command = Command::hessian,
                              .lane = lane,
                              .number = weight,
                              .dense = dense,
                              .may_be_rough = may_be_rough});
  hessian.dense = std::move(reply.dense_hessian);
  if (dense) return;
  const std::vector<double>& numbers = reply.hessian_entries;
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
  const Worker::Reply& reply = ask({Command::smooth_at, 0, mu, &x});
  objective = reply.evaluation.objective;
  return reply.smoothed;
}

Smoothed Evaluator::smooth_again(double mu) { return ask({Command::smooth_again, 0, mu}).smoothed; }

void Evaluator::pull(double factor, Evaluation& result) {
  Evaluation& fresh = ask({Command::pull, 0, factor}).evaluation;
  fresh.objective = result.objective;
  std::swap(result, fresh);
}

}  // namespace sesqm
