// The periodic convolution of each channel, by way of its spectrum.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "kinds/checked_read.h"
#include "kinds/operators/spectrum.h"

namespace sesqm {
namespace {

/// The kernel on the whole grid, with its centre at the origin.
Vector wrapped_kernel(const Operator& op, const Grid& grid, const std::string& place) {
  const Vector taps = read_finite(op.kernel, place + "/kernel");
  const Array::Shape& shape = op.kernel.shape();
  Vector wrapped = Vector::Zero(grid.points);
  for (Index tap = 0; tap < taps.size(); ++tap) {
    Index point = 0;
    Index rest = tap;
    Index stride = 1;
    for (Index axis = std::ssize(shape) - 1; axis >= 0; stride *= grid.sides[axis--]) {
      const Index side = grid.sides[axis];
      point += (rest % shape[axis] - shape[axis] / 2 + side) % side * stride;
      rest /= shape[axis];
    }
    wrapped[point] = taps[tap];
  }
  return wrapped;
}

class ConvolutionMap final : public LinearMap {
 public:
  ConvolutionMap(const Operator& op, const MapRequest& request)
      : grid_(op), spectrum_(grid_, true) {
    Fft& fft = spectrum_.fft();
    spectrum_.load_real(wrapped_kernel(op, grid_, request.place).data(), 1);
    fft.forward();
    for (Index frequency = 0; frequency < spectrum_.points(); ++frequency) {
      const Index mirror = spectrum_.mirror_of(frequency);
      if (frequency <= mirror) pairs_.push_back({gain_at(frequency), gain_at(mirror)});
    }
  }

  void add_product(const double* x, RowRange /*rows*/, double* out) override {
    apply(x, out, [](const Gain& gain, const Gain& /*other*/, Complex own, Complex mirrored) {
      return gain.own * own + gain.mirrored * conj(mirrored);
    });
  }

  void add_transposed(const double* y, RowRange /*rows*/, double* sum) override {
    apply(y, sum, [](const Gain& gain, const Gain& other, Complex own, Complex mirrored) {
      return conj(gain.own) * own + other.mirrored * conj(mirrored);
    });
  }

 private:
  /// A frequency becomes `own` times itself, and `mirrored` times its negative's conjugate.
  struct Gain {
    Index place;
    Complex own;
    Complex mirrored;
  };

  /// From the kernel's spectrum. If it is paired, its even and odd taps each act on both the even
  /// and the odd points.
  Gain gain_at(Index frequency) {
    const Fft& fft = spectrum_.fft();
    const Index place = fft.place_of(frequency);
    const Complex own = fft.at(place) / static_cast<double>(spectrum_.points());
    if (!spectrum_.is_paired()) return {place, own, 0};
    const Complex mirrored = conj(fft.at(fft.place_of(spectrum_.mirror_of(frequency)))) /
                             static_cast<double>(spectrum_.points());
    const Complex shift = root_of_unity(frequency, spectrum_.sides().back());
    const Complex odd = (own - mirrored) / 4.0;
    return {place, (own + mirrored) / 2.0 + odd * (1.0 - shift), odd * (1.0 + shift)};
  }

  void apply(const double* in, double* out, auto filter) {
    Fft& fft = spectrum_.fft();
    for (Index channel = 0; channel < grid_.channels; ++channel) {
      spectrum_.load_real(in + channel, grid_.channels);
      fft.forward();
      for (const auto& [first, second] : pairs_) {
        const Complex at_first = fft.at(first.place);
        const Complex at_second = fft.at(second.place);
        fft.set(first.place, filter(first, second, at_first, at_second));
        fft.set(second.place, filter(second, first, at_second, at_first));
      }
      fft.backward();
      spectrum_.add_real_to(out + channel, grid_.channels);
    }
  }

  Grid grid_;
  GridSpectrum spectrum_;
  std::vector<std::array<Gain, 2>> pairs_;  ///< of a frequency and its negative
};

void check_convolution(const Operator& op, const std::string& place) {
  Grid::check(op, place);
  const Grid grid(op);
  const auto fits = [](Index taps, Index side) { return taps >= 1 && taps <= side; };
  demand(std::ranges::equal(op.kernel.shape(), grid.sides, fits), place + "/kernel",
         fmt::format("has shape [{}], but must have as many axes as the shape [{}], and no longer",
                     fmt::join(op.kernel.shape(), ", "), fmt::join(grid.sides, ", ")));
}

OperatorSize size_of_convolution(const Operator& op) {
  const Grid grid(op);
  return {grid.numbers(), grid.numbers(), grid.numbers(), grid.channels * GridSpectrum::work(grid)};
}

const OperatorKind kConvolution({"convolution", {"shape", "kernel"}, {"channels"}, 3},
                                {check_convolution, size_of_convolution,
                                 construct<ConvolutionMap>});

}  // namespace
}  // namespace sesqm
