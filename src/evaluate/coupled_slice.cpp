#include <algorithm>
#include <array>
#include <numeric>

#include "evaluate/row_penalty.h"
#include "evaluate/tail_rows.h"
#include "support/deadline.h"

namespace sesqm {
namespace {

/// A cone or a ball: all values first, then the projection, then the gradient. Its rows share a
/// scale.
class CoupledSlice final : public BlockSlice {
 public:
  CoupledSlice(const HeldBlock& held, bool screening)
      : BlockSlice(held),
        set_(make_coupled_set(held.set.description(), spread_)),
        rows_(function_.rows()),
        values_(function_.rows()),
        shifted_(Vector::Zero(function_.rows())) {
    std::iota(rows_.begin(), rows_.end(), 0);
    if (set_->tail()) tail_rows_.emplace(function_, held.set, screening);
  }

  void penalise(const Vector& x, double weight, Evaluation& sum) override {
    if (tail_rows_) {
      tail_rows_->read(x, function_);
    } else {
      evaluate(x);
      h_ = set_->h(values_);
    }
    reweigh(weight, sum);
  }

  void reweigh(double weight, Evaluation& sum) override {
    const double stiffness = weight * square(scale_);
    const double squares = tail_rows_ ? project_tail(stiffness) : project(stiffness);
    const double centre_squares = scratch_.dot(listed_centre_);
    // y is normal to the set at the nearest point, so its pairing with that point is the support.
    scratch_ = y_;
    set_->to_primal(scratch_);
    y_ *= stiffness;
    scratch_ = values_ - (shifted_ - scratch_);
    std::array sums = {centre_squares, y_.dot(scratch_), scratch_.dot(y_ - listed_centre_)};
    spread_.sum(sums);
    // With a price that point may lie outside the ball.
    if (set().is_priced()) {
      sums[1] = spread_.sum_of(y_.dot(values_)) - set().description().radius * set_->dual_norm(y_);
    }
    take_multipliers(sum);
    if (!leads()) return;
    const double paid = add_figures(sums[1], sum);
    sum.penalty += (squares - sums[0]) / 2 - paid;
    sum.magnitude += squares + sums[0] + paid;
    sum.dual_gain += std::abs(sums[2]);
  }

  void equilibrate(const Vector& x, ScalingPass& pass) override {
    function_.move_to(x);
    measure_rows(pass, [&] {
      std::array sums = {scales_.sum(), static_cast<double>((scales_.array() > 0).count())};
      spread_.sum(sums);
      scales_.setConstant(set_->summands() * sums[0] / std::max(sums[1], 1.0));
    });
    state_changed();
  }

  void add_product(double weight, const Vector& v, Vector& sum) override {
    scratch_.resize(std::ssize(rows_));
    function_.derivative(rows_, v, scratch_.data());
    set_->differentiate(shifted_, scratch_);
    scratch_ *= weight * square(scale_);
    function_.add_pullback(rows_, scratch_.data(), sum);
    function_.add_curvature(multipliers_.rows, multipliers_.values.data(), v, sum);
  }

  double find_values(const Vector& x, double /*level*/) override {
    evaluate(x);
    return h_ = set_->analyse(values_);
  }

  Excess excess(double level) override {
    const Excess total = set_->excess(values_, level);
    return leads() ? total : Excess{};
  }

  double overshoot(double level) override {
    const double squares = set_->residual(values_, level, y_);
    return leads() ? squares : 0;
  }

  void pull(double factor, Evaluation& sum) override {
    y_ *= factor;
    take_multipliers(sum);
    const double pairing = set_->pairing(values_, y_);
    if (leads()) add_figures(pairing, sum);
  }

  double lowest_level() const override { return set_->lowest_level(); }
  double steepness() const override { return set_->steepness(); }

  void certify(const Vector& x, Evaluation& sum) override {
    evaluate(x);
    h_ = set_->h(values_);
    y_ = multipliers_.dense(function_.rows());
    pull(1, sum);
    const double largest = spread_.max_of(largest_magnitude(y_));
    double wrong = set_->wrong_sign(values_, y_);
    if (set().is_priced()) wrong = worse(wrong, set_->dual_norm(y_) - set().price(0));
    sum.wrong_sign = worse(sum.wrong_sign, wrong / std::max(1.0, largest));
  }

