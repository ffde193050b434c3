// Samples of the unitary transform of each mask times x.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "kinds/checked_read.h"
#include "kinds/operators/spectrum.h"
#include "linalg/kernels/stencils.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

Index sample_count(const Operator& op) { return op.samples ? op.samples.size() : Grid(op).points; }

class FourierMap final : public LinearMap {
 public:
  FourierMap(const Operator& op, const MapRequest& request)
      : grid_(op),
        spectrum_(grid_, grid_.channels == 1 && !op.masks),
        rows_per_mask_(2 * sample_count(op)),
        first_mask_(request.rows.begin / rows_per_mask_) {
    const Vector frequencies =
        op.samples ? op.samples.to_vector() : Vector::LinSpaced(grid_.points, 0, grid_.points - 1);
    std::vector<Index> places;
    samples_.reserve(frequencies.size());
    for (const double frequency : frequencies) {
      Sample& added = samples_.emplace_back(sample_at(std::lround(frequency)));
      added.row = 2 * (std::ssize(samples_) - 1);
      places.insert(places.end(), {added.place, added.mirror});
    }
    // The spectrum is the larger array, so it is the one that is met in order.
    std::ranges::sort(samples_, {}, &Sample::place);
    spectrum_.fft().restrict_to(places);
    if (!op.masks) return;
    masks_.resize(2 * grid_.points * (request.rows.size() / rows_per_mask_));
    read_finite(op.masks, request.place + "/masks", 2 * grid_.points * first_mask_,
                as_span(masks_));
  }

  void add_product(const double* x, RowRange rows, double* out) override {
    Fft& fft = spectrum_.fft();
    for (Index row = rows.begin; row < rows.end; row += rows_per_mask_, out += rows_per_mask_) {
      if (is_plain()) spectrum_.load_real(x, 1);
      for (Index line = 0; !is_plain() && line < fft.lines(); ++line)
        load_masked(masked_line(row, line), x + line * fft.line_length() * grid_.channels);
      fft.forward();
      for (const Sample& sample : samples_) {
        Complex value = sample.own.real() * fft.at(sample.place);
        if (spectrum_.is_paired())
          value = sample.own * fft.at(sample.place) + sample.mirrored * conj(fft.at(sample.mirror));
        out[sample.row] += value.real();
        out[sample.row + 1] += value.imag();
      }
    }
  }

  void add_transposed(const double* y, RowRange rows, double* sum) override {
    Fft& fft = spectrum_.fft();
    for (Index row = rows.begin; row < rows.end; row += rows_per_mask_, y += rows_per_mask_) {
      fft.clear();
      for (const Sample& sample : samples_) {
        const Complex value(y[sample.row], y[sample.row + 1]);
        if (!spectrum_.is_paired()) {
          fft.set(sample.place, sample.own.real() * value);
          continue;
        }
        fft.set(sample.place, fft.at(sample.place) + conj(sample.own) * value);
        fft.set(sample.mirror, fft.at(sample.mirror) + sample.mirrored * conj(value));
      }
      fft.backward();
      if (is_plain()) spectrum_.add_real_to(sum, 1);
      for (Index line = 0; !is_plain() && line < fft.lines(); ++line)
        add_unmasked(masked_line(row, line), sum + line * fft.line_length() * grid_.channels);
    }
  }

 private:
  /// Its value is `own` times the entry at one place, and `mirrored` times the other's conjugate.
  struct Sample {
    Index place;
    Index mirror;
    Complex own;
    Complex mirrored;
    Index row = 0;  ///< among those of one mask
  };

  bool is_plain() const { return grid_.channels == 1 && masks_.size() == 0; }

  MaskedLine masked_line(Index row, Index line) {
    Fft& fft = spectrum_.fft();
    const Index point =
        grid_.points * (row / rows_per_mask_ - first_mask_) + line * fft.line_length();
    return {fft.line_length(), grid_.channels, masks_.size() > 0 ? &masks_[2 * point] : nullptr,
            fft.real(line), fft.imaginary(line)};
  }

  Sample sample_at(Index frequency) {
    const Fft& fft = spectrum_.fft();
    const double scale = 1 / std::sqrt(grid_.points);
    if (!spectrum_.is_paired()) return {fft.place_of(frequency), fft.place_of(frequency), scale, 0};
    const Index side = grid_.sides.back();
    const Index paired = frequency / side * (side / 2) + frequency % (side / 2);
    const Complex turned = Complex(0, 1) * root_of_unity(frequency, side);
    return {fft.place_of(paired), fft.place_of(spectrum_.mirror_of(paired)),
            scale / 2 * (1.0 - turned), scale / 2 * (1.0 + turned)};
  }

  Grid grid_;
  GridSpectrum spectrum_;
  Index rows_per_mask_;
  Index first_mask_;
  std::vector<Sample> samples_;
  Vector masks_;  ///< those that this rank has
};

void check_samples(const Array& samples, Index points, const std::string& place) {
  demand(samples.size() > 0, place, "is empty; leave it out to have all frequencies");
  std::vector<bool> is_seen(points);
  in_slabs(samples.size(), [&](Index first, std::span<double> slab) {
    read_whole(samples, place, first, slab, 0, points - 1);
    for (Index k = 0; k < std::ssize(slab); ++k) {
      const Index frequency = std::lround(slab[k]);
      if (is_seen[frequency]) {
        demand(false, position_in(samples, place, first + k),
               fmt::format("repeats the frequency {}", frequency));
      }
      is_seen[frequency] = true;
    }
  });
}

void check_fourier(const Operator& op, const std::string& place) {
  Grid::check(op, place);
  const Index points = Grid(op).points;
  demand(op.channels <= 2, place + "@channels",
         fmt::format("is {}; it must be 1 for a real x, or 2 for a complex one", op.channels));
  if (op.samples) check_samples(op.samples, points, place + "/samples");
  const Array::Shape& shape = op.masks.shape();
  demand(!op.masks || (shape.size() == 3 && shape[0] > 0 && shape[1] == points && shape[2] == 2),
         place + "/masks",
         fmt::format("has shape [{}], but must have shape [k, {}, 2], that is [masks, points, 2]",
                     fmt::join(shape, ", "), points));
}

OperatorSize size_of_fourier(const Operator& op) {
  const Grid grid(op);
  const Index masks = op.masks ? op.masks.shape().front() : 1;
  const Index grain = 2 * sample_count(op);
  return {masks * grain, grid.numbers(), grain, masks * GridSpectrum::work(grid)};
}

const OperatorKind kFourier({"fourier", {"shape"}, {"channels", "samples", "masks"}, 3},
                            {check_fourier, size_of_fourier, construct<FourierMap>});

}  // namespace
}  // namespace sesqm
