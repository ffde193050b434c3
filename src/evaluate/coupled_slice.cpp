#include <algorithm>
#include <array>
#include <numeric>

#include "evaluate/block_slice.h"
#include "evaluate/row_penalty.h"
#include "support/deadline.h"

namespace sesqm {
namespace {

/// A cone or a ball: all values first, then the projection, then the gradient. Its rows share a
/// scale.
class CoupledSlice final : public BlockSlice {
 public:
  explicit CoupledSlice(const HeldBlock& held)
      : BlockSlice(held),
        set_(make_coupled_set(held.set.description(), spread_)),
        rows_(function_.rows()),
        values_(function_.rows()) {
    std::iota(rows_.begin(), rows_.end(), 0);
  }

  std::unique_ptr<BlockSlice> clone() const override {
    return std::make_unique<CoupledSlice>(held_);
  }

  void penalise(const Vector& x, double weight, Evaluation& sum) override {
    evaluate(x);
    h_ = set_->h(values_);
    reweigh(weight, sum);
  }

  void reweigh(double weight, Evaluation& sum) override {
    const double stiffness = weight * square(scale_);
    const Vector centre = centre_.dense(function_.rows());
    scratch_ = centre / stiffness;
    set_->to_primal(scratch_);
    shifted_ = values_ + scratch_;
    const double centre_squares = scratch_.dot(centre);
    set_->set_cap(set().price(0) / stiffness);
    set_->analyse(shifted_);
    const double squares = stiffness * set_->residual(shifted_, 0, y_);
    // y is normal to the set at the nearest point, so its pairing with that point is the support.
    scratch_ = y_;
    set_->to_primal(scratch_);
    y_ *= stiffness;
    scratch_ = values_ - (shifted_ - scratch_);
    std::array sums = {centre_squares, y_.dot(scratch_), scratch_.dot(y_ - centre)};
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
      scales_.setConstant(sums[0] / std::max(sums[1], 1.0));
    });
    state_changed();
  }

  void add_product(double weight, const Vector& v, Vector& sum) override {
    const Rows rows = bent_rows();
    slopes_.resize(rows.size());
    function_.derivative(rows, v, slopes_.data());
    scratch_.setZero(function_.rows());
    for (size_t k = 0; k < rows.size(); ++k) scratch_[rows[k]] = slopes_[k];
    set_->differentiate(shifted_, scratch_);
    for (size_t k = 0; k < rows.size(); ++k)
      slopes_[k] = scratch_[rows[k]] * (weight * square(scale_));
    function_.add_pullback(rows, slopes_.data(), sum);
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

  void state_changed() override { scale_ = spread_.max_of(largest_magnitude(scales_)); }
  double set_work() const override { return set_->work(); }
  bool is_estimated() const override { return set_->is_estimated(); }

 private:
  void evaluate(const Vector& x) {
    function_.move_to(x);
    function_.values(rows_, values_.data());
  }

  /// The rows in which the penalty may have curvature.
  Rows bent_rows() const { return set_->is_flat_where_slack() ? multipliers_.rows : rows_; }

  void take_multipliers(Evaluation& sum) {
    check_deadline();
    multipliers_.assign(y_);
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

  bool hessian_spans() const override { return spans() || function_.is_cut(); }

  void add_outer_products(double weight, SparseRow& scratch, HessianSum& sum) override {
    if (multipliers_.rows.empty()) return;
    std::vector<int> columns;
    const Eigen::SparseMatrix<double> jacobian = jacobian_on_used_columns(scratch, columns);
    Eigen::MatrixXd product;
    set_->sandwich(shifted_, jacobian, product);
    const double stiffness = weight * square(scale_);
    for (Index j = 0; j < product.cols(); ++j) {
      for (Index i = j; i < product.rows(); ++i)
        sum.add(columns[i], columns[j], stiffness * product(i, j));
    }
  }

  Eigen::SparseMatrix<double> jacobian_on_used_columns(SparseRow& scratch,
                                                       std::vector<int>& columns) {
    std::vector<Eigen::Triplet<double>> entries;
    for (const Row row : bent_rows()) {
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
    double entries = 0;
    for (const Row row : bent_rows())
      entries += static_cast<double>(function_.gradient_entries(row));
    const double columns = std::min(entries, static_cast<double>(variables));
    cost.entries += square(columns) / 2;
    cost.work += 100 * entries + columns * (columns * function_.rows() / 4 + set_->work() / 64);
  }

  std::unique_ptr<CoupledSet> set_;
  std::vector<Row> rows_;
  Vector values_;
  double h_ = 0;
  double scale_ = 1;
  Vector shifted_;  ///< the values, shifted by the centre
  Vector y_;
  Vector scratch_;
  std::vector<double> slopes_;
};

}  // namespace

std::unique_ptr<BlockSlice> make_coupled_slice(const HeldBlock& held) {
  return std::make_unique<CoupledSlice>(held);
}

}  // namespace sesqm