  std::vector<Violation> worst(size_t /*count*/) const override {
    if (leads() && h_ > 0 && !set().is_priced()) return {{"", -1, h_}};
    return {};
  }

  void state_changed() override {
    scale_ = spread_.max_of(largest_magnitude(scales_));
    if (tail_rows_) tail_rows_->forget();
  }
  double set_work() const override { return set_->work(); }
  bool is_estimated() const override { return set_->is_estimated(); }

 private:
  /// Lists all rows.
  void evaluate(const Vector& x) {
    if (tail_rows_) {
      tail_rows_->forget();
      tail_rows_->read(x, function_);
      tail_rows_->list(-kInfinity, {}, function_, rows_, values_);
    } else {
      function_.move_to(x);
      function_.values(rows_, values_.data());
    }
    shifted_.conservativeResizeLike(Vector::Zero(values_.size()));
  }

  /// Leaves the shift in `scratch_`, and the residual in `y_`. Returns twice the penalty's part
  /// that depends on x.
  double project(double stiffness) {
    listed_centre_.setZero(values_.size());
    for (size_t k = 0, at = 0; k < centre_.rows.size(); ++k) {
      while (rows_[at] != centre_.rows[k]) ++at;
      listed_centre_[at] = centre_.values[k];
    }
    scratch_ = listed_centre_ / stiffness;
    set_->to_primal(scratch_);
    shifted_ = values_ + scratch_;
    set_->set_cap(set().price(0) / stiffness);
    set_->analyse(shifted_);
    return stiffness * set_->residual(shifted_, 0, y_);
  }

  /// The same on the rows that reach the floor, if those turn out to be enough.
  double project_tail(double stiffness) {
    // In widths of the tail. A lower floor would list more rows, and a higher one fail more often.
    constexpr double kDepth = 0.5;
    constexpr double kBeyondRounding = 1e-3;
    tail_rows_->list(-kInfinity, centre_, function_, rows_, values_);
    h_ = set_->h(values_);
    const auto [of_values, width] = set_->tail().value();
    if (!tail_rows_->reach_down_to(of_values)) return project_tail(stiffness);
    const double squares = project(stiffness);
    const double least = std::min(of_values, set_->tail().value().least);
    const double needed = least - kBeyondRounding * width;
    if (!tail_rows_->reach_down_to(needed)) return project_tail(stiffness);
    // The floor depends on earlier points, and must leave no trace in the rounding of a sum.
    const size_t listed = rows_.size();
    tail_rows_->list(needed, centre_, function_, rows_, values_);
    tail_rows_->settle(least - kDepth * width, centre_, function_);
    if (spread_.max_of(rows_.size() < listed ? 1 : 0) == 0) return squares;
    h_ = set_->h(values_);
    return project(stiffness);
  }

  void take_multipliers(Evaluation& sum) {
    check_deadline();
    multipliers_.assign(y_);
    for (Row& row : multipliers_.rows) row = rows_[row];
    check_deadline();
    if (owns_rows()) sum.multiplier_squares += y_.squaredNorm() / square(scale_);
    function_.add_pullback(multipliers_.rows, multipliers_.values.data(), sum.pullback);
  }

  /// Returns what the block pays.
  double add_figures(double pairing, Evaluation& sum) const {
    const double paid = add_violation(set(), 0, h_, scale_, sum);
    sum.slack += std::abs(paid - pairing);
    sum.pairing += pairing;
    return paid;
  }

  bool hessian_spans() const override {
    return function_.is_cut() || (spans() && !set_->derivative({}, 0));
  }

  /// Far from the answer nearly all rows bend the penalty. Where they are dense, so many for each
  /// variable give its Hessian to about a fifth.
  double most_rows_for(const HessianSum& sum) const {
    constexpr double kRowsPerVariable = 100;
    const auto width = static_cast<double>(sum.variables());
    const bool is_dense = function_.traits().bytes >= sizeof(float) * width * function_.rows();
    return is_dense && sum.precision() == Precision::sampled ? kRowsPerVariable * width : kInfinity;
  }

