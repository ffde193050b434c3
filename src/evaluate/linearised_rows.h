#pragma once

#include <algorithm>

#include "evaluate/row_penalty.h"
#include "evaluate/services.h"

namespace sesqm {

/// Whether a model holds all of that slice, and not just the rows near their bounds. It does if the
/// rows are tied together, or are affine and so need no copy.
bool is_modelled_whole(LocalProblem& local, size_t slice);

/// A service that keeps the values and gradients of the rows at one point, each on its rank,
/// and evaluates f with those linear rows in place of the true ones. The user's own terms of f are
/// linearised too.
class LinearisedRows {
 public:
  /// Of linearise(), and of the two that evaluate the model.
  static constexpr Protocol kReading{Protocol::always, Protocol::vectors};
  static constexpr Protocol kModelling{Protocol::of_blocks, Protocol::vectors};

  explicit LinearisedRows(LocalProblem& local);

  /// Reads the rows that have a multiplier in the centre or are within the distance of a
  /// bound, and evaluates with those multipliers.
  void linearise(const Vector& x, const Vector& scales, double distance, bool seeks_nonconvexity);
  /// Evaluates the model's merit, and reads only affine rows' data.
  void penalise(const Vector& x, double weight);
  /// Centres on the last multipliers, and evaluates all but f again with this weight.
  void recentre(double weight);
  /// Makes the last multipliers the centre.
  void adopt();

  /// Whether, since the last point of linearisation, a function was seen to bend as none in a
  /// convex problem can.
  bool saw_nonconvexity() const { return saw_nonconvexity_; }

 private:
  /// Of one slice.
  struct KeptRows {
    explicit KeptRows(BlockSlice& own) : slice(own) {}

    BlockSlice& slice;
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
    RowValue at(Index k, double value) const {
      return {rows[k], value, norms[k] > 0 ? 1 / norms[k] : slice.scales()[rows[k]]};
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
  void look_for_nonconvexity(KeptRows& last, Rows rows, double length);
  /// How far a function of this value and slope may seem to bend over a move, through errors alone.
  double noise_in_bend(double value, double slope, double length) const;
  void keep_gradients(const Vector& scales, KeptRows& kept);
  /// Finds the modelled values, at the end of move_.
  void model_values(KeptRows& kept);
  /// Finds the multipliers of those values, and adds their penalty to found_.
  void weigh(KeptRows& kept, double weight);
  /// Adds to found_ what the true values give with the centre's multipliers.
  void add_centre(KeptRows& kept);
  void add_pullback(const KeptRows& kept);
  /// Visits the slices that are modelled whole, while their functions are the model's.
  template <class Visit>
  void on_tangents(Visit visit);
  void start_from_objective(const Vector& x);

  LocalProblem& local_;
  std::vector<KeptRows> kept_;
  std::vector<BlockSlice*> whole_;
  KeptObjective objective_;
  bool saw_nonconvexity_ = false;
  Vector anchor_;
  double anchor_norm_ = 0;  ///< in scaled variables
  Vector point_;
  Vector move_;
  Vector values_;
  Evaluation& found_;
};

}  // namespace sesqm
