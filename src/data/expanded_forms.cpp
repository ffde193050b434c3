#include "data/expanded_forms.h"

#include "data/packed_forms.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// By Euler's theorem, the expansion of a form of order D about a is a constant plus the quadratic
/// of its Hessian at x - a (D - 2) / (D - 1). So the kernels of packed quadratics serve.
class ExpandedForms final : public Term {
 public:
  ExpandedForms(TermPointer quadratics, int order, const Vector& about, Index rows)
      : quadratics_(std::move(quadratics)),
        centre_(about * (order - 2) / (order - 1)),
        constants_(Vector::Zero(rows)),
        shifted_(about) {
    quadratics_->move_to(shifted_);
    for (Row row = 0; row < rows; ++row) quadratics_->add_values({&row, 1}, &constants_[row]);
    constants_ *= (order - 2) / (order * square(order - 1.0));
  }
  ExpandedForms(const ExpandedForms& other)
      : Term(other),
        quadratics_(other.quadratics_->clone()),
        centre_(other.centre_),
        constants_(other.constants_) {}

  TermPointer clone() const override { return std::make_unique<ExpandedForms>(*this); }
  TermTraits traits() const override { return quadratics_->traits(); }

  void move_to(const Vector& x) override {
    refer_to(x);
    shifted_ = x - centre_;
    quadratics_->move_to(shifted_);
  }
  void add_values(Rows rows, double* c) override {
    quadratics_->add_values(rows, c);
    add_constants(rows, c);
  }
  void add_enclosure(Rows rows, double* middle, double* radius) override {
    quadratics_->add_enclosure(rows, middle, radius);
    add_constants(rows, middle);
  }
  void add_pullback(Rows rows, const double* y, Vector& sum) override {
    quadratics_->add_pullback(rows, y, sum);
  }
  void add_derivative(Rows rows, const Vector& v, double* sum) override {
    quadratics_->add_derivative(rows, v, sum);
  }
  void add_gradient(Row row, SparseRow& sum) override { quadratics_->add_gradient(row, sum); }
  void add_curvature(Rows rows, const double* y, const Vector& v, Vector& sum) override {
    quadratics_->add_curvature(rows, y, v, sum);
  }
  void add_hessian(Rows rows, const double* y, HessianSum& sum) override {
    quadratics_->add_hessian(rows, y, sum);
  }
  void add_hessian_cost(Rows rows, HessianCost& cost) const override {
    quadratics_->add_hessian_cost(rows, cost);
  }

 private:
  void add_constants(Rows rows, double* c) const {
    for (const Row row : rows) *c++ += constants_[row];
  }

  TermPointer quadratics_;
  Vector centre_;
  Vector constants_;
  Vector shifted_;
};

}  // namespace

bool gains_by_expansion(int order, Index row_entries, Index variables) {
  constexpr Index kLeastRatio = 16;
  return order > 2 && row_entries >= kLeastRatio * monomial_count(variables, 2);
}

TermPointer expand_forms(const Forms& forms, const Vector& x) {
  const auto whole = PackedForms::piece_of(2, x.size(), 0, 1);
  auto quadratics = std::make_shared<PackedForms>(2, x.size(), forms.rows(), whole);
  for (Row row = 0; row < forms.rows(); ++row) {
    quadratics->fill(row, as_span(forms.quadratic_part(row, x)));
  }
  return std::make_unique<ExpandedForms>(make_form_term(std::move(quadratics)), forms.order(), x,
                                         forms.rows());
}

}  // namespace sesqm
