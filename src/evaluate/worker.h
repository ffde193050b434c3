#pragma once

#include <optional>

#include "evaluate/combiner.h"
#include "evaluate/services.h"
#include "evaluate/smoothed_max.h"
#include "support/deadline.h"

namespace sesqm {

/// Evaluator documents these.
enum class Command {
  finish,
  open_lanes,
  move,
  read_together,
  expand,
  penalise,
  reweigh,
  certify,
  objective,
  recentre,
  clear_centre,
  keep,
  recall,
  set_variable_scales,
  objective_diagonal,
  equilibrate,
  product,
  hessian_cost,
  hessian,
  smooth_at,
  smooth_again,
  pull,
  request,
};

struct Order {
  Command command = Command::finish;
  Index lane = 0;
  double number = 0;
  const Vector* point = nullptr;      ///< the lane moves there first
  const Vector* direction = nullptr;  ///< in place of a point
  bool dense = false;                 ///< these two are of a Hessian
  bool may_be_rough = false;
  Arguments arguments{};  ///< of a request, whose number is `lane`
};

/// Carries out rank 0's orders on one rank's share. Only rank 0 decides, so ranks cannot disagree.
/// An exception on a rank waits in its guard, until the next answer tells rank 0. An order that has
/// an answer may be abandoned at the deadline, and the run then goes on to its end.
class Worker {
 public:
  /// What the orders leave, summed over the ranks.
  struct Reply {
    Evaluation evaluation;
    Smoothed smoothed;
    HessianCost cost;
    Eigen::MatrixXd dense_hessian;        ///< on rank 0
    std::vector<double> hessian_entries;  ///< on rank 0
    Signals signals;
  };

  /// Collective. `spent` seconds of the time limit are already gone.
  Worker(LocalProblem& local, const std::function<bool()>& stop_requested,
         double time_limit = std::numeric_limits<double>::infinity(), double spent = 0);

  /// On the other ranks: follows orders until rank 0 says `finish`.
  void serve();
  /// On rank 0: broadcasts an order, and does its own part.
  Reply& issue(const Order& order);

  LocalProblem& local() { return local_; }
  Services& services() { return services_; }
  /// The other ranks follow rank 0's stage.
  Deadline& deadline() { return deadline_; }
  const RankTimes& times() const { return times_; }

 private:
  void execute(const Order& order);
  void carry_out(const Order& order);
  void use_expansions(const Order& order, bool in_use);
  void sweep(const Order& order);
  void change_multipliers(const Order& order);
  void read_together(Index lanes);
  void multiply_hessian(const Order& order);
  void find_hessian_cost(const Order& order);
  void assemble_hessian(const Order& order);
  void smooth(const Order& order);
  void start_from_zero();
  void combine(bool with_vectors);

  LocalProblem& local_;
  Deadline deadline_;
  double sweep_seconds_ = 0;  ///< of the last order with a point and an answer
  std::optional<Combiner> combiner_;
  SmoothedMax smoothed_max_;
  Services services_;
  Vector sent_;  ///< the point or direction that came with the order
  Vector variable_scales_;
  SparseRow scratch_;
  Reply reply_;
  Stopwatch phase_;
  RankTimes times_;
};

}  // namespace sesqm
