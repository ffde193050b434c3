#pragma once

#include <algorithm>

#include "evaluate/combiner.h"
#include "evaluate/local_problem.h"

namespace sesqm {

/// A service that keeps the values and gradients of lane 0's rows at one point, each on its rank,
/// and evaluates f with those linear rows in place of the true ones. The user's own terms of f are
/// linearised too. It takes rows with bounds alone.
class LinearisedRows {
 public:
  explicit LinearisedRows(LocalProblem& local);

  /// The argument is x, the variables' scales, a distance, and whether to look for nonconvexity.
  /// Reads the rows that have a multiplier in the lane's centre or are within that distance of a
  /// bound, and evaluates with those multipliers.
  void linearise(const Vector& argument);
  /// The argument is x and a penalty weight. Evaluates the model's merit, and reads no row's data.
  void penalise(const Vector& argument);
  /// Centres on the last multipliers, and evaluates all but f again with this weight.
  void recentre(const Vector& weight);
  /// Makes the last multipliers the lane's centre.
  void adopt(const Vector& /*nothing*/);

  Evaluation& found() { return found_; }
  /// The share of the way from the last point of linearisation over which the rows stayed nearly
  /// linear, or at least held. It may exceed 1.
  double trusted_share() const { return trusted_share_; }
  /// Whether, on that way, a function was seen to bend as none in a convex problem can.
  bool saw_nonconvexity() const { return saw_nonconvexity_; }

 private:
  /// Of one slice.
  struct KeptRows {
    std::vector<Row> rows;
    Vector values;
    Vector modelled;            ///< the linear rows' values at the model's last point
    Eigen::MatrixXd gradients;  ///< a column for each row
    Vector norms;               ///< of those, in scaled variables
    Vector centre;
    Vector multipliers;

    /// -1 if it is not kept.
    Index place_of(Row row) const {
      const auto found = std::ranges::lower_bound(rows, row);
      return found != rows.end() && *found == row ? found - rows.begin() : -1;
    }
    /// Where a gradient vanishes, that which was measured nearby stands in.
    double scale(BlockSlice& slice, Index k) const {
      return norms[k] > 0 ? 1 / norms[k] : slice.scales()[rows[k]];
    }
  };

  /// This rank's own terms of f that the user computes.
  struct KeptObjective {
    double value = 0;
    Vector gradient;
  };

  void look_for_nonconvexity(const KeptObjective& last, const Vector& scales, double length);
  /// Lists the rows to keep, and leaves their values in values_.
  std::vector<Row> choose_rows(BlockSlice& slice, double distance);
  void judge_move(BlockSlice& slice, const KeptRows& last, Rows rows, double length);
  void look_for_nonconvexity(BlockSlice& slice, KeptRows& last, Rows rows, double length);
  /// How far a function of this value and slope may seem to bend over a move, through errors alone.
  double noise_in_bend(double value, double slope, double length) const;
  void keep_gradients(BlockSlice& slice, const Vector& scales, KeptRows& kept);
  /// Finds the modelled values, at the end of move_.
  void model_values(BlockSlice& slice, KeptRows& kept);
  /// Finds the multipliers of those values, and adds their penalty to found_.
  void weigh(BlockSlice& slice, KeptRows& kept, double weight);
  /// Adds what the rows' values and multipliers give to found_.
  void account(BlockSlice& slice, const KeptRows& kept, const Vector& values);
  void clear_found();
  void start_from_objective(const Vector& x);
  void join();

  LocalProblem& local_;
  const std::vector<std::unique_ptr<BlockSlice>>& slices_;
  std::vector<KeptRows> kept_;
  KeptObjective objective_;
  Combiner combiner_;
  double trusted_share_ = kInfinity;
  bool saw_nonconvexity_ = false;
  Vector anchor_;
  double anchor_norm_ = 0;  ///< in scaled variables
  Vector point_;
  Vector move_;
  Vector values_;
  Evaluation found_;
};

}  // namespace sesqm
