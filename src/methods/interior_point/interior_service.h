#pragma once

#include "methods/interior_point/path.h"
#include "transform/conic/estimate.h"
#include "transform/conic/soft_rows.h"

namespace sesqm::interior {

/// The paths that may be tried on a problem.
enum class Attempt {
  predictor_corrector,
  homogeneous,
  nearest_point,  ///< the homogeneous one without the objective, for a feasible point beside a ray
  filter_search,
};

/// What is put to zero, or onto a bound, in an iterate that is offered to the judge.
enum class Tidying {
  none,
  by_trend,  ///< the slacks and multipliers of rows and bounds that tend there
  by_size,   ///< beside those, any entry that is no more than mu leaves
};

/// Ways of solving less than the whole, each of which may be used where a later one may.
enum class Selecting {
  never,
  by_sample,       ///< among soft rows
  by_first_steps,  ///< from their point and multipliers
};

/// One rank's part in the interior-point step. Rank 0 decides what is asked, and reads the answers.
class InteriorService {
 public:
  explicit InteriorService(LocalProblem& local) : local_(local) {}

  // Requests.
  /// Finds the least that an iteration could cost.
  void estimate(Selecting allowed);
  void open(bool convex, const Vector& start);
  /// Builds the program, of a selection if that pays, and orders its system.
  void prepare();
  /// Builds it anew, with no path, if the iterate shows that the selection lacks something.
  void widen();
  /// Builds it anew, of the whole problem.
  void take_whole() { build({}); }
  void begin(Attempt attempt);
  void advance();
  /// Gives the rows the iterate's multipliers, and sets point().
  void offer_solution(Tidying tidying);
  /// The same for a proof that there is no feasible point.
  void offer_contradiction(Tidying tidying);
  /// Gathers the state and the layout of all ranks, for take_saved().
  void save();
  /// After open(), takes them up. An old checkpoint has no layout.
  void restore(Attempt attempt, const Vector& state, const Vector& layout);
  /// Frees the program.
  void release();

  // Answers.
  /// Of one iteration, in bytes that could be streamed meanwhile. Infinite if it cannot be taken.
  double work() const { return work_; }
  /// Of prepare().
  double analysis_work() const { return analysis_work_; }
  /// Whether the system is sparse, so that only its ordering tells how much it fills in.
  bool may_fill() const { return whole_ && whole_->is_sparse(); }
  /// How prepare() will select. If it does, estimate() has counted the work of several rounds.
  Selecting selecting() const { return selecting_; }
  const Selection& selection() const { return program_->selection(); }
  bool is_whole() const { return selection().is_whole(); }
  bool has_path() const { return path_ != nullptr; }
  bool is_quadratic() const { return program_->is_quadratic(); }
  bool is_polyhedral() const { return system_->is_polyhedral(); }
  const Standing& standing() const { return path_->standing(); }
  double user_objective() const;
  /// Points evaluated since this was last asked.
  Index take_evaluations() {
    return program_->evaluations() - std::exchange(counted_, program_->evaluations());
  }
  const Vector& point() const { return point_; }
  /// The iterate's direction from the origin, in the user's units.
  Vector heading() const { return program_->user_move(path_->iterate().v); }
  struct Saved {
    std::vector<double> state;
    std::vector<double> layout;  ///< by which another rank count can read the state
  };
  Saved take_saved() { return std::move(saved_); }

 private:
  void consider(Selecting way, double work, double analysis_work);
  /// Collective. They are found once.
  const std::shared_ptr<const conic::SoftRows>& soft_rows();
  void build(Selection selection);
  void open_path(Attempt attempt);
  Vector tidy_multipliers(Tidying tidying) const;
  Vector without_traces(const Vector& entries) const;

  LocalProblem& local_;
  bool convex_ = false;
  Vector start_;
  std::optional<conic::Estimate> whole_;  ///< if the step can take the problem
  std::shared_ptr<const conic::SoftRows> soft_;
  Selecting selecting_ = Selecting::never;
  double analysis_work_ = 0;
  double work_ = kInfinity;
  std::unique_ptr<Program> program_;
  std::unique_ptr<NewtonSystem> system_;
  std::unique_ptr<Path> path_;
  Index counted_ = 0;
  Vector point_;
  Saved saved_;
};

}  // namespace sesqm::interior
