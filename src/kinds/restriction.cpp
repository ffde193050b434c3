#include "kinds/restriction.h"

#include <algorithm>
#include <utility>

#include "kinds/operators/operator_kind.h"

namespace sesqm {
namespace {

/// Ascending ranges, numbered anew from 0.
class KeptRanges {
 public:
  KeptRanges() = default;
  explicit KeptRanges(const std::vector<RowRange>& ranges) {
    for (const RowRange& range : ranges) add(range);
  }

  void add(RowRange range) {
    if (range.size() == 0) return;
    if (ranges_.empty() || ranges_.back().end != range.begin) {
      ranges_.push_back({range.begin, range.begin});
      ends_.push_back(count());
    }
    ranges_.back().end = range.end;
    ends_.back() += range.size();
  }
  Index count() const { return ends_.empty() ? 0 : ends_.back(); }
  const std::vector<RowRange>& ranges() const { return ranges_; }

  /// -1 for a row that is not kept.
  Index new_number(Index row) const {
    const auto range = std::ranges::upper_bound(ranges_, row, {}, &RowRange::end);
    if (range == ranges_.end() || row < range->begin) return -1;
    return ends_[range - ranges_.begin()] - (range->end - row);
  }

  /// Along the first axis.
  Array of(const Array& array) const {
    if (!array || array.size() == 0) return array;
    Array::Shape shape = array.shape();
    const Index width = array.size() / std::exchange(shape.front(), count());
    return {shape, [*this, array, width](Index first, std::span<double> out) {
              auto k = std::ranges::upper_bound(ends_, first / width) - ends_.begin();
              for (; !out.empty(); ++k) {
                const Index left = ends_[k] * width - first;
                const Index taken = std::min(left, std::ssize(out));
                array.read(ranges_[k].end * width - left, out.first(taken));
                out = out.subspan(taken);
                first += taken;
              }
            }};
  }

  Matrix of(const Matrix& matrix) const {
    if (matrix.op) {
      Eigen::SparseMatrix<double> identity(matrix.rows, matrix.rows);
      identity.setIdentity();
      return product_of(of(Matrix(identity)), matrix);
    }
    if (!matrix.is_sparse()) return matrix ? Matrix(of(matrix.data)) : matrix;
    const Vector starts = matrix.indptr.to_vector();
    KeptRanges entries;
    std::vector<double> new_starts = {0};
    for (const RowRange& range : ranges_) {
      for (Index row = range.begin; row < range.end; ++row) {
        entries.add({std::lround(starts[row]), std::lround(starts[row + 1])});
        new_starts.push_back(static_cast<double>(entries.count()));
      }
    }
    return {count(), matrix.columns, entries.of(matrix.data), entries.of(matrix.indices),
            Array({count() + 1}, new_starts)};
  }

  /// Of the terms or samples that add to the given rows, those that add to one that is kept.
  /// `rows` is numbered anew.
  KeptRanges summands(Array& rows) const {
    KeptRanges kept;
    std::vector<double> numbers;
    const Vector given = rows.to_vector();
    for (Index k = 0; k < given.size(); ++k) {
      const Index number = new_number(std::lround(given[k]));
      if (number < 0) continue;
      kept.add({k, k + 1});
      numbers.push_back(static_cast<double>(number));
    }
    rows = Array({kept.count()}, numbers);
    return kept;
  }

 private:
  std::vector<RowRange> ranges_;
  std::vector<Index> ends_;  ///< of the ranges, in the new numbers
};

Set restricted(Set set, Index rows, const KeptRanges& kept) {
  KeptRanges pieces;
  if (set.sizes.size() > 1 || set.exponent) {
    Index first = 0;
    const Index each = set.exponent ? rows / set.exponent.size() : 0;
    const Vector sizes =
        set.sizes ? set.sizes.to_vector() : Vector::Constant(set.exponent.size(), each);
    for (Index piece = 0; piece < sizes.size(); first += std::lround(sizes[piece++])) {
      if (kept.new_number(first) >= 0) pieces.add({piece, piece + 1});
    }
    set.sizes = pieces.of(set.sizes);
    set.exponent = pieces.of(set.exponent);
  }
  set.lower = kept.of(set.lower);
  set.upper = kept.of(set.upper);
  return set;
}

}  // namespace

Block restricted(const Block& block, const std::vector<RowRange>& rows) {
  const KeptRanges kept(rows);
  Block part{.name = block.name,
             .set = restricted(block.set, block.constant.size(), kept),
             .constant = kept.of(block.constant),
             .linear = kept.of(block.linear),
             .factors = kept.of(block.factors)};
  for (const auto& [order, tensor] : block.dense) part.dense[order] = kept.of(tensor);
  for (const auto& [order, tensor] : block.packed) part.packed[order] = kept.of(tensor);
  Array monomial_rows = block.monomials.row;
  if (const KeptRanges terms = kept.summands(monomial_rows); terms.count() > 0) {
    part.monomials = {monomial_rows, terms.of(block.monomials.variables),
                      terms.of(block.monomials.coefficient)};
  }
  for (Loss loss : block.losses) {
    if (!loss.row) loss.row = Vector::Zero(loss.target.size());
    const KeptRanges samples = kept.summands(loss.row);
    if (samples.count() == 0) continue;
    loss.matrix = samples.of(loss.matrix);
    loss.target = samples.of(loss.target);
    loss.weights = samples.of(loss.weights);
    part.losses.push_back(std::move(loss));
  }
  return part;
}

}  // namespace sesqm
