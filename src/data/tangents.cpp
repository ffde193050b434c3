#include "data/tangents.h"

#include <numeric>

#include "data/kernels/lines.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

class Tangents final : public Term {
 public:
  Tangents(Term& term, Index rows, const Vector& x)
      : anchor_(x),
        values_(Vector::Zero(rows)),
        gradients_(round_up(x.size(), kAlignedEntries), rows) {
    std::vector<Row> all(rows);
    std::iota(all.begin(), all.end(), 0);
    term.add_values(all, values_.data());
    const double one = 1;
    Vector gradient(x.size());
    for (const Row row : all) {
      term.add_pullback({&row, 1}, &one, gradient.setZero());
      gradients_.col(row).head(x.size()) = gradient;
    }
  }

  TermPointer clone() const override { return std::make_unique<Tangents>(*this); }
  TermTraits traits() const override {
    return {8.0 * static_cast<double>(gradients_.size()), true};
  }

  void move_to(const Vector& x) override {
    refer_to(x);
    move_ = x - anchor_;
  }
  void add_values(Rows rows, double* c) override {
    add_derivative(rows, move_, c);
    for (const Row row : rows) *c++ += values_[row];
  }
  void add_derivative(Rows rows, const Vector& v, double* sum) override {
    add_dots(
        rows.size(), [&](size_t k) { return &gradients_(0, rows[k]); }, as_span(v), sum);
  }
  void add_pullback(Rows rows, const double* y, Vector& sum) override {
    add_lines(
        {y, rows.size()}, [&](size_t k) { return &gradients_(0, rows[k]); }, as_span(sum));
  }
  void add_gradient(Row row, SparseRow& sum) override { sum.add_dense(&gradients_(0, row)); }

 private:
  Vector anchor_;
  Vector values_;
  Eigen::MatrixXd gradients_;  ///< a column for each row
  Vector move_;
};

}  // namespace

TermPointer tangents_of(Term& term, Index rows, const Vector& x) {
  return std::make_unique<Tangents>(term, rows, x);
}

}  // namespace sesqm
