// Solving again. Every member is collective, like the calls of solve.h, and throws on all ranks.
#pragma once

#include <mpi.h>

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "sesqm/options.h"
#include "sesqm/problem.h"
#include "sesqm/result.h"

namespace sesqm {

/// New numbers for a loaded problem, the same on every rank. Whatever is left out stays.
struct Update {
  std::optional<double> weight{};  ///< the regulariser's
  Array linear{};                  ///< the objective's
  Array lower{};                   ///< the domain's; a problem that had no domain gains a box
  Array upper{};
  std::map<std::string, Array> constant{};  ///< by block
  std::map<std::string, double> radius{};   ///< by block
};

/// Reads, partitions and packs a problem once, and then solves it any number of times. Only a
/// solve that has a checkpoint reads the problem's arrays again.
class Solver {
 public:
  /// `communicator` must stay valid while the solver is in use.
  explicit Solver(const Problem& problem, MPI_Comm communicator = MPI_COMM_NULL);
  /// Takes any file that load_problem() does.
  explicit Solver(const std::string& path, MPI_Comm communicator = MPI_COMM_NULL);
  Solver(Solver&& other) noexcept;
  Solver& operator=(Solver&& other) noexcept;
  /// Not collective.
  ~Solver();

  /// Starts from the last result, unless the options have a start. After `infeasible`, `unbounded`
  /// or `numerical_error` it starts from x0.
  Result solve(const Options& options = {});
  /// Solves at each weight of the regulariser in turn, best from the largest down. The limits hold
  /// for each solve, but the time limit for all; weights that it or a signal leaves unsolved have
  /// no result. The regulariser keeps the last weight.
  std::vector<Result> path(const std::vector<double>& weights, const Options& options = {});
  /// Throws InputError at a change that is not valid, and then makes none of them.
  void update(const Update& changes);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace sesqm
