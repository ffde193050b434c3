// The periodic orthogonal wavelet transform, by Mallat's pyramid.
#include <fmt/format.h>

#include <numeric>

#include "kinds/checked_read.h"
#include "kinds/operators/operator_kind.h"
#include "linalg/kernels/stencils.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// One level along one axis, of a line whose points are runs of `inner` numbers.
class FilterBank {
 public:
  explicit FilterBank(const Vector& low) : taps_(low.size()), streams_(taps_) {
    Vector high = low.reverse();
    for (Index j = 1; j < taps_; j += 2) high[j] = -high[j];
    analysis_ = {low, high};
    for (Index phase = 0; phase < 2; ++phase) {
      synthesis_[phase].resize(taps_);
      for (Index j = 0; j < taps_; j += 2)
        synthesis_[phase].segment(j, 2) << low[j + phase], high[j + phase];
    }
  }

  /// Replaces the line by its smooth half and its detail.
  void analyse(double* line, Index half, Index inner) {
    const Index padded = half + taps_ / 2 - 1;
    for (Index phase = 0; phase < 2; ++phase) {
      parts_[phase].resize(std::max<size_t>(parts_[phase].size(), padded * inner));
      double* const part = parts_[phase].data();
      copy_points<2, 1>(line + phase * inner, part, half, inner);
      for (Index t = half * inner; t < padded * inner; ++t) part[t] = part[t - half * inner];
      for (Index j = phase; j < taps_; j += 2) streams_[j] = part + j / 2 * inner;
    }
    for (Index band = 0; band < 2; ++band) {
      filter_streams(as_span(analysis_[band]), streams_.data(),
                     {line + band * half * inner, static_cast<size_t>(half * inner)});
    }
  }

  /// The adjoint.
  void synthesise(double* line, Index half, Index inner) {
    const Index lead = (taps_ / 2 - 1) * inner;
    const auto count = static_cast<size_t>(half * inner);
    for (Index band = 0; band < 2; ++band) {
      parts_[band].resize(std::max(parts_[band].size(), lead + count));
      double* const part = parts_[band].data();
      std::copy_n(line + band * half * inner, count, part + lead);
      for (Index t = lead - 1; t >= 0; --t) part[t] = part[t + half * inner];
      for (Index j = band; j < taps_; j += 2) streams_[j] = part + lead - j / 2 * inner;
    }
    filtered_.resize(std::max(filtered_.size(), count));
    for (Index phase = 0; phase < 2; ++phase) {
      filter_streams(as_span(synthesis_[phase]), streams_.data(), {filtered_.data(), count});
      copy_points<1, 2>(filtered_.data(), line + phase * inner, half, inner);
    }
  }

 private:
  template <Index kFromStep, Index kToStep>
  static void copy_points(const double* __restrict from, double* __restrict to, Index points,
                          Index inner) {
    if (inner == 1) {
      for (Index p = 0; p < points; ++p) to[p * kToStep] = from[p * kFromStep];
      return;
    }
    for (Index p = 0; p < points; ++p)
      std::copy_n(from + p * kFromStep * inner, inner, to + p * kToStep * inner);
  }

  Index taps_;
  std::array<Vector, 2> analysis_;   ///< by band
  std::array<Vector, 2> synthesis_;  ///< by the parity of a point, with the bands' taps in turn
  std::array<std::vector<double>, 2> parts_;
  std::vector<double> filtered_;
  std::vector<const double*> streams_;
};

class WaveletMap final : public LinearMap {
 public:
  WaveletMap(const Operator& op, const MapRequest& /*request*/)
      : grid_(op),
        bank_(op.filter.to_vector()),
        corners_(std::max<Index>(op.levels, 1)),
        levels_(op.levels) {
    for (Index level = 0; level < std::ssize(corners_); ++level)
      corners_[level].resize(grid_.numbers() >> (level * std::ssize(grid_.sides)));
  }