  void add_outer_products(double weight, SparseRow& scratch, HessianSum& sum) override {
    const double stiffness = weight * square(scale_);
    const std::optional<DiagonalPlusLowRank> matrix =
        set_->derivative(shifted_, most_rows_for(sum));
    if (!matrix) return add_sandwich(stiffness, scratch, sum);
    Vector pullback(sum.variables());
    for (size_t k = 0; k < rows_.size(); ++k) {
      if (const double share = matrix->diagonal[k]; share != 0)
        function_.add_outer(rows_[k], stiffness * share, scratch, sum);
    }
    for (const auto& [share, outer] : matrix->outers) {
      function_.add_pullback(rows_, outer.data(), pullback.setZero());
      spread_.sum(as_span(pullback));
      scratch.clear();
      scratch.add_dense(pullback.data());
      if (leads()) sum.add_outer(scratch, stiffness * share);
    }
  }

  void add_sandwich(double stiffness, SparseRow& scratch, HessianSum& sum) {
    if (multipliers_.rows.empty()) return;
    std::vector<int> columns;
    const Eigen::SparseMatrix<double> jacobian = jacobian_on_used_columns(scratch, columns);
    Eigen::MatrixXd product;
    set_->sandwich(shifted_, jacobian, product);
    for (Index j = 0; j < product.cols(); ++j) {
      for (Index i = j; i < product.rows(); ++i)
        sum.add(columns[i], columns[j], stiffness * product(i, j));
    }
  }

  Eigen::SparseMatrix<double> jacobian_on_used_columns(SparseRow& scratch,
                                                       std::vector<int>& columns) {
    std::vector<Eigen::Triplet<double>> entries;
    for (const Row row : rows_) {
      function_.gradient(row, scratch);
      for (const int j : scratch.columns()) entries.emplace_back(row, j, scratch[j]);
    }
    scratch.clear();
    for (const auto& entry : entries) scratch.add(entry.col(), 1);
    columns.assign(scratch.columns().begin(), scratch.columns().end());
    std::ranges::sort(columns);
    for (auto& entry : entries) {
      const auto place = std::ranges::lower_bound(columns, entry.col()) - columns.begin();
      entry = {entry.row(), static_cast<int>(place), entry.value()};
    }
    Eigen::SparseMatrix<double> jacobian(function_.rows(), std::ssize(columns));
    jacobian.setFromTriplets(entries.begin(), entries.end());
    return jacobian;
  }

  void add_outer_cost(Index variables, HessianCost& cost) const override {
    const auto length_of = [&](Row row) {
      return static_cast<double>(function_.gradient_entries(row));
    };
    const std::optional<DiagonalPlusLowRank> matrix = set_->derivative(shifted_, kInfinity);
    double entries = 0;
    for (const Row row : matrix ? multipliers_.rows : rows_) entries += length_of(row);
    for (size_t k = 0; matrix && k < rows_.size(); ++k) {
      if (matrix->diagonal[k] != 0) cost.entries += square(length_of(rows_[k])) / 2;
    }
    const double columns = std::min(entries, static_cast<double>(variables));
    cost.entries += square(columns) / 2;
    cost.work +=
        matrix ? 8 * entries
               : 100 * entries + columns * (columns * function_.rows() / 4 + set_->work() / 64);
  }

  std::unique_ptr<CoupledSet> set_;
  std::optional<TailRows> tail_rows_;
  std::vector<Row> rows_;  ///< that the set is given; the vectors below have an entry for each
  Vector values_;
  Vector listed_centre_;
  double h_ = 0;
  double scale_ = 1;
  Vector shifted_;  ///< the values, shifted by the centre
  Vector y_;
  Vector scratch_;
};

}  // namespace

std::unique_ptr<BlockSlice> make_coupled_slice(const HeldBlock& held, bool screening) {
  return std::make_unique<CoupledSlice>(held, screening);
}

}  // namespace sesqm
