#include "data/forms.h"

#include <algorithm>
#include <utility>

#include "data/kernels/copy.h"
#include "kinds/checked_read.h"

namespace sesqm {
namespace {

/// The most coefficients that are asked for at once.
constexpr Index kMostLent = 128 * kAlignedEntries;

/// Lends a stretch of an array piece by piece, reading it slab by slab.
class SlabStream {
 public:
  explicit SlabStream(const Array& array)
      : array_(array), slab_(kMostLent + std::min(kSlabEntries, array.size())) {}

  void open(RowRange entries) {
    unread_ = entries;
    left_ = {};
  }

  const double* operator()(Index count) {
    if (std::ssize(left_) < count) read_on();
    return std::exchange(left_, left_.subspan(count)).data();
  }

 private:
  /// What is left moves to the room in front, so that the piece is whole and the reading aligned.
  void read_on() {
    const Index kept = std::ssize(left_);
    const Index fresh = std::min(kSlabEntries, unread_.size());
    std::ranges::copy(left_, &slab_[kMostLent - kept]);
    array_.read(unread_.begin, slab_.part(kMostLent, fresh));
    unread_.begin += fresh;
    left_ = slab_.part(kMostLent - kept, kept + fresh);
  }

  const Array& array_;
  RowRange unread_;
  Buffer<double> slab_;
  std::span<double> left_;
};

/// Throws at the first entry that is not finite, if there is one.
void require_finite(const Array& array, const std::string& place, RowRange entries) {
  in_slabs(entries.size(), [&](Index first, std::span<double> slab) {
    read_finite(array, place, entries.begin + first, slab);
  });
}

}  // namespace

void Forms::prepare(const Vector& x, FormPoint& point) const {
  // Half a page apart, a load from x is never mistaken for one from a fresh store to the gradient.
  constexpr Index kPageEntries = 512;
  const Index padded = round_up(variables_, kAlignedEntries);
  point.gradient_offset =
      padded < kPageEntries / 2 ? padded : round_up(padded, kPageEntries) + kPageEntries / 2;
  point.storage.setZero(point.gradient_offset + padded);
  point.storage.head(variables_) = x;
  point.begun = kNoRow;
  prepare_products(point);
}

double Forms::evaluate(Row row, FormPoint& point, double* gradient, Row next) const {
  if (gradient != nullptr) std::fill_n(gradient, round_up(variables_, kAlignedEntries), 0.0);
  return accumulate(row, point, gradient, next);
}

void Forms::fill(Index row, const Coefficients& next) {
  norms_[row] = norm_from(store(static_cast<Row>(row), next));
}

void Forms::fill(Index row, std::span<const double> coefficients) {
  fill(row, [&](Index count) {
    return std::exchange(coefficients, coefficients.subspan(count)).data();
  });
}

double Forms::store_line(const Coefficients& next, Index before, Index length, Index padded,
                         int weave, double* out) const {
  constexpr Index kMostCachedEntries = Index{4} << 20;
  const LineTarget line{out, weave, weave > 1 && entries_.size() > kMostCachedEntries};
  const Index end = length > 0 ? before + length : 0;
  double squares = 0;
  clear_in_line(0, std::min(before, end), line);
  for (Index at = before; at < end;) {
    const Index until = std::min(end, round_up(at + 1, kMostLent));
    squares += copy_into_line(next(until - at), at, until, line);
    at = until;
  }
  clear_in_line(end, padded, line);
  return squares;
}

void read_forms(const Array& array, const std::string& place, const TermPart& part, Index offset,
                Forms& forms) {
  SlabStream stream(array);
  const Coefficients next = std::ref(stream);
  Index local = 0;
  for (const RowRange& range : part.rows) {
    const Index width = array.size() / array.shape().front();
    stream.open({range.begin * width, range.end * width});
    for (Index row = range.begin; row < range.end; ++row, ++local) {
      const RowRange entries{row * width + offset, row * width + offset + forms.row_entries()};
      if (part.pieces > 1) stream.open(entries);
      forms.fill(local, next);
      // The norm saves a pass of its own over the data, though it may only have overflowed.
      if (!std::isfinite(forms.norm(static_cast<Row>(local))))
        require_finite(array, place, entries);
    }
  }
}

}  // namespace sesqm
