#include <algorithm>
#include <array>

#include "evaluator/screen.h"
#include "evaluator/slice.h"

namespace sesqm {
namespace {

/// Rows whose multipliers each depend on their own value. All work follows the rows that screening
/// leaves, never the whole slice.
class RowSlice final : public Slice {
 public:
  RowSlice(RowMap map, const Interval& interval, Spread spread, bool spans, bool leads,
           bool screening)
      : Slice(std::move(map), std::move(spread), spans, leads),
        interval_(interval),
        screen_(map_, interval, screening) {}

  std::unique_ptr<Slice> clone() const override { return std::make_unique<RowSlice>(*this); }

  void penalise(const Vector& x, double weight, Evaluation& sum) override {
    clear_multipliers();
    sweep(x, 0, [&](size_t first, Rows rows) { weigh(first, rows, weight, sum); });
  }

  void reweigh(double weight, Evaluation& sum) override {
    clear_multipliers();
    each_tile(live_, [&](size_t first, Rows rows) { weigh(first, rows, weight, sum); });
  }

  void equilibrate(const Vector& x, ScalingPass& pass) override {
    map_.move_to(x);
    measure_rows(pass, nullptr);
  }

  void add_product(double weight, const Vector& v, Vector& sum) override {
    each_tile(multipliers_.rows, [&](size_t first, Rows rows) {
      slopes_.resize(rows.size());
      map_.derivative(rows, v, slopes_.data());
      for (size_t k = 0; k < rows.size(); ++k) slopes_[k] *= weight * square(scales_[rows[k]]);
      map_.add_pullback(rows, slopes_.data(), sum);
      map_.add_curvature(rows, &multipliers_.values[first], v, sum);
    });
  }

  double find_values(const Vector& x, double level) override {
    sweep(x, level, [](size_t, Rows) {});
    double h = -kInfinity;
    for (const double c : values_) h = worse(h, interval_.h(c));
    return h;
  }

  Excess excess(double level) override {
    Excess total;
    for (const double c : values_) interval_.add_excess(c, level, total);
    return owns_rows() ? total : Excess{};
  }

  double overshoot(double level) override {
    clear_multipliers();
    double squares = 0;
    for (size_t k = 0; k < live_.size(); ++k) {
      const double residual = interval_.residual(values_[k], level, squares);
      if (residual != 0) list(live_[k], residual);
    }
    return owns_rows() ? squares : 0;
  }

  void pull(double factor, Evaluation& sum) override {
    for (double& y : multipliers_.values) y *= factor;
    const Balance balance = add_given(sum);
    if (owns_rows()) sum.slack += balance.slack;
  }

  double lowest_level() const override { return interval_.lowest_level; }

  void certify(const Vector& x, Evaluation& sum) override {
    screen_.forget();
    sweep(x, 0, [](size_t, Rows) {});
    const Balance balance = add_given(sum);
    std::array sums = {balance.slack, balance.pairing};
    std::array maxima = {balance.wrong_sign, balance.largest};
    spread_.sum(sums);
    spread_.max(maxima);
    if (!leads_) return;
    sum.slack += interval_.is_ball() ? std::abs(sums[1]) : sums[0];
    sum.pairing += sums[1];
    sum.wrong_sign = worse(sum.wrong_sign, maxima[0] / std::max(1.0, maxima[1]));
  }

  std::vector<Violation> worst(size_t count) const override {
    std::vector<Violation> found;
    const double* value = values_.data();
    for (const RowRange& range : map_.held()) {
      for (Index row = range.begin; row < range.end && owns_rows(); ++row) {
        const double amount = interval_.h(*value++);
        if (!(amount > (found.size() < count ? 0 : found.back().amount))) continue;
        found.insert(std::ranges::upper_bound(found, amount, std::greater<>(), &Violation::amount),
                     {"", row, amount});
        found.resize(std::min(found.size(), count));
      }
    }
    return found;
  }

  void state_changed() override { screen_.forget(); }

 private:
  struct Balance {
    double slack = 0;
    double pairing = 0;
    double wrong_sign = 0;
    double largest = 0;
  };

  /// Visits the listed rows in tiles that stay in cache between their values and their gradients.
  /// The edges are fixed row numbers, so that screening cannot change the order of any sum.
  template <class Visit>
  void each_tile(Rows rows, Visit visit) const {
    const Index tile = map_.is_cut() || map_.is_opaque()
                           ? map_.rows()
                           : rows_in_cache(map_.rows(), map_.traits().bytes);
    for (size_t first = 0; first < rows.size();) {
      const Rows near = rows.subspan(first, std::min<size_t>(tile, rows.size() - first));
      const size_t count =
          std::ranges::lower_bound(near, (near[0] / tile + 1) * tile) - near.begin();
      visit(first, near.first(count));
      first += count;
    }
  }