  void add_product(const double* x, RowRange /*rows*/, double* out) override {
    corners_[0] = Vector::Map(x, grid_.numbers());
    for (Index level = 0; level < levels_; ++level) {
      if (level > 0) exchange_corner(level, false);
      each_line(level, &FilterBank::analyse);
    }
    for (Index level = levels_ - 1; level > 0; --level) exchange_corner(level, true);
    Vector::Map(out, grid_.numbers()) += corners_[0];
  }

  void add_transposed(const double* y, RowRange /*rows*/, double* sum) override {
    corners_[0] = Vector::Map(y, grid_.numbers());
    for (Index level = 1; level < levels_; ++level) exchange_corner(level, false);
    for (Index level = levels_ - 1; level >= 0; --level) {
      each_line(level, &FilterBank::synthesise);
      if (level > 0) exchange_corner(level, true);
    }
    Vector::Map(sum, grid_.numbers()) += corners_[0];
  }

 private:
  /// The axes of one level commute.
  void each_line(Index level, void (FilterBank::*filter)(double*, Index, Index)) {
    Vector& corner = corners_[level];
    Index inner = corner.size();
    for (const Index whole_side : grid_.sides) {
      const Index side = whole_side >> level;
      inner /= side;
      for (Index first = 0; first < corner.size(); first += side * inner)
        (bank_.*filter)(corner.data() + first, side / 2, inner);
    }
  }

  /// Copies a level's array from the first corner of the one before, or back there.
  void exchange_corner(Index level, bool back) {
    const Index run = (grid_.sides.back() >> level) * grid_.channels;
    const Index middle = grid_.sides.size() > 1 ? grid_.sides.rbegin()[1] >> level : 1;
    for (Index line = 0; line * run < corners_[level].size(); ++line) {
      auto own = corners_[level].segment(line * run, run);
      auto outer = corners_[level - 1].segment((line + line / middle * middle) * 2 * run, run);
      back ? outer = own : own = outer;
    }
  }

  Grid grid_;
  FilterBank bank_;
  std::vector<Vector> corners_;  ///< by level, each with no gaps
  Index levels_;
};

void check_filter(const Array& filter, const std::string& place) {
  // Taps that were typed with eight digits, or stored as floats, pass.
  constexpr double kTypedRounding = 1e-6;
  const Vector taps = read_finite(filter, place);
  demand(taps.size() > 0 && taps.size() % 2 == 0, place,
         fmt::format("has {} taps, but an orthogonal filter has an even number", taps.size()));
  for (Index shift = 0; shift < taps.size(); shift += 2) {
    const double product = taps.tail(taps.size() - shift).dot(taps.head(taps.size() - shift));
    const int wanted = shift == 0 ? 1 : 0;
    demand(std::abs(product - wanted) <= kTypedRounding, place,
           fmt::format("is not orthogonal: its product with itself at a shift of {} is {:.7g}, "
                       "not {}",
                       shift, product, wanted));
  }
}

void check_wavelet(const Operator& op, const std::string& place) {
  Grid::check(op, place);
  check_filter(op.filter, place + "/filter");
  for (const Index side : Grid(op).sides) {
    const int most = std::countr_zero(static_cast<size_t>(side));
    demand(
        op.levels <= most, place + "@levels",
        fmt::format("is {}, but a side of {} can be halved only {} times", op.levels, side, most));
  }
}

OperatorSize size_of_wavelet(const Operator& op) {
  const Grid grid(op);
  const double work = (30.0 + 2.0 * op.filter.size()) * grid.sides.size() * grid.numbers();
  return {grid.numbers(), grid.numbers(), grid.numbers(), work};
}

const OperatorKind kWavelet({"wavelet", {"shape", "filter", "levels"}, {"channels"}, 3},
                            {check_wavelet, size_of_wavelet, construct<WaveletMap>});

}  // namespace
}  // namespace sesqm
