#pragma once

#include "methods/scaling.h"
#include "methods/workspace.h"

namespace sesqm {

/// Where and how one start begins.
struct StartPlan {
  Index number = 0;
  Vector x;
  double softness = 1;  ///< the first penalty weight, over the one as stiff as the objective
  bool warm = false;    ///< from the evaluator's kept multipliers
};

/// Checkpoints hold these by number.
enum class StartState {
  unused,
  running,
  solved,
  infeasible,
  unbounded,
  stalled,
  not_finite,
  ran_off,
  outrun,
  level  ///< violated rows have no slope
};

/// Plans the starts, and decides from their results whether another is worth its cost. Cost is
/// counted in work, not seconds, so the choice is reproducible.
class Starts {
 public:
  /// Where the first weight of a penalty matters, a few starts differ in that alone.
  Starts(const Workspace& workspace, bool varies_softness)
      : workspace_(workspace), varies_softness_(varies_softness) {}

  bool wants_another() const;
  StartPlan plan_next(const Scaling& scaling);
  void note_end(StartState state, double objective, double work);

  /// Forgets the starts that have not ended, but for so many. Returns whether there were others.
  bool drop_unfinished(Index kept) {
    return std::exchange(begun_, ended() + kept) > ended() + kept;
  }
  Index begun() const { return begun_; }
  Index ended() const { return std::ssize(endings_); }
  Index count_of(StartState state) const;
  /// A line for the summary, if there was more than one.
  std::string describe() const;

  void persist(const Archive& archive);

 private:
  Index fewest() const;
  Vector later_point(Index number, const Scaling& scaling);
  Vector random_point(std::mt19937_64& bits) const;

  const Workspace& workspace_;
  bool varies_softness_;
  Index begun_ = 0;
  double work_ = 0;
  std::vector<double> endings_;  ///< of StartState
  std::vector<double> minima_;   ///< the distinct objectives that were certified
};

}  // namespace sesqm
