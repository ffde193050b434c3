#include "evaluate/set_part.h"

#include <algorithm>

#include "kinds/sets/coupled_set.h"
#include "kinds/shapes.h"

namespace sesqm {
namespace {

/// The entries of these ranges, one range after another, by read(first, out).
template <class Read>
Vector read_ranges(std::span<const RowRange> ranges, Read read) {
  Index count = 0;
  for (const RowRange& range : ranges) count += range.size();
  Vector entries(count);
  std::span<double> rest = as_span(entries);
  for (const RowRange& range : ranges) {
    read(range.begin, rest.first(range.size()));
    rest = rest.subspan(range.size());
  }
  return entries;
}

}  // namespace

std::vector<Index> piece_edges(const Set& set, Index rows) {
  if (is_in_pieces(set)) return piece_starts(set, rows);
  if (set.sizes.size() <= 1) return {};
  // Rows that stand alone need no pieces to be swept, but the certificate counts by them.
  std::vector<Index> edges = {0};
  for (const double size : set.sizes.to_vector()) edges.push_back(edges.back() + std::lround(size));
  return edges;
}

SetPart::SetPart(const Set& set, Index rows, std::span<const RowRange> held)
    : description_(set), by_rows_(interval_of(set).has_value()) {
  set_radius(set.radius);
  if (set.lower || set.upper) read_bounds(set, held);
  const std::vector<RowRange> pieces = find_pieces(piece_edges(set, rows), held);
  if (set.exponent) {
    description_.exponent = read_ranges(pieces, std::bind_front(&Array::read, &set.exponent));
  }
  if (set.entries) description_.entries = set.entries.to_vector();
  if (set.price.size() == 1) {
    read_prices(set, 0, {&common_price_, 1});
  } else if (set.price) {
    prices_ = read_ranges(by_rows_ ? held : std::span<const RowRange>(pieces),
                          std::bind_front(read_prices, std::cref(set)));
  }
}

void SetPart::set_radius(double radius) {
  description_.radius = radius;
  if (by_rows_) common_ = interval_of(description_).value_or(common_);
}

void SetPart::read_bounds(const Set& set, std::span<const RowRange> held) {
  common_ = {-kInfinity, kInfinity};
  Index rows = 0;
  for (const RowRange& range : held) rows += range.size();
  upper_.resize(rows);
  Index next = 0;
  lower_ = read_ranges(held, [&](Index first, std::span<double> lower) {
    read_row_bounds(set, first, lower, as_span(upper_).subspan(next, lower.size()));
    next += std::ssize(lower);
  });
}

/// Fills piece_starts, and returns the numbers that the held pieces have in the block.
std::vector<RowRange> SetPart::find_pieces(const std::vector<Index>& edges,
                                           std::span<const RowRange> held) {
  std::vector<RowRange> pieces;
  if (edges.empty()) return pieces;
  const auto piece_at = [&](Index row) {
    return std::ranges::lower_bound(edges, row) - edges.begin();
  };
  piece_starts = {0};
  for (const RowRange& range : held) {
    const RowRange& added =
        pieces.emplace_back(RowRange{piece_at(range.begin), piece_at(range.end)});
    for (Index piece = added.begin; piece < added.end; ++piece) {
      piece_starts.push_back(piece_starts.back() + edges[piece + 1] - edges[piece]);
    }
  }
  return pieces;
}

void SetPart::measure(std::span<const std::int32_t> rows, const double* c, double* h) const {
  if (lower_.size() > 0) {
    for (size_t k = 0; k < rows.size(); ++k) h[k] = interval(rows[k]).h(c[k]);
    return;
  }
  const Interval common = common_;
  for (size_t k = 0; k < rows.size(); ++k) h[k] = common.h(c[k]);
}

}  // namespace sesqm
