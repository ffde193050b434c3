#pragma once

#include "evaluate/evaluator.h"
#include "io/checkpoint.h"

namespace sesqm {

/// The service that writes and reads a run's checkpoints: rank 0's state, with the centres, row
/// scales and kept multipliers of all ranks.
class Checkpoints {
 public:
  explicit Checkpoints(LocalProblem& local) : local_(local) {}

  /// Collective, and before the members below. It reads all of the problem's arrays.
  void choose_file(const std::string& path, const std::string& method);
  /// Collective. Returns rank 0's state, or nothing if there is no such file, or its run had not
  /// got through its start.
  std::optional<NamedNumbers> restore();

  // These two are SaveState's, on rank 0 while the others serve.
  void hold(Evaluator& evaluator, NamedNumbers state);
  std::string write(Evaluator& evaluator);

 private:
  /// A run between two iterations. It is empty for one that has not begun.
  struct Snapshot {
    NamedNumbers state;
    /// By name and slice.
    std::vector<std::pair<std::string, std::vector<Vector>>> rows;
  };

  void hold_together();
  void write_together();

  LocalProblem& local_;
  std::string path_;
  CheckpointIdentity identity_;
  std::optional<Snapshot> unwritten_ = Snapshot();
  std::string error_;
};

}  // namespace sesqm
