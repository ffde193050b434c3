#include "data/tangents.h"

#include "data/kernels/lines.h"
#include "support/buffer.h"
#include "support/numbers.h"

namespace sesqm {

Tangents::Tangents(Index rows, Index variables)
    : values_(rows), gradients_(round_up(variables, kAlignedEntries), rows) {
  prefer_huge_pages(gradients_.data(), gradients_.size() * sizeof(double));
}

void Tangents::move_anchor(const Vector& anchor) {
  anchor_ = anchor;
  rows_.clear();
}

void Tangents::add_row(Row row, double value, const Vector& gradient) {
  rows_.push_back(row);
  values_[row] = value;
  gradients_.col(row).head(gradient.size()) = gradient;
}

void Tangents::move_to(const Vector& x) {
  refer_to(x);
  move_ = x - anchor_;
}

void Tangents::add_values(Rows rows, double* c) {
  for (size_t k = 0; k < rows.size(); ++k) c[k] += values_[rows[k]];
  add_derivative(rows, move_, c);
}

void Tangents::add_derivative(Rows rows, const Vector& v, double* sum) {
  add_dots(
      rows.size(), [&](size_t k) { return &gradients_(0, rows[k]); }, as_span(v), sum);
}

void Tangents::add_pullback(Rows rows, const double* y, Vector& sum) {
  add_lines(
      {y, rows.size()}, [&](size_t k) { return &gradients_(0, rows[k]); }, as_span(sum));
}

}  // namespace sesqm
