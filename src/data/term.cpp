#include "data/term.h"

#include "kinds/checked_read.h"

namespace sesqm {

void Term::add_hessian(Rows rows, const double* y, HessianSum& sum) {
  if (traits().affine || rows.empty()) return;
  sum.add_by_columns([&](const Vector& v, Vector& column) { add_curvature(rows, y, v, column); });
}

void Term::add_hessian_cost(Rows rows, HessianCost& cost) const {
  if (traits().affine || rows.empty()) return;
  const auto variables = static_cast<double>(x().size());
  cost.entries += variables * variables;
  cost.work += 4 * variables * traits().bytes;
}

Index TermPart::row_count() const {
  Index count = 0;
  for (const RowRange& range : rows) count += range.size();
  return count;
}

void read_rows(const Array& array, const std::string& place, std::span<const RowRange> rows,
               double* out) {
  if (array.size() == 0) return;
  const Index width = array.size() / array.shape().front();
  for (const RowRange& range : rows) {
    read_finite(array, place, range.begin * width,
                {out, static_cast<size_t>(range.size() * width)});
    out += range.size() * width;
  }
}

void read_rows(const Array& array, const std::string& place, std::span<const RowRange> rows,
               float* out) {
  if (array.size() == 0) return;
  const Index width = array.size() / array.shape().front();
  for (const RowRange& range : rows) {
    in_slabs(range.size() * width, [&](Index first, std::span<double> slab) {
      read_finite(array, place, range.begin * width + first, slab);
      out = std::ranges::copy(slab, out).out;
    });
  }
}

}  // namespace sesqm
