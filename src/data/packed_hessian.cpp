#include "data/packed_hessian.h"

#include <algorithm>

#include "data/packed_forms.h"

namespace sesqm {

PackedHessian::PackedHessian(int order, const Vector& x)
    : order_(order),
      variables_(x.size()),
      padded_x_(Vector::Zero(round_up(variables_, kAlignedEntries) + 2 * kAlignedEntries)),
      quadratic_(Vector::Zero(round_up(column_start(variables_, variables_), kAlignedEntries))),
      slopes_(padded_x_.size(), kStreams * kWoven),
      dots_(slopes_.rows(), slopes_.cols()) {
  padded_x_.segment(kAlignedEntries, variables_) = x;
}

// Above order 2 a line is its head's product times a quadratic, so the product rule applies.
void PackedHessian::add(const Lines& lines) {
  if (order_ == 2) return add_lines_of_variables(lines);
  slopes_.bottomRows(slopes_.rows() - lines.last_indices.begin).setZero();
  if (lines.weave == kWoven) add_woven_quadratics(lines);
  for (Index line = 0; line < lines.last_indices.size(); ++line) {
    if (lines.weave != kWoven) add_plain_quadratic(lines, line);
    add_through_head(lines.outer_head, lines.last_indices.begin + line, slope(line));
  }
}

void PackedHessian::add_lines_of_variables(const Lines& lines) {
  for (Index line = 0; line < lines.last_indices.size(); ++line) {
    const Index j = lines.last_indices.begin + line;
    const Index first = lines.first_of(line / lines.weave);
    const Index origin = lines.weave == kWoven ? first & -kAlignedEntries : first;
    const double* const entries = lines.bundles[line / lines.weave] + (j - first) * kAlignedEntries;
    double* const column = &quadratic_[place(j, j)];
    for (Index k = j; k < variables_; ++k)
      column[k - j] += entries[woven_place(k - origin, lines.weave)];
  }
}

// The bundles end together but start at different columns, so they join in one by one.
void PackedHessian::add_woven_quadratics(const Lines& lines) {
  const auto origin = [&](Index column) { return place(column, column) & -kAlignedEntries; };
  TrianglePass pass{.variables = variables_,
                    .x = x(),
                    .sum = quadratic_.data(),
                    .slopes = slope(0),
                    .dots = &dots_(kAlignedEntries, 0),
                    .stride = slopes_.rows()};
  for (Index line = 0; line < lines.last_indices.size(); ++line)
    pass.weights[line] = times_head(x()[lines.last_indices.begin + line], x(), lines.outer_head);
  for (pass.count = 1; pass.count <= lines.bundle_count(); ++pass.count) {
    pass.first_column = lines.first_of(pass.count - 1);
    pass.end_column = pass.count < lines.bundle_count() ? lines.first_of(pass.count) : variables_;
    for (int i = 0; i < pass.count; ++i) {
      pass.woven[i] =
          lines.bundles[i] + kWoven * (origin(pass.first_column) - origin(lines.first_of(i)));
    }
    run(pass);
  }
  for (Index line = 0; line < lines.last_indices.size(); ++line) {
    const Index first = lines.last_indices.begin + line;
    const auto own = Eigen::seqN(kAlignedEntries + first, variables_ - first);
    slopes_.col(line)(own) += dots_.col(line)(own);
  }
}

void PackedHessian::add_plain_quadratic(const Lines& lines, Index line) {
  const Index first = lines.last_indices.begin + line;
  const double weight = times_head(x()[first], x(), lines.outer_head);
  const double* entry = lines.bundles[line];
  double* const gradient = slope(line);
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
