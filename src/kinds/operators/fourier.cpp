// Samples of the unitary transform of each mask times x.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "kinds/checked_read.h"
#include "kinds/operators/spectrum.h"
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
      const Sample& added = samples_.emplace_back(sample_at(std::lround(frequency)));
      places.insert(places.end(), {added.place, added.mirror});
    }
    spectrum_.fft().restrict_to(places);
    if (!op.masks) return;
    masks_.resize(2 * grid_.points * (request.rows.size() / rows_per_mask_));
    read_finite(op.masks, request.place + "/masks", 2 * grid_.points * first_mask_,
                as_span(masks_));
  }

  void add_product(const double* x, RowRange rows, double* out) override {
    Fft& fft = spectrum_.fft();
    for (Index row = rows.begin; row < rows.end; row += rows_per_mask_) {
      with_mask(
          row, [&](auto channels, auto mask) { load(x, channels, mask); },
          [&] { spectrum_.load_real(x, 1); });
      fft.forward();
      for (const Sample& sample : samples_) {
        const Complex value =
            sample.own * fft.at(sample.place) + sample.mirrored * conj(fft.at(sample.mirror));
        *out++ += value.real();
        *out++ += value.imag();
      }
    }
  }

  void add_transposed(const double* y, RowRange rows, double* sum) override {
    Fft& fft = spectrum_.fft();
    for (Index row = rows.begin; row < rows.end; row += rows_per_mask_) {
      fft.clear();
      for (const Sample& sample : samples_) {
        const Complex value(y[0], y[1]);
        y += 2;
        fft.set(sample.place, fft.at(sample.place) + conj(sample.own) * value);
        if (spectrum_.is_paired())
          fft.set(sample.mirror, fft.at(sample.mirror) + sample.mirrored * conj(value));
      }
      fft.backward();
      with_mask(
          row, [&](auto channels, auto mask) { add_to(sum, channels, mask); },
          [&] { spectrum_.add_real_to(sum, 1); });
    }
  }

 private:
  /// Its value is `own` times the entry at one place, and `mirrored` times the other's conjugate.
  struct Sample {
    Index place;
    Index mirror;
    Complex own;
    Complex mirrored;
  };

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

  /// Calls general(channels, mask) with the count as a constant and the mask as a function of a
  /// point, or plain() if x is real and has no mask.
  void with_mask(Index row, auto general, auto plain) const {
    constexpr std::integral_constant<Index, 1> kReal;
    constexpr std::integral_constant<Index, 2> kComplex;
    if (masks_.size() == 0)
      return grid_.channels == 1 ? plain() : general(kComplex, [](Index) { return Complex(1); });
    const double* const held =
        masks_.data() + 2 * grid_.points * (row / rows_per_mask_ - first_mask_);
    const auto mask = [held](Index p) { return Complex(held[2 * p], held[2 * p + 1]); };
    grid_.channels == 1 ? general(kReal, mask) : general(kComplex, mask);
  }

  void load(const double* x, auto channels, auto mask) {
    Fft& fft = spectrum_.fft();
    const Index length = fft.line_length();
    for (Index line = 0; line < fft.lines(); ++line) {
      double* __restrict const re = fft.real(line);
      double* __restrict const im = fft.imaginary(line);
      for (Index j = 0, p = line * length; j < length; ++j, ++p) {
        const double imaginary = channels == 2 ? x[channels * p + 1] : 0;
        re[j] = mask(p).real() * x[channels * p] - mask(p).imag() * imaginary;
        im[j] = mask(p).imag() * x[channels * p] + mask(p).real() * imaginary;
      }
    }
  }

  void add_to(double* __restrict sum, auto channels, auto mask) {
    Fft& fft = spectrum_.fft();
    const Index length = fft.line_length();
    for (Index line = 0; line < fft.lines(); ++line) {
      const double* const re = fft.real(line);
      const double* const im = fft.imaginary(line);
      for (Index j = 0, p = line * length; j < length; ++j, ++p) {
        sum[channels * p] += mask(p).real() * re[j] + mask(p).imag() * im[j];
        if (channels == 2) sum[2 * p + 1] += mask(p).real() * im[j] - mask(p).imag() * re[j];
      }
    }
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
