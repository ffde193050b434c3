#pragma once

#include "evaluate/services.h"

namespace sesqm {

/// A service that evaluates the problem with the rows' tangents at one point in place of the rows,
/// each on its rank. The user's own terms of f are linearised too.
class LinearisedRows {
 public:
  /// Of linearise(), and of the two that evaluate the model.
  static constexpr Protocol kReading{Protocol::always, Protocol::vectors};
  static constexpr Protocol kModelling{Protocol::of_blocks, Protocol::vectors};

  explicit LinearisedRows(LocalProblem& local) : local_(local), tangents_(local.slices().size()) {}

  /// Evaluates with the centre as the multipliers. Of the rows with bounds of their own, it keeps
  /// those that have one or are within the distance of a bound, and scales them by their gradients.
  void linearise(const Vector& x, const Vector& scales, double distance, bool seeks_nonconvexity);
  /// Evaluates the model's merit, and reads only affine rows' data.
  void penalise(const Vector& x, double weight);
  /// Centres on the last multipliers, and evaluates all but f again with this weight.
  void recentre(double weight);
  void close() { std::ranges::fill(tangents_, nullptr); }

  /// Whether, since the last point of linearisation, a function was seen to bend as none in a
  /// convex problem can.
  bool saw_nonconvexity() const { return saw_nonconvexity_; }

 private:
  /// This rank's own terms of f that the user computes.
  struct KeptObjective {
    double value = 0;
    Vector gradient;
  };

  void look_for_nonconvexity(const KeptObjective& last, const Vector& scales);
  /// Lists the rows to read, and leaves their values in values_.
  std::vector<Row> read_rows(BlockSlice& slice, double distance);
  void look_for_nonconvexity(BlockSlice& slice, Tangents& last, Rows rows);
  /// How far a function of this value and slope may seem to bend over a move, through errors alone.
  double noise_in_bend(double value, double slope) const;
  void take_tangents(BlockSlice& slice, Rows rows, const Vector& scales, double distance,
                     Tangents& tangents);
  template <class Visit>
  void on_tangents(Visit visit);
  Evaluation& start_from_objective(const Vector& x);

  LocalProblem& local_;
  std::vector<std::shared_ptr<Tangents>> tangents_;  ///< by slice; none for an affine one
  KeptObjective objective_;
  bool saw_nonconvexity_ = false;
  Vector anchor_;
  double anchor_norm_ = 0;  ///< these two are in scaled variables
  double length_ = 0;       ///< of the move to the anchor
  Vector move_;
  Vector values_;
};

}  // namespace sesqm
