#include "data/packed_hessian.h"

#include <algorithm>

#include "data/kernels/triangle.h"
#include "data/packed_forms.h"

namespace sesqm {

PackedHessian::PackedHessian(int order, const Vector& x)
    : order_(order),
      variables_(x.size()),
      padded_x_(Vector::Zero(round_up(variables_, kAlignedEntries))),
      slopes_(padded_x_.size(), kWoven),
      dots_(kWoven * variables_) {
  padded_x_.head(variables_) = x;
  Index size = 0;
  for (Index j = 0; j < variables_; ++j) {
    offsets_.push_back(size - (j & -kAlignedEntries));
    size = offsets_.back() + padded_x_.size();
  }
  quadratic_.setZero(size);
}

Vector PackedHessian::quadratic() const {
  Vector packed(monomial_count(variables_, 2));
  for (Index j = 0, at = 0; j < variables_; at += variables_ - j++) {
    packed.segment(at, variables_ - j) = quadratic_.segment(place(j, j), variables_ - j);
  }
  return packed;
}

// Above order 2 a line is its head's product times a quadratic, so the product rule applies.
void PackedHessian::add(const Bundle& bundle) {
  if (order_ == 2) return add_lines_of_variables(bundle);
  slopes_.setZero();
  if (bundle.weave == kWoven) {
    add_woven_quadratics(bundle);
  } else {
    add_plain_quadratic(bundle);
  }
  for (Index line = 0; line < bundle.last_indices.size(); ++line) {
    add_through_head(bundle.outer_head, bundle.last_indices.begin + line, slope(line));
  }
}

void PackedHessian::add_lines_of_variables(const Bundle& bundle) {
  const Index first = bundle.last_indices.begin;
  for (Index j = first; j < bundle.last_indices.end; ++j) {
    const double* const line = bundle.entries + (j - first) * kAlignedEntries;
    for (Index k = j; k < variables_; ++k) {
      quadratic_[place(j, k)] += line[woven_place(bundle.padding + k - first, bundle.weave)];
    }
  }
}

void PackedHessian::add_woven_quadratics(const Bundle& bundle) {
  const Index first = bundle.last_indices.begin;
  TrianglePass pass{.first = first,
                    .variables = variables_,
                    .padding = bundle.padding,
                    .woven = bundle.entries,
                    .x = x(),
                    .dots = dots_.data(),
                    .sum = quadratic_.data(),
                    .offsets = offsets_.data()};
  for (Index line = 0; line < kWoven; ++line) {
    pass.gradients[line] = slope(line);
    const bool is_held = line < bundle.last_indices.size();
    pass.weights[line] = is_held ? times_head(x()[first + line], x(), bundle.outer_head) : 0;
  }
  run(pass);
}

void PackedHessian::add_plain_quadratic(const Bundle& bundle) {
  const Index first = bundle.last_indices.begin;
  const double weight = times_head(x()[first], x(), bundle.outer_head);
  const double* entry = bundle.entries;
  double* const gradient = slope(0);
  for (Index j = first; j < variables_; ++j) {
    double dot = 0;
    for (Index k = j; k < variables_; ++k, ++entry) {
      quadratic_[place(j, k)] += weight * *entry;
      gradient[k] += *entry * x()[j];
      dot += *entry * x()[k];
    }
    gradient[j] += dot;
  }
}

void PackedHessian::add_through_head(std::span<const int> outer_head, Index last,
                                     const double* slope) {
  std::array<int, kMaxOrder> indices{};
  *std::ranges::copy(outer_head, indices.begin()).out = static_cast<int>(last);
  const auto head = std::span(indices).first(outer_head.size() + 1);
  const Index side = variables_ - last;
  const auto gradient = Vector::Map(slope + last, side);
  const double value = gradient.dot(Vector::Map(x() + last, side)) / 2;
  for (Index slot = 0; slot < std::ssize(head); ++slot) {
    quadratic_.segment(place(head[slot], last), side) += times_head(1, x(), head, slot) * gradient;
    for (Index other = 0; other < slot; ++other) {
      quadratic_[place(head[other], head[slot])] += times_head(value, x(), head, slot, other);
    }
  }
}

void PackedHessian::add_to(HessianSum& sum) const {
  for (Index j = 0; j < variables_; ++j) {
    for (Index k = j; k < variables_; ++k)
      sum.add(k, j, (k == j ? 2 : 1) * quadratic_[place(j, k)]);
  }
}

}  // namespace sesqm
