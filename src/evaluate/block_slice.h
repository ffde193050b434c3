#pragma once

#include "evaluate/evaluation.h"
#include "evaluate/held_block.h"

namespace sesqm {

/// Multipliers, of which the rows that are not listed are zero.
struct ListedMultipliers {
  std::vector<Row> rows;
  std::vector<double> values;

  Vector dense(Index size) const;
  /// The same into a vector that has its size.
  void expand(Vector& dense) const;
  void assign(const Vector& dense);
  /// Empties the lists, with room for `most` rows.
  void clear(Index most);
  void append(Row row, double y) {
    rows.push_back(row);
    values.push_back(y);
  }
};

/// One pass of equilibration.
struct ScalingPass {
  const Vector& variable_scales;
  Vector& column_squares;  ///< gains those of the Jacobian with its rows scaled
  SparseRow& gradient;     ///< scratch
};

/// This rank's rows of one block, with their multipliers, for one start. Row i has the penalty
/// weight `weight * scale_i^2`. For a block that spans ranks, any member may be collective.
class BlockSlice {
 public:
  virtual ~BlockSlice() = default;

  // The recentred method.
  /// Values, multipliers and gradient in one sweep.
  virtual void penalise(const Vector& x, double weight, Evaluation& sum) = 0;
  /// The same from the last values, after the weight or the centre has changed.
  virtual void reweigh(double weight, Evaluation& sum) = 0;
  void recentre() { centre_ = multipliers_; }
  /// Sets the row scales from the gradients at x.
  virtual void equilibrate(const Vector& x, ScalingPass& pass) = 0;
  /// The Hessian of the penalty at the last point.
  virtual void add_product(double weight, const Vector& v, Vector& sum) = 0;
  /// With no weight, that of y'c alone.
  void add_hessian(double weight, SparseRow& scratch, HessianSum& sum);
  void add_hessian_cost(Index variables, HessianCost& cost) const;

  // The paper's method. Numbers that every rank of a block knows are returned on one alone.
  /// Returns h, over the rows that may reach `level`.
  virtual double find_values(const Vector& x, double level) = 0;
  virtual Excess excess(double level) = 0;
  /// Returns the squared distance to {h <= level}, and takes its half-gradient as the multipliers.
  virtual double overshoot(double level) = 0;
  /// Scales the multipliers, and adds their pullback and residuals.
  virtual void pull(double factor, Evaluation& sum) = 0;
  virtual double lowest_level() const = 0;
  virtual double steepness() const { return 1; }

  /// A full sweep with the multipliers as they are.
  virtual void certify(const Vector& x, Evaluation& sum) = 0;
  /// After certify(): this rank's largest violations, by the block's own row numbers.
  virtual std::vector<Violation> worst(size_t count) const = 0;

  /// The state that a checkpoint holds. After changing it, call state_changed().
  ListedMultipliers& centre() { return centre_; }
  Vector& scales() { return scales_; }
  virtual void state_changed() = 0;
  ListedMultipliers& multipliers() { return multipliers_; }

  BlockFunction& function() { return function_; }
  const SetPart& set() const { return held_.set; }
  const Spread& spread() const { return spread_; }
  /// Whether other ranks hold other rows.
  bool spans() const { return held_.spans; }
  /// Whether this rank speaks for the block as a whole.
  bool leads() const { return held_.leads; }
  /// False where another rank holds the same rows and speaks for them.
  bool owns_rows() const { return !function_.is_cut() || leads(); }
  /// Beyond the data, in bytes that could be streamed in that time.
  virtual double set_work() const { return 0; }
  /// CoupledSet::is_estimated().
  virtual bool is_estimated() const { return false; }

 protected:
  explicit BlockSlice(const HeldBlock& held);

  /// These two are for a slice whose Hessian need not be formed from products.
  virtual void add_outer_products(double weight, SparseRow& scratch, HessianSum& sum) = 0;
  virtual void add_outer_cost(Index variables, HessianCost& cost) const = 0;
  virtual bool hessian_spans() const { return function_.is_cut(); }

  /// Scales each row by the norm of its gradient, and adds to the pass's columns. `pool`, if given,
  /// may first rewrite the squared norms, which it finds in scales_.
  void measure_rows(ScalingPass& pass, const std::function<void()>& pool);

  /// So many rows stay in cache between their values and their gradients, or must come at once.
  Index rows_in_a_tile() const;

  /// Keeps the `count` largest violations, by the block's own row numbers, in `found`.
  void list_if_among_worst(Row row, double amount, size_t count,
                           std::vector<Violation>& found) const;

  const HeldBlock& held_;
  BlockFunction function_;
  const Spread& spread_;
  ListedMultipliers centre_;
  Vector scales_;
  ListedMultipliers multipliers_;

 private:
  void measure_stored_rows(ScalingPass& pass, const std::function<void()>& pool);
  void measure_long_rows(ScalingPass& pass);
  void finish_scales(const std::function<void()>& pool);
  void estimate_rows(ScalingPass& pass, const std::function<void()>& pool);
};

/// `held` must outlive the slice.
std::unique_ptr<BlockSlice> make_slice(const HeldBlock& held, bool screening);
std::unique_ptr<BlockSlice> make_interval_slice(const HeldBlock& held, bool screening);
std::unique_ptr<BlockSlice> make_piece_slice(const HeldBlock& held);
std::unique_ptr<BlockSlice> make_coupled_slice(const HeldBlock& held, bool screening);

/// BlockSlice::set_work() of a set in pieces.
double work_of_pieces(const SetPart& set);

}  // namespace sesqm
