#include <algorithm>
#include <numeric>

#include "evaluate/block_slice.h"
#include "evaluate/row_penalty.h"
#include "kinds/sets/piece_sets.h"
#include "linalg/dense.h"

namespace sesqm {
namespace {

double dot(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

bool is_zero(std::span<const double> entries) {
  return std::ranges::all_of(entries, [](double entry) { return entry == 0; });
}

/// Many small cones or balls, each whole on one rank, so that a sweep needs no reduction. The rows
/// of a piece share a scale.
class PieceSlice final : public BlockSlice {
 public:
  explicit PieceSlice(const HeldBlock& held)
      : BlockSlice(held),
        starts_(held.set.piece_starts),
        pieces_(std::ssize(starts_) - 1),
        sets_(make_piece_sets(held.set.description(), held.set.piece_starts)),
        rows_(function_.rows()),
        values_(function_.rows()),
        shifted_(function_.rows()),
        y_(function_.rows()),
        scratch_(function_.rows()),
        violations_(Vector::Zero(pieces_)) {
    std::iota(rows_.begin(), rows_.end(), 0);
    multipliers_.clear(function_.rows());
  }

  void penalise(const Vector& x, double weight, Evaluation& sum) override {
    function_.move_to(x);
    weigh(weight, sum, [&](RowRange tile) { evaluate(tile); });
  }

  void reweigh(double weight, Evaluation& sum) override {
    weigh(weight, sum, [](RowRange) {});
  }

  void equilibrate(const Vector& x, ScalingPass& pass) override {
    function_.move_to(x);
    measure_rows(pass, [&] {
      for (Index piece = 0; piece < pieces_; ++piece) {
        auto squares = scales_.segment(starts_[piece], size_of(piece));
        squares.setConstant(squares.sum() / std::max<double>((squares.array() > 0).count(), 1));
      }
    });
  }

  void add_product(double weight, const Vector& v, Vector& sum) override {
    each_tile([&](RowRange tile) {
      list_bent(tile);
      function_.derivative(bent_rows_, v, scratch_.data());
      std::span<double> rest = as_span(scratch_);
      for (const Index piece : bent_) {
        turn(piece, weight, rest.first(size_of(piece)));
        rest = rest.subspan(size_of(piece));
      }
      function_.add_pullback(bent_rows_, scratch_.data(), sum);
    });
    function_.add_curvature(multipliers_.rows, multipliers_.values.data(), v, sum);
  }

  double find_values(const Vector& x, double /*level*/) override {
    function_.move_to(x);
    function_.values(rows_, values_.data());
    double h = -kInfinity;
    for (Index piece = 0; piece < pieces_; ++piece) {
      violations_[piece] = sets_->h(piece, part(values_, piece));
      h = worse(h, violations_[piece]);
    }
    return h;
  }

  Excess excess(double level) override {
    Excess total;
    for (Index piece = 0; piece < pieces_ && owns_rows(); ++piece) {
      if (violations_[piece] >= level) total += sets_->excess(piece, part(values_, piece), level);
    }
    return total;
  }

  double overshoot(double level) override {
    double squares = 0;
    y_.setZero();
    for (Index piece = 0; piece < pieces_; ++piece) {
      if (violations_[piece] < level) continue;
      squares += sets_->residual(piece, part(values_, piece), level, kInfinity, part(y_, piece));
    }
    return owns_rows() ? squares : 0;
  }

  void pull(double factor, Evaluation& sum) override {
    y_ *= factor;
    multipliers_.assign(y_);
    Evaluation unheard;
    for (Index piece = 0; piece < pieces_; ++piece) {
      add_figures(piece, pairing_of(piece), owns_rows() ? sum : unheard);
    }
    function_.add_pullback(multipliers_.rows, multipliers_.values.data(), sum.pullback);
  }

  double lowest_level() const override { return sets_->lowest_level(); }
  double steepness() const override { return sets_->steepness(); }

  void certify(const Vector& x, Evaluation& sum) override {
    function_.move_to(x);
    evaluate({0, pieces_});
    multipliers_.expand(y_);
    const double earlier_slack = sum.slack;
    pull(1, sum);
    // The certificate counts a block of triples as one set.
    if (!set().description().sizes) {
      sum.slack = earlier_slack;
      const double pairing = spread_.sum_of(y_.dot(values_));
      if (leads()) sum.slack += std::abs(pairing);
    }
    const double of_block = spread_.max_of(largest_magnitude(y_));
    for (Index piece = 0; piece < pieces_; ++piece) {
      const auto y = part(y_, piece);
      const double wrong =
          worse(sets_->wrong_sign(piece, y), sets_->dual_norm(piece, y) - set().price(piece));
      const double largest = set().pieces_are_blocks
                                 ? largest_magnitude(y_.segment(starts_[piece], size_of(piece)))
                                 : of_block;
      sum.wrong_sign = worse(sum.wrong_sign, wrong / std::max(1.0, largest));
    }
  }

  std::vector<Violation> worst(size_t count) const override {
    std::vector<Violation> found;
    for (Index piece = 0; piece < pieces_ && owns_rows() && !set().is_priced(); ++piece) {
      list_if_among_worst(static_cast<Row>(starts_[piece]), violations_[piece], count, found);
    }
    return found;
  }

  void state_changed() override {}
  double set_work() const override { return sets_->work(); }

 private:
  Index size_of(Index piece) const { return starts_[piece + 1] - starts_[piece]; }
  std::span<double> part(Vector& v, Index piece) const {
    return as_span(v).subspan(starts_[piece], size_of(piece));
  }
  double stiffness_of(Index piece, double weight) const {
    return weight * square(scales_[starts_[piece]]);
  }

  /// Visits ranges of pieces whose rows stay in cache between their values and their gradients.
  template <class Visit>
  void each_tile(Visit visit) const {
    const Index rows = rows_in_a_tile();
    for (Index first = 0; first < pieces_;) {
      const auto beyond = std::ranges::lower_bound(starts_, starts_[first] + rows);
      const Index end = std::min<Index>(beyond - starts_.begin(), pieces_);
      visit(RowRange{first, end});
      first = end;
    }
  }

  void evaluate(RowRange tile) {
    const Index first = starts_[tile.begin];
    function_.values(Rows(rows_).subspan(first, starts_[tile.end] - first), values_.data() + first);
    for (Index piece = tile.begin; piece < tile.end; ++piece) {
      violations_[piece] = sets_->violation(piece, part(values_, piece));
    }
  }

  /// Finds the multipliers and adds their pullback, after prepare(tile) for each tile.
  template <class Prepare>
  void weigh(double weight, Evaluation& sum, Prepare prepare) {
    Evaluation unheard;
    Evaluation& figures = owns_rows() ? sum : unheard;
    dense_centre_.resize(function_.rows());
    centre_.expand(dense_centre_);
    multipliers_.clear(function_.rows());
    each_tile([&](RowRange tile) {
      prepare(tile);
      for (Index piece = tile.begin; piece < tile.end; ++piece) weigh_piece(piece, weight, figures);
      const size_t listed = multipliers_.rows.size();
      for (Index row = starts_[tile.begin]; row < starts_[tile.end]; ++row) {
        if (y_[row] != 0) multipliers_.append(static_cast<Row>(row), y_[row]);
      }
      function_.add_pullback(Rows(multipliers_.rows).subspan(listed),
                             multipliers_.values.data() + listed, sum.pullback);
    });
    weight_ = weight;
  }

  void weigh_piece(Index piece, double weight, Evaluation& sum) {
    const double stiffness = stiffness_of(piece, weight);
    const double softness = 1 / stiffness;
    const auto c = part(values_, piece);
    const auto centre = part(dense_centre_, piece);
    const auto z = part(shifted_, piece);
    const auto y = part(y_, piece);
    const auto shift = part(scratch_, piece);
    for (size_t k = 0; k < z.size(); ++k) z[k] = softness * centre[k];
    sets_->to_primal(piece, z);
    const double centre_squares = dot(z, centre);
    for (size_t k = 0; k < z.size(); ++k) z[k] += c[k];
    const double squares =
        stiffness * sets_->residual(piece, z, 0, softness * set().price(piece), y);
    for (size_t k = 0; k < z.size(); ++k) shift[k] = y[k];
    sets_->to_primal(piece, shift);
    // Without a price, y is normal to the set at the nearest point, c - shift, which gives the
    // support function.
    double pairing = 0;
    double dual_gain = 0;
    for (size_t k = 0; k < z.size(); ++k) {
      shift[k] = c[k] - (z[k] - shift[k]);
      y[k] *= stiffness;
      pairing += y[k] * shift[k];
      dual_gain += (y[k] - centre[k]) * shift[k];
    }
    const double paid = add_figures(piece, set().is_priced() ? pairing_of(piece) : pairing, sum);
    sum.penalty += (squares - centre_squares) / 2 - paid;
    sum.magnitude += squares + centre_squares + paid;
    sum.dual_gain += std::abs(dual_gain);
  }

  double pairing_of(Index piece) {
    const auto y = part(y_, piece);
    const double radius = set().description().radius;
    return dot(y, part(values_, piece)) - (radius > 0 ? radius * sets_->dual_norm(piece, y) : 0);
  }

  /// Returns what the piece pays.
  double add_figures(Index piece, double pairing, Evaluation& sum) {
    const double scale = scales_[starts_[piece]];
    const auto y = part(y_, piece);
    const double paid = add_violation(set(), piece, violations_[piece], scale, sum);
    sum.multiplier_squares += dot(y, y) / square(scale);
    sum.slack += std::abs(paid - pairing);
    sum.pairing += pairing;
    return paid;
  }

  /// Whether the penalty of a piece has curvature. That of a ball of radius 0 has it even at 0.
  bool is_bent(Index piece) const {
    return sets_->lowest_level() == 0 ||
           !is_zero(as_span(y_).subspan(starts_[piece], size_of(piece)));
  }

  void list_bent(RowRange tile) {
    bent_.clear();
    bent_rows_.clear();
    for (Index piece = tile.begin; piece < tile.end; ++piece) {
      if (!is_bent(piece)) continue;
      bent_.push_back(piece);
      for (Index row = starts_[piece]; row < starts_[piece + 1]; ++row) {
        bent_rows_.push_back(static_cast<Row>(row));
      }
    }
  }

  /// Multiplies v by the Hessian of the piece's penalty in c.
  void turn(Index piece, double weight, std::span<double> v) {
    const double cap = 1 / stiffness_of(piece, weight_) * set().price(piece);
    sets_->differentiate(piece, part(shifted_, piece), cap, v);
    const double stiffness = stiffness_of(piece, weight);
    for (double& entry : v) entry *= stiffness;
  }

  void add_outer_products(double weight, SparseRow& scratch, HessianSum& sum) override {
    constexpr Index kWorthABlasCall = 512;
    std::vector<int> place(function_.variables(), -1);
    std::vector<int> columns;
    Eigen::MatrixXd jacobian;
    Eigen::MatrixXd turned;
    Eigen::MatrixXd product;
    for (Index piece = 0; piece < pieces_; ++piece) {
      if (!is_bent(piece)) continue;
      gather_jacobian(piece, scratch, place, columns, jacobian);
      turned = jacobian;
      const Index used = turned.cols();
      for (Index j = 0; j < used; ++j) {
        turn(piece, weight, {turned.col(j).data(), static_cast<size_t>(turned.rows())});
      }
      product.resize(used, used);
      if (jacobian.size() < kWorthABlasCall) {
        product = jacobian.transpose().lazyProduct(turned);
      } else {
        multiply(jacobian, Transpose::yes, turned, Transpose::no, product);
      }
      for (Index j = 0; j < used; ++j) {
        for (Index i = j; i < used; ++i) sum.add(columns[i], columns[j], product(i, j));
      }
    }
  }

  /// The piece's Jacobian on the columns that it uses. `place` is -1 throughout, before and after.
  void gather_jacobian(Index piece, SparseRow& scratch, std::vector<int>& place,
                       std::vector<int>& columns, Eigen::MatrixXd& jacobian) {
    columns.clear();
    entries_.clear();
    for (int k = 0; k < size_of(piece); ++k) {
      function_.gradient(static_cast<Row>(starts_[piece] + k), scratch);
      for (const int j : scratch.columns()) {
        if (place[j] < 0) {
          place[j] = static_cast<int>(columns.size());
          columns.push_back(j);
        }
        entries_.emplace_back(k, place[j], scratch[j]);
      }
    }
    jacobian.setZero(size_of(piece), std::ssize(columns));
    for (const auto& entry : entries_) jacobian(entry.row(), entry.col()) = entry.value();
    for (const int j : columns) place[j] = -1;
  }

  void add_outer_cost(Index variables, HessianCost& cost) const override {
    const double work_by_row = sets_->work() / std::max<double>(function_.rows(), 1);
    for (Index piece = 0; piece < pieces_; ++piece) {
      if (!is_bent(piece)) continue;
      double entries = 0;
      for (Index row = starts_[piece]; row < starts_[piece + 1]; ++row) {
        entries += static_cast<double>(function_.gradient_entries(static_cast<Row>(row)));
      }
      const double columns = std::min(entries, static_cast<double>(variables));
      cost.entries += square(columns) / 2;
      cost.work += 30 * entries + columns * size_of(piece) * (columns / 4 + work_by_row);
    }
  }

  const std::vector<Index>& starts_;
  Index pieces_;
  std::unique_ptr<PieceSets> sets_;
  std::vector<Row> rows_;
  Vector values_;
  Vector shifted_;  ///< the values, shifted by the centre
  Vector y_;
  Vector scratch_;
  Vector dense_centre_;
  Vector violations_;  ///< by piece; for the paper's method h itself
  double weight_ = 1;  ///< that gave y
  std::vector<Index> bent_;
  std::vector<Row> bent_rows_;
  std::vector<Eigen::Triplet<double>> entries_;
};

}  // namespace

std::unique_ptr<BlockSlice> make_piece_slice(const HeldBlock& held) {
  return std::make_unique<PieceSlice>(held);
}

double work_of_pieces(const SetPart& set) {
  return make_piece_sets(set.description(), set.piece_starts)->work();
}

}  // namespace sesqm
