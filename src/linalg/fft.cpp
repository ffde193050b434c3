#include "linalg/fft.h"

#include <algorithm>
#include <numbers>
#include <numeric>

namespace sesqm {
namespace {

LinePlan plan_line(Index length);

/// Fours, and then primes, with the largest last, where it needs no twiddles.
std::vector<int> radices_of(Index length) {
  std::vector<int> radices;
  for (; length % 4 == 0; length /= 4) radices.push_back(4);
  for (Index prime = 2; prime * prime <= length; ++prime) {
    for (; length % prime == 0; length /= prime) radices.push_back(static_cast<int>(prime));
  }
  if (length > 1) radices.push_back(static_cast<int>(length));
  return radices;
}

std::vector<int> powers_of_a_generator(int prime) {
  for (Index candidate = 2;; ++candidate) {
    std::vector<int> powers = {1};
    for (Index power = candidate; power != 1; power = power * candidate % prime)
      powers.push_back(static_cast<int>(power));
    if (std::ssize(powers) == prime - 1) return powers;
  }
}

void plan_rader(LinePlan::Stage& stage) {
  const Index length = stage.radix - 1;
  stage.cyclic = std::make_shared<const LinePlan>(plan_line(length));
  stage.powers = powers_of_a_generator(stage.radix);
  constexpr Index kStride = 2 * kLinesSideBySide;
  std::vector<double> filter(kStride * (length + 2));
  for (Index r = 0; r < length; ++r) {
    const Complex root = root_of_unity(stage.powers[(length - r) % length], stage.radix);
    filter[kStride * r] = root.real() / static_cast<double>(length);
    filter[kStride * r + kLinesSideBySide] = root.imag() / static_cast<double>(length);
  }
  std::vector<double> scratch(stage.cyclic->scratch);
  transform_columns(*stage.cyclic, filter.data(), kLinesSideBySide, kStride, scratch.data());
  for (Index k = 0; k < length; ++k)
    stage.roots.emplace_back(filter[kStride * k], filter[kStride * k + kLinesSideBySide]);
}

LinePlan::Stage plan_stage(int radix, Index span) {
  LinePlan::Stage stage{radix, span};
  for (Index j = 0; j < span; ++j) {
    for (Index p = 1; p < radix; ++p) stage.twiddles.push_back(root_of_unity(j * p, radix * span));
  }
  if (radix > kLargestDirectRadix) plan_rader(stage);
  for (int p = 0; p < radix && !stage.cyclic; ++p) stage.roots.push_back(root_of_unity(p, radix));
  return stage;
}

LinePlan plan_line(Index length) {
  LinePlan plan;
  plan.length = length;
  Index span = length;
  for (const int radix : radices_of(length)) {
    const auto& stage = plan.stages.emplace_back(plan_stage(radix, span /= radix));
    if (stage.cyclic)
      plan.scratch = std::max(plan.scratch, 2 * plane_size(radix - 1) + stage.cyclic->scratch);
  }
  plan.scratch += 2 * plane_size(length);
  plan.places.resize(length);
  for (Index frequency = 0; frequency < length; ++frequency) {
    Index rest = frequency;
    for (const LinePlan::Stage& stage : plan.stages) {
      plan.places[frequency] += static_cast<int>(rest % stage.radix * stage.span);
      rest /= stage.radix;
    }
  }
  return plan;
}

std::vector<Index> without_unit_sides(std::vector<Index> sides) {
  std::erase(sides, 1);
  return sides.empty() ? std::vector<Index>{1} : sides;
}

/// As nearly square as the length's divisors allow.
std::vector<Index> folded(Index length) {
  auto lines = static_cast<Index>(std::sqrt(length));
  while (length % lines != 0) --lines;
  return {lines, length / lines};
}

Buffer<double> zeros(Index size) {
  Buffer<double> buffer(size);
  std::fill_n(buffer.data(), size, 0.0);
  return buffer;
}

}  // namespace

Complex root_of_unity(Index k, Index n) {
  return std::polar(1.0, -2 * std::numbers::pi * static_cast<double>(k % n) / n);
}

Fft::Fft(std::vector<Index> sides) : sides_(without_unit_sides(std::move(sides))) {
  constexpr Index kCacheLine = 8;
  is_folded_ = sides_.size() == 1;
  if (is_folded_) sides_ = folded(sides_.front());
  Index scratch = 0;
  for (const Index side : sides_) {
    lines_ *= side;
    scratch = std::max(scratch, plans_.emplace_back(plan_line(side)).scratch);
  }
  lines_ /= line_length();
  // An odd count of cache lines spreads a column over all sets of the cache.
  half_ = (line_length() + kCacheLine - 1) / kCacheLine * kCacheLine;
  stride_ = 2 * half_ + kCacheLine;
  numbers_ = zeros(lines_ * stride_ + kCacheLine);
  scratch_ = zeros(scratch);
  needed_lines_.resize(lines_);
  std::iota(needed_lines_.begin(), needed_lines_.end(), 0);
  if (!is_folded_) return;
  twiddles_ = zeros(numbers_.size());
  for (Index line = 0; line < lines_; ++line) {
    for (Index j = 0; j < line_length(); ++j) {
      const Complex root = root_of_unity(line * j, lines_ * line_length());
      twiddles_[line * stride_ + j] = root.real();
      twiddles_[line * stride_ + half_ + j] = root.imag();
    }
  }
}

Index Fft::place_of(Index frequency) const {
  if (is_folded_) return frequency % lines_ * stride_ + frequency / lines_;
  return frequency / line_length() * stride_ + frequency % line_length();
}

void Fft::restrict_to(const std::vector<Index>& places) {
  std::vector<bool> is_needed(lines_);
  for (const Index place : places) is_needed[place / stride_] = true;
  std::erase_if(needed_lines_, [&](Index line) { return !is_needed[line]; });
}

void Fft::forward() {
  for (size_t axis = 0; axis + 1 < sides_.size(); ++axis) transform_axis(axis, false);
  transform_lines(false);
}

void Fft::backward() {
  transform_lines(true);
  for (size_t axis = 0; axis + 1 < sides_.size(); ++axis) transform_axis(axis, true);
}

void Fft::transform_axis(size_t axis, bool swapped) {
  const Index inner =
      std::reduce(sides_.begin() + axis + 1, sides_.end() - 1, Index{1}, std::multiplies());
  for (Index outer = 0; outer < lines_; outer += sides_[axis] * inner) {
    for (Index line = outer; line < outer + inner; ++line) {
      double* const first = swapped ? imaginary(line) : real(line);
      for (Index j = 0; j < line_length(); j += kLinesSideBySide) {
        transform_columns(plans_[axis], first + j, swapped ? -half_ : half_, inner * stride_,
                          scratch_.data());
      }
    }
  }
}

void Fft::transform_lines(bool swapped) {
  for (std::span<const Index> rest = needed_lines_; !rest.empty();) {
    const auto lines = rest.first(std::min<size_t>(rest.size(), kLinesSideBySide));
    rest = rest.subspan(lines.size());
    std::array<double*, kLinesSideBySide> rows{};
    for (size_t k = 0; k < rows.size(); ++k) {
      const Index line = lines[std::min(k, lines.size() - 1)];
      rows[k] = swapped ? imaginary(line) : real(line);
    }
    for (size_t k = 0; is_folded_ && !swapped && k < lines.size(); ++k) twiddle(lines[k], 1);
    transform_rows(plans_.back(), rows, swapped ? -half_ : half_, scratch_.data());
    for (size_t k = 0; is_folded_ && swapped && k < lines.size(); ++k) twiddle(lines[k], -1);
  }
}

void Fft::twiddle(Index line, double sign) {
  double* __restrict const re = real(line);
  double* __restrict const im = imaginary(line);
  const double* const cosines = twiddles_.data() + line * stride_;
  const double* const sines = cosines + half_;
  for (Index j = 0, length = line_length(); j < length; ++j) {
    const double turned = re[j] * cosines[j] - sign * sines[j] * im[j];
    im[j] = im[j] * cosines[j] + sign * sines[j] * re[j];
    re[j] = turned;
  }
}

}  // namespace sesqm