  template <class AfterTile>
  void sweep(const Vector& x, double level, AfterTile after_tile) {
    map_.move_to(x);
    screen_.select(x, level, map_, live_);
    values_.resize(live_.size());
    each_tile(live_, [&](size_t first, Rows rows) {
      map_.values(rows, &values_[first]);
      screen_.record(rows, &values_[first], centre_, map_);
      after_tile(first, rows);
    });
  }

  void clear_multipliers() {
    multipliers_.rows.clear();
    multipliers_.values.clear();
    // Untouched pages cost nothing, and the lists then never move.
    multipliers_.rows.reserve(map_.rows());
    multipliers_.values.reserve(map_.rows());
  }

  void list(Row row, double y) {
    multipliers_.rows.push_back(row);
    multipliers_.values.push_back(y);
  }

  void weigh(size_t first, Rows rows, double weight, Evaluation& sum) {
    const size_t listed = multipliers_.rows.size();
    Evaluation unheard;
    Evaluation& figures = owns_rows() ? sum : unheard;
    for (size_t k = first; k < first + rows.size(); ++k) {
      if (!(interval_.h(values_[k]) < 0) || centre_[live_[k]] != 0) {
        weigh_row(live_[k], values_[k], weight, figures);
      }
    }
    map_.add_pullback(Rows(multipliers_.rows).subspan(listed), multipliers_.values.data() + listed,
                      sum.pullback);
  }

  void weigh_row(Row row, double c, double weight, Evaluation& sum) {
    const double scale = scales_[row];
    const double stiffness = weight * scale * scale;
    const double centre = centre_[row];
    const double z = c + centre / stiffness;
    // The shift is (y - centre) / stiffness; this form of it keeps its digits when c is small.
    double shift = -centre / stiffness;
    double y = 0;
    if (!(interval_.h(z) < 0)) {
      shift = c - interval_.project(z);
      y = centre + stiffness * shift;
      if (interval_.wrong_sign(y) > 0) y = 0;
      list(row, y);
    }
    const double penalty = shift * (y + centre) / 2;
    sum.penalty += penalty;
    sum.magnitude += std::abs(penalty);
    sum.slack += std::abs(interval_.pairing(c, y));
    sum.pairing += interval_.pairing(c, y);
    sum.multiplier_squares += square(y / scale);
    sum.unrest += stiffness * shift * shift;
    add_violation(row, c, sum);
  }

  void add_violation(Row row, double c, Evaluation& sum) const {
    const double h = interval_.h(c);
    if (h <= 0) return;
    sum.violation = worse(sum.violation, h);
    sum.scaled_violation = worse(sum.scaled_violation, h * scales_[row]);
  }

  /// Adds the violations and the pullback of the multipliers as they are, whose rows must be live.
  Balance add_given(Evaluation& sum) {
    Balance balance;
    size_t listed = 0;
    for (size_t k = 0; k < live_.size(); ++k) {
      add_violation(live_[k], values_[k], sum);
      if (listed == multipliers_.rows.size() || multipliers_.rows[listed] != live_[k]) continue;
      const double y = multipliers_.values[listed++];
      balance.slack += std::abs(interval_.pairing(values_[k], y));
      balance.pairing += interval_.pairing(values_[k], y);
      balance.wrong_sign = std::max(balance.wrong_sign, interval_.wrong_sign(y));
      if (owns_rows()) sum.multiplier_squares += square(y / scales_[live_[k]]);
      balance.largest = std::max(balance.largest, std::abs(y));
    }
    map_.add_pullback(multipliers_.rows, multipliers_.values.data(), sum.pullback);
    return balance;
  }

  void add_outer_products(double weight, SparseRow& scratch, HessianSum& sum) override {
    for (const Row row : multipliers_.rows) {
      map_.gradient(row, scratch);
      sum.add_outer(scratch, weight * square(scales_[row]));
    }
  }

  void add_outer_cost(Index variables, HessianCost& cost) const override {
    for (const Row row : multipliers_.rows) {
      cost.entries +=
          square(static_cast<double>(std::min(variables, map_.gradient_entries(row)))) / 2;
    }
  }

  Interval interval_;
  Screen screen_;
  std::vector<Row> live_;
  std::vector<double> values_;  ///< of the live rows
  std::vector<double> slopes_;
};

}  // namespace

std::unique_ptr<Slice> make_row_slice(RowMap map, const Interval& interval, Spread spread,
                                      bool spans, bool leads, bool screening) {
  return std::make_unique<RowSlice>(std::move(map), interval, std::move(spread), spans, leads,
                                    screening);
}

}  // namespace sesqm
