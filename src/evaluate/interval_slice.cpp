#include <algorithm>
#include <array>

#include "evaluate/block_slice.h"
#include "evaluate/row_penalty.h"
#include "evaluate/screen.h"

namespace sesqm {
namespace {

/// Rows whose multipliers each depend on their own value. All work follows the rows that screening
/// leaves, never the whole slice.
class IntervalSlice final : public BlockSlice {
 public:
  IntervalSlice(const HeldBlock& held, bool screening)
      : BlockSlice(held), screen_(function_, held.set, screening) {}

  void penalise(const Vector& x, double weight, Evaluation& sum) override {
    multipliers_.clear(function_.rows());
    sweep(x, 0, {0, centre_.rows}, [&](size_t first) { weigh(first, weight, sum); });
  }

  void reweigh(double weight, Evaluation& sum) override {
    multipliers_.clear(function_.rows());
    weigh(0, weight, sum);
  }

  void equilibrate(const Vector& x, ScalingPass& pass) override {
    function_.move_to(x);
    measure_rows(pass, nullptr);
  }

  void add_product(double weight, const Vector& v, Vector& sum) override {
    const ListedMultipliers& bent = bent_rows();
    each_tile(bent.rows, [&](size_t first, Rows rows) {
      const double* y = &bent.values[first];
      slopes_.resize(rows.size());
      function_.derivative(rows, v, slopes_.data());
      for (size_t k = 0; k < rows.size(); ++k) {
        slopes_[k] *= is_at_price(set(), rows[k], y[k]) ? 0 : weight * square(scales_[rows[k]]);
      }
      function_.add_pullback(rows, slopes_.data(), sum);
      function_.add_curvature(rows, y, v, sum);
    });
  }

  double find_values(const Vector& x, double level) override {
    sweep(x, level, {-kInfinity, {}}, [](size_t) {});
    double h = -kInfinity;
    for (size_t k = 0; k < near_.size(); ++k) h = worse(h, h_of_near(k));
    return h;
  }

  Excess excess(double level) override {
    Excess total;
    for (size_t k = 0; k < near_.size(); ++k) {
      set().interval(near_[k]).add_excess(values_[k], level, total);
    }
    return owns_rows() ? total : Excess{};
  }

  double overshoot(double level) override {
    multipliers_.clear(function_.rows());
    double squares = 0;
    for (size_t k = 0; k < near_.size(); ++k) {
      const double residual = set().interval(near_[k]).residual(values_[k], level, squares);
      if (residual != 0) multipliers_.append(near_[k], residual);
    }
    return owns_rows() ? squares : 0;
  }

  void pull(double factor, Evaluation& sum) override {
    for (double& y : multipliers_.values) y *= factor;
    const Balance balance = add_given(sum);
    if (owns_rows()) sum.slack += balance.slack;
  }

  double lowest_level() const override { return set().common_interval().lowest_level; }

  void certify(const Vector& x, Evaluation& sum) override {
    screen_.forget();
    std::vector<Row> held;
    std::ranges::set_union(centre_.rows, multipliers_.rows, std::back_inserter(held));
    sweep(x, 0, {0, held}, [](size_t) {});
    const Balance balance = add_given(sum);
    const bool in_pieces = !set().piece_starts.empty();
    std::array sums = {in_pieces ? slack_by_pieces() : balance.slack, balance.pairing};
    std::array maxima = {balance.wrong_sign, balance.largest};
    spread_.sum(sums);
    spread_.max(maxima);
    if (!leads()) return;
    sum.slack += set().common_interval().is_ball() && !in_pieces ? std::abs(sums[1]) : sums[0];
    sum.pairing += sums[1];
    sum.wrong_sign = worse(sum.wrong_sign, maxima[0] / std::max(1.0, maxima[1]));
  }

  std::vector<Violation> worst(size_t count) const override {
    std::vector<Violation> found;
    for (size_t k = 0; k < near_.size() && owns_rows() && !set().is_priced(); ++k) {
      list_if_among_worst(near_[k], h_of_near(k), count, found);
    }
    return found;
  }

