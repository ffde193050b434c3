#pragma once

#include "methods/augmented_lagrangian/descent.h"

namespace sesqm {

/// Plans the starts, and decides from their results whether another is worth its cost. Cost is
/// counted in work, not seconds, so the choice is reproducible.
class Starts {
 public:
  explicit Starts(const Workspace& workspace);

  /// How many starts run side by side, sharing their sweeps.
  Index lanes() const;
  bool wants_another() const;
  StartPlan plan_next(const Scaling& scaling);
  void note_end(const Descent& descent);

  Index begun() const { return begun_; }
  Index count_of(Descent::State state) const;
  /// A line for the summary, if there was more than one.
  std::string describe() const;

  void persist(const Archive& archive);

 private:
  Index fewest() const;
  Vector later_point(Index number, const Scaling& scaling);
  Vector random_point(std::mt19937_64& bits) const;

  const Workspace& workspace_;
  Index begun_ = 0;
  double work_ = 0;
  std::vector<double> endings_;  ///< of Descent::State
  std::vector<double> minima_;   ///< the distinct objectives that were certified
};

}  // namespace sesqm
