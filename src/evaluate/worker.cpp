#include "evaluate/worker.h"

#include <algorithm>
#include <array>

namespace sesqm {

Worker::Worker(LocalProblem& local, const std::function<bool()>& stop_requested, double time_limit,
               double spent)
    : local_(local), services_(local) {
  local.team().together([&] {
    const Index variables = local.overview().variables;
    deadline_ = Deadline(stop_requested, time_limit, spent);
    combiner_.emplace(local.team(), variables);
    if (!local.team().leads()) point_.resize(variables);
  });
}

void Worker::share(Order& order) {
  Deadline::Stage stage = deadline_.stage();
  const auto broadcast = [&]<class... Field>(Field&... fields) {
    std::array words = {static_cast<double>(fields)...};
    local_.team().broadcast(words);
    const double* word = words.data();
    ((fields = static_cast<Field>(*word++)), ...);
  };
  auto& [first, second, third, fourth] = order.arguments.numbers;
  broadcast(order.request, order.protocol.reductions, order.protocol.answer,
            order.arguments.has_point, stage, first, second, third, fourth);
  deadline_.enter(stage);
}

void Worker::serve() {
  while (true) {
    Order order{.arguments = {.vectors = {&point_}}};
    share(order);
    times_.waiting += phase_.lap();
    if (order.request == Order::kFinish) return;
    execute(order);
  }
}

Signals Worker::issue(Order order) {
  const auto [reductions, answer, is_sweep] = order.protocol;
  if (answer != Protocol::none) deadline_.require(is_sweep ? sweep_seconds_ : 0);
  const Stopwatch clock;
  const Vector* const first = order.arguments.vectors[0];
  order.arguments.has_point = first != nullptr && first->size() == local_.overview().variables;
  times_.step += phase_.lap();
  share(order);
  if (order.request == Order::kFinish) return {};
  const Signals signals = execute(order);
  if (is_sweep) sweep_seconds_ = std::max(clock.seconds(), signals.abandoned ? sweep_seconds_ : 0);
  return signals;
}

// Nothing here can throw but the guarded work, so every rank reaches the same collective calls.
Signals Worker::execute(const Order& order) {
  const Team& team = local_.team();
  Guard& guard = local_.guard();
  // Rank 0 only sends it.
  if (order.arguments.has_point)
    team.broadcast(as_span(const_cast<Vector&>(*order.arguments.vectors[0])));
  times_.communication += phase_.lap();
  const auto [reductions, answer, is_sweep] = order.protocol;
  const Deadline::Scope scope(answer == Protocol::none ? nullptr : &deadline_);
  const auto work = [&] {
    if (guard.failure()) std::rethrow_exception(guard.failure());
    services_.carry_out(order.request, order.arguments);
  };
  if (reductions == Protocol::always ||
      (reductions == Protocol::of_blocks && local_.loaded().reduces())) {
    guard.keep(team.attempt(work));
  } else {
    guard.attempt(work);
  }
  const Signals signals =
      answer == Protocol::none ? Signals() : combine(answer == Protocol::vectors);
  times_.sweep += phase_.lap();
  return signals;
}

Signals Worker::combine(bool with_vectors) {
  Signals signals{.abandoned = local_.guard().forgive_abandonment()};
  local_.guard().attempt([&] { signals.stop = deadline_.poll(); });
  signals.failed = local_.guard().failure() != nullptr;
  const double worked = phase_.lap();
  const double behind = combiner_->combine(local_.found(), with_vectors, signals, worked);
  if (signals.stop) deadline_.note_stop();
  const double spent = phase_.lap();
  times_.sweep += worked;
  times_.waiting += std::min(behind, spent);
  times_.communication += spent - std::min(behind, spent);
  return signals;
}

}  // namespace sesqm