  void state_changed() override { screen_.forget(); }

 private:
  /// Which values of a sweep are kept: those whose h reaches `level`, and those of these rows.
  struct Wanted {
    double level;
    Rows rows;
  };

  struct Balance {
    double slack = 0;
    double pairing = 0;
    double wrong_sign = 0;
    double largest = 0;
  };

  /// Visits the listed rows in tiles that stay in cache between their values and their gradients.
  /// The edges are fixed row numbers, so that screening cannot change the order of any sum.
  /// Tiles are joined until they have `least` of a whole one's rows.
  template <class Visit>
  void each_tile(Rows rows, Visit visit, double least = 0) const {
    const Index tile = rows_in_a_tile();
    for (size_t first = 0; first < rows.size();) {
      const size_t last = std::min(first + static_cast<size_t>(least * tile), rows.size() - 1);
      const Rows ahead = rows.subspan(last, std::min<size_t>(tile, rows.size() - last));
      const size_t end =
          last + (std::ranges::lower_bound(ahead, (ahead[0] / tile + 1) * tile) - ahead.begin());
      visit(first, rows.subspan(first, end - first));
      first = end;
    }
  }

  /// After each tile, calls after_tile(the position of its first near row).
  template <class AfterTile>
  void sweep(const Vector& x, double level, Wanted wanted, AfterTile after_tile) {
    function_.move_to(x);
    screen_.select(x, level, function_, live_);
    clear_with_room(near_, function_.rows());
    clear_with_room(values_, function_.rows());
    const auto read = [&](size_t, Rows rows) {
      tile_values_.resize(std::max(tile_values_.size(), rows.size()));
      tile_h_.resize(tile_values_.size());
      function_.values(rows, tile_values_.data());
      set().measure(rows, tile_values_.data(), tile_h_.data());
      screen_.record(rows, tile_h_.data(), function_);
      const size_t first = near_.size();
      keep_near(rows, wanted);
      after_tile(first);
    };
    // Thinly spread rows are read many at a time, so that their fetches overlap.
    each_tile(live_, read, 0.5);
  }

  /// Keeps the wanted values of a tile, and drops its rows from the list of those wanted.
  void keep_near(Rows rows, Wanted& wanted) {
    size_t held = 0;
    Row next = wanted.rows.empty() ? -1 : wanted.rows.front();
    for (size_t k = 0; k < rows.size(); ++k) {
      if (rows[k] == next) {
        next = ++held < wanted.rows.size() ? wanted.rows[held] : -1;
      } else if (tile_h_[k] < wanted.level) {
        continue;
      }
      // Near rows lie far apart, and weighing one waits for its scale.
      __builtin_prefetch(&scales_[rows[k]]);
      near_.push_back(rows[k]);
      values_.push_back(tile_values_[k]);
    }
    screen_.hold(wanted.rows.first(held));
    wanted.rows = wanted.rows.subspan(held);
  }

  /// Finds the multipliers of the near rows from `first` on, and adds their pullback.
  void weigh(size_t first, double weight, Evaluation& sum) {
    if (first == near_.size()) return;
    const size_t listed = multipliers_.rows.size();
    Evaluation unheard;
    Evaluation& figures = owns_rows() ? sum : unheard;
    size_t next = std::ranges::lower_bound(centre_.rows, near_[first]) - centre_.rows.begin();
    for (size_t k = first; k < near_.size(); ++k) {
      const bool centred = next < centre_.rows.size() && centre_.rows[next] == near_[k];
      const RowValue at{near_[k], values_[k], scales_[near_[k]]};
      const double centre = centred ? centre_.values[next++] : 0;
      if (const auto y = add_penalty(set(), at, centre, weight, figures))
        multipliers_.append(near_[k], *y);
    }
    each_tile(Rows(multipliers_.rows).subspan(listed), [&](size_t at, Rows rows) {
      function_.add_pullback(rows, &multipliers_.values[listed + at], sum.pullback);
    });
  }

  double h_of_near(size_t k) const { return set().interval(near_[k]).h(values_[k]); }

