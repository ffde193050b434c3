#pragma once

#include <optional>

#include "evaluate/combiner.h"
#include "evaluate/services.h"
#include "support/deadline.h"

namespace sesqm {

struct Order {
  static constexpr Index kFinish = -1;

  Index request = kFinish;
  Protocol protocol{Protocol::never, Protocol::none};
  Arguments arguments{};
};

/// Carries out rank 0's orders on one rank's share. Only rank 0 decides, so ranks cannot disagree.
/// An exception on a rank waits in its guard, until the next answer tells rank 0. An order that has
/// an answer may be abandoned at the deadline, and the run then goes on to its end.
class Worker {
 public:
  /// Collective. `spent` seconds of the time limit are already gone.
  Worker(LocalProblem& local, const std::function<bool()>& stop_requested,
         double time_limit = std::numeric_limits<double>::infinity(), double spent = 0);

  /// On the other ranks: follows orders until the one to finish.
  void serve();
  /// On rank 0: broadcasts an order, and does its own part. Only one with an answer has signals.
  Signals issue(Order order);

  LocalProblem& local() { return local_; }
  Services& services() { return services_; }
  /// The other ranks follow rank 0's stage.
  Deadline& deadline() { return deadline_; }
  const RankTimes& times() const { return times_; }

 private:
  /// Sends rank 0's order and stage to the others.
  void share(Order& order);
  Signals execute(const Order& order);
  Signals combine(bool with_vectors);

  LocalProblem& local_;
  Deadline deadline_;
  double sweep_seconds_ = 0;  ///< of the last sweep
  std::optional<Combiner> combiner_;
  Services services_;
  Vector point_;  ///< on the other ranks, that which came with the order
  Stopwatch phase_;
  RankTimes times_;
};

}  // namespace sesqm
