#include "evaluate/worker.h"

#include <algorithm>
#include <array>
#include <bit>

namespace sesqm {
namespace {

/// An order without its vectors, which follow it.
struct OrderWords {
  double command;
  double lane;
  double number;
  double has_point;
  double has_direction;
  double dense;
  double may_be_rough;
  double stage;
  std::array<double, Arguments::kMost> arguments;
};

OrderWords broadcast_order(const Order& order, Deadline::Stage stage, const Team& team) {
  const auto word = [](auto value) { return static_cast<double>(value); };
  auto words = std::bit_cast<std::array<double, sizeof(OrderWords) / sizeof(double)>>(
      OrderWords{word(order.command), word(order.lane), order.number, word(order.point != nullptr),
                 word(order.direction != nullptr), word(order.dense), word(order.may_be_rough),
                 word(stage), order.arguments.numbers});
  team.broadcast(words);
  return std::bit_cast<OrderWords>(words);
}

/// Whether the work of an order makes collective calls. If so, each of them is also a roll call.
enum class Reductions {
  never,
  of_blocks,  ///< only where a block is cut, or its set spans ranks
  always,
};
/// What the allreduce at the end of an order joins, beside the ranks' signals.
enum class Answer { none, figures, vectors };

std::pair<Reductions, Answer> traits_of(Command command) {
  switch (command) {
    case Command::finish:
    case Command::open_lanes:
    case Command::move:
    case Command::read_together:
    case Command::expand:
    case Command::recentre:
    case Command::clear_centre:
    case Command::keep:
    case Command::set_variable_scales:
      return {Reductions::never, Answer::none};
    case Command::recall:
      return {Reductions::of_blocks, Answer::none};
    case Command::objective:
    case Command::objective_diagonal:
      return {Reductions::never, Answer::vectors};
    case Command::penalise:
    case Command::reweigh:
    case Command::equilibrate:
    case Command::product:
    case Command::pull:
      return {Reductions::of_blocks, Answer::vectors};
    case Command::certify:
      return {Reductions::always, Answer::vectors};
    case Command::hessian_cost:
    case Command::hessian:
    case Command::smooth_at:
    case Command::smooth_again:
    case Command::request:
      break;
  }
  return {Reductions::always, Answer::figures};
}

}  // namespace

Worker::Worker(LocalProblem& local, const std::function<bool()>& stop_requested, double time_limit,
               double spent)
    : local_(local), smoothed_max_(local), services_(local), scratch_(0) {
  local.team().together([&] {
    const Index variables = local.overview().variables;
    deadline_ = Deadline(stop_requested, time_limit, spent);
    combiner_.emplace(local.team(), variables);
    sent_.resize(variables);
    variable_scales_.setOnes(variables);
    scratch_ = SparseRow(variables);
    start_from_zero();
  });
}

void Worker::serve() {
  while (true) {
    const OrderWords words = broadcast_order({}, {}, local_.team());
    times_.waiting += phase_.lap();
    const Order order{.command = static_cast<Command>(words.command),
                      .lane = static_cast<Index>(words.lane),
                      .number = words.number,
                      .point = words.has_point != 0 ? &sent_ : nullptr,
                      .direction = words.has_direction != 0 ? &sent_ : nullptr,
                      .dense = words.dense != 0,
                      .may_be_rough = words.may_be_rough != 0,
                      .arguments = {words.arguments}};
    if (order.command == Command::finish) return;
    deadline_.enter(static_cast<Deadline::Stage>(words.stage));
    execute(order);
  }
}

Worker::Reply& Worker::issue(const Order& order) {
  const bool answers = traits_of(order.command).second != Answer::none;
  const bool sweeps = answers && order.point != nullptr;
  // A sweep may be one piece, as a call of the user's functions is.
  if (answers) deadline_.require(sweeps ? sweep_seconds_ : 0);
  const Stopwatch clock;
  if (order.point != nullptr) sent_ = *order.point;
  if (order.direction != nullptr) sent_ = *order.direction;
  times_.step += phase_.lap();
  broadcast_order(order, deadline_.stage(), local_.team());
  if (order.command != Command::finish) execute(order);
  if (sweeps)
    sweep_seconds_ = std::max(clock.seconds(), reply_.signals.abandoned ? sweep_seconds_ : 0);
  return reply_;
}

// Nothing here can throw but the guarded work, so every rank reaches the same collective calls.
void Worker::execute(const Order& order) {
  const Team& team = local_.team();
  Guard& guard = local_.guard();
  if (order.point != nullptr || order.direction != nullptr) team.broadcast(as_span(sent_));
  times_.communication += phase_.lap();
  const auto [reductions, answer] = traits_of(order.command);
  const Deadline::Scope scope(answer == Answer::none ? nullptr : &deadline_);
  reply_.signals.abandoned = false;
  const auto work = [&] {
    if (guard.failure()) std::rethrow_exception(guard.failure());
    if (order.point != nullptr) local_.lane(order.lane).x = sent_;
    use_expansions(order, true);
    try {
      carry_out(order);
    } catch (...) {
      // After an abandoned order, the judge is still to come.
      use_expansions(order, false);
      throw;
    }
    use_expansions(order, false);
  };
  if (reductions == Reductions::always ||
      (reductions == Reductions::of_blocks && local_.loaded().reduces())) {
    guard.keep(team.attempt(work));
  } else {
    guard.attempt(work);
  }
  if (answer != Answer::none) combine(answer == Answer::vectors);
  times_.sweep += phase_.lap();
}

// Only the orders that serve a step see them. The judge, and every service, reads the true rows.
void Worker::use_expansions(const Order& order, bool in_use) {
  constexpr std::array kOfSteps = {Command::penalise, Command::reweigh,      Command::equilibrate,
                                   Command::product,  Command::hessian_cost, Command::hessian};
  if (std::ranges::find(kOfSteps, order.command) == kOfSteps.end()) return;
  for (const auto& slice : local_.lane(order.lane).slices) slice->function().use_expansions(in_use);
}

void Worker::carry_out(const Order& order) {
  switch (order.command) {
    case Command::open_lanes:
      local_.lane(order.lane);
      break;
    case Command::read_together:
      return read_together(order.lane);
    case Command::expand:
      for (const auto& slice : local_.lane(order.lane).slices) {
        slice->function().expand(order.direction != nullptr ? sent_ : Vector());
      }
      break;
    case Command::set_variable_scales:
      variable_scales_ = sent_;
      break;
    case Command::recentre:
    case Command::clear_centre:
    case Command::keep:
    case Command::recall:
      return change_multipliers(order);
    case Command::penalise:
    case Command::reweigh:
    case Command::certify:
    case Command::objective:
    case Command::objective_diagonal:
    case Command::equilibrate:
      return sweep(order);
    case Command::product:
      return multiply_hessian(order);
    case Command::hessian_cost:
      return find_hessian_cost(order);
    case Command::hessian:
      return assemble_hessian(order);
    case Command::smooth_at:
    case Command::smooth_again:
    case Command::pull:
      return smooth(order);
    case Command::request:
      return services_.carry_out(order.lane, order.arguments);
    case Command::move:
    case Command::finish:
      break;
  }
}

void Worker::start_from_zero() {
  Evaluation& sum = reply_.evaluation;
  sum.objective = 0;
  sum.objective_gradient.setZero(sent_.size());
  sum.pullback.resize(sent_.size());
  sum.clear_constraints();
}

void Worker::combine(bool with_vectors) {
  Signals& signals = reply_.signals;
  signals.abandoned = local_.guard().forgive_abandonment();
  local_.guard().attempt([&] { signals.stop = deadline_.poll(); });
  signals.failed = local_.guard().failure() != nullptr;
  const double worked = phase_.lap();
  const double behind = combiner_->combine(reply_.evaluation, with_vectors, signals, worked);
  if (signals.stop) deadline_.note_stop();
  const double spent = phase_.lap();
  times_.sweep += worked;
  times_.waiting += std::min(behind, spent);
  times_.communication += spent - std::min(behind, spent);
}

void Worker::sweep(const Order& order) {
  start_from_zero();
  Evaluation& sum = reply_.evaluation;
  Lane& lane = local_.lane(order.lane);
  ScalingPass pass{variable_scales_, sum.pullback, scratch_};
  for (const auto& slice : lane.slices) {
    if (order.command == Command::penalise) slice->penalise(lane.x, order.number, sum);
    if (order.command == Command::reweigh) slice->reweigh(order.number, sum);
    if (order.command == Command::certify) slice->certify(lane.x, sum);
    if (order.command == Command::equilibrate) slice->equilibrate(lane.x, pass);
  }
  if (order.command == Command::objective_diagonal) {
    local_.objective().add_diagonal(sum.objective_gradient);
  } else if (order.command != Command::reweigh) {
    const Vector& x = order.command == Command::objective ? sent_ : lane.x;
    sum.objective = local_.objective().add_gradient(x, sum.objective_gradient) + sum.paid;
  }
}

void Worker::change_multipliers(const Order& order) {
  const auto& slices = local_.lane(order.lane).slices;
  for (size_t s = 0; s < slices.size(); ++s) {
    BlockSlice& slice = *slices[s];
    if (order.command == Command::recentre) slice.recentre();
    if (order.command == Command::clear_centre) slice.centre().clear(0);
    if (order.command == Command::keep) local_.kept()[s] = slice.multipliers();
    if (order.command == Command::recall) {
      slice.multipliers() = local_.kept()[s];
      slice.state_changed();
    }
  }
}

// The rows that were active at a lane's last point will almost all be needed at its next.
void Worker::read_together(Index lanes) {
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

void Worker::multiply_hessian(const Order& order) {
  start_from_zero();
  Lane& lane = local_.lane(order.lane);
  Vector& sum = reply_.evaluation.pullback;
  for (const auto& slice : lane.slices) slice->add_product(order.number, sent_, sum);
  local_.objective().add_product(lane.x, sent_, sum);
}

void Worker::find_hessian_cost(const Order& order) {
  Lane& lane = local_.lane(order.lane);
  HessianCost cost;
  for (const auto& slice : lane.slices) slice->add_hessian_cost(lane.x.size(), cost);
  local_.objective().add_hessian_cost(cost);
  std::array sums = {cost.entries, cost.work, cost.spared};
  local_.team().sum(sums);
  reply_.cost = {sums[0], sums[1], sums[2]};
}

void Worker::assemble_hessian(const Order& order) {
  Lane& lane = local_.lane(order.lane);
  HessianSum sum(lane.x.size(), order.dense, order.may_be_rough);
  for (const auto& slice : lane.slices) slice->add_hessian(order.number, scratch_, sum);
  local_.objective().add_hessian(lane.x, scratch_, sum);
  Eigen::MatrixXd& dense = sum.dense();
  times_.sweep += phase_.lap();
  local_.team().sum_to({dense.data(), static_cast<size_t>(dense.size())}, 0);
  if (!sum.is_dense()) reply_.hessian_entries = local_.team().gather(sum.entries());
  if (local_.team().leads()) reply_.dense_hessian = std::move(dense);
  times_.communication += phase_.lap();
}

// The objective's gradient stays on its ranks from the trial until `pull`, which only an accepted
// point gets.
void Worker::smooth(const Order& order) {
  Evaluation& sum = reply_.evaluation;
  Lane& lane = local_.lane(0);
  if (order.command == Command::pull) {
    sum.objective = 0;
    sum.clear_constraints();
    for (const auto& slice : lane.slices) slice->pull(order.number, sum);
    return;
  }
  if (order.command == Command::smooth_at) {
    start_from_zero();
    sum.objective = local_.objective().add_gradient(lane.x, sum.objective_gradient);
    smoothed_max_.find_values();
  }
  reply_.smoothed = smoothed_max_.smooth(order.number);
}

}  // namespace sesqm