  /// Adds the violations and the pullback of the multipliers as they are, whose rows must be near.
  Balance add_given(Evaluation& sum) {
    Evaluation unheard;
    Evaluation& figures = owns_rows() ? sum : unheard;
    Balance balance;
    size_t listed = 0;
    for (size_t k = 0; k < near_.size(); ++k) {
      const Row row = near_[k];
      const Interval interval = set().interval(row);
      const bool is_listed = listed < multipliers_.rows.size() && multipliers_.rows[listed] == row;
      const double y = is_listed ? multipliers_.values[listed++] : 0;
      const double pairing = is_listed ? interval.pairing(values_[k], y) : 0;
      const double paid = add_violation(set(), row, interval.h(values_[k]), scales_[row], figures);
      balance.slack += std::abs(paid - pairing);
      balance.pairing += pairing;
      balance.wrong_sign =
          std::max({balance.wrong_sign, interval.wrong_sign(y), std::abs(y) - set().price(row)});
      balance.largest = std::max(balance.largest, std::abs(y));
      figures.multiplier_squares += square(y / scales_[row]);
    }
    function_.add_pullback(multipliers_.rows, multipliers_.values.data(), sum.pullback);
    return balance;
  }

  /// Of balls side by side: the rows of each count together.
  double slack_by_pieces() const {
    double slack = 0;
    size_t k = 0;
    size_t listed = 0;
    for (const Index end : set().piece_starts) {
      double pairing = 0;
      for (; listed < multipliers_.rows.size() && multipliers_.rows[listed] < end; ++listed) {
        while (near_[k] != multipliers_.rows[listed]) ++k;
        pairing += set().common_interval().pairing(values_[k], multipliers_.values[listed]);
      }
      slack += std::abs(pairing);
    }
    return slack;
  }

  /// The multipliers, less those of affine rows that add nothing to the Hessian.
  const ListedMultipliers& bent_rows() {
    if (!set().is_priced() || !function_.traits().affine) return multipliers_;
    below_price_.clear(0);
    for (size_t k = 0; k < multipliers_.rows.size(); ++k) {
      const Row row = multipliers_.rows[k];
      if (!is_at_price(set(), row, multipliers_.values[k]))
        below_price_.append(row, multipliers_.values[k]);
    }
    return below_price_;
  }

  bool hessian_spans() const override { return false; }

  void add_outer_products(double weight, SparseRow& scratch, HessianSum& sum) override {
    for (size_t k = 0; k < multipliers_.rows.size(); ++k) {
      const Row row = multipliers_.rows[k];
      if (is_at_price(set(), row, multipliers_.values[k])) continue;
      function_.add_outer(row, weight * square(scales_[row]), scratch, sum);
    }
  }

  void add_outer_cost(Index variables, HessianCost& cost) const override {
    // Roughly, and the same with screening off, so that no choice of the method depends on that.
    constexpr double kReadPerActiveRow = 4;
    constexpr double kMostSpared = 0.97;
    const double active = std::ssize(multipliers_.rows) / std::max<double>(function_.rows(), 1);
    const double spared = std::max(0.0, kMostSpared - kReadPerActiveRow * active);
    if (Screen::can_screen(function_, set())) cost.spared += spared * function_.traits().bytes;
    for (size_t k = 0; k < multipliers_.rows.size() && owns_rows(); ++k) {
      const Row row = multipliers_.rows[k];
      if (is_at_price(set(), row, multipliers_.values[k])) continue;
      cost.entries +=
          square(static_cast<double>(std::min(variables, function_.gradient_entries(row)))) / 2;
    }
  }

  Screen screen_;
  std::vector<Row> live_;       ///< the rows that the last sweep read
  std::vector<Row> near_;       ///< those whose values it kept
  std::vector<double> values_;  ///< of the near rows
  std::vector<double> tile_values_;
  std::vector<double> tile_h_;
  std::vector<double> slopes_;
  ListedMultipliers below_price_;
};

}  // namespace

std::unique_ptr<BlockSlice> make_interval_slice(const HeldBlock& held, bool screening) {
  return std::make_unique<IntervalSlice>(held, screening);
}

}  // namespace sesqm
