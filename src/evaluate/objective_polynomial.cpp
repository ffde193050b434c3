#include "evaluate/objective_polynomial.h"

#include <array>

#include "kinds/shapes.h"

namespace sesqm {
namespace {

constexpr std::array<Row, 1> kOnlyRow = {0};

}  // namespace

ObjectivePolynomial::ObjectivePolynomial(const Problem& problem, int rank, int ranks)
    : sign_(problem.maximize ? -1 : 1) {
  if (!has_polynomial(problem.objective)) return;
  const TermPart coefficients{{{0, 1}}, rank, ranks};
  load_terms(polynomial_of(problem.objective), problem.variables, "objective/",
             rank == 0 ? TermPart{{{0, 1}}} : TermPart{}, coefficients,
             [&](TermPointer term, const TermPart& part) {
               if (part.row_count() > 0) terms_.push_back(std::move(term));
             });
}

ObjectivePolynomial::ObjectivePolynomial(const ObjectivePolynomial& other) : sign_(other.sign_) {
  for (const TermPointer& term : other.terms_) terms_.push_back(term->clone());
}

void ObjectivePolynomial::move_to(const Vector& x) {
  if (terms_.empty() || (x_.size() > 0 && x_ == x)) return;
  x_ = x;
  for (const TermPointer& term : terms_) term->move_to(x_);
}

double ObjectivePolynomial::add_gradient(const Vector& x, Vector& sum) {
  move_to(x);
  double value = 0;
  for (const TermPointer& term : terms_) {
    term->add_values(kOnlyRow, &value);
    term->add_pullback(kOnlyRow, &sign_, sum);
  }
  return sign_ * value;
}

void ObjectivePolynomial::add_product(const Vector& x, const Vector& v, Vector& sum) {
  move_to(x);
  for (const TermPointer& term : terms_) term->add_curvature(kOnlyRow, &sign_, v, sum);
}

void ObjectivePolynomial::add_hessian(const Vector& x, HessianSum& sum) {
  move_to(x);
  for (const TermPointer& term : terms_) term->add_hessian(kOnlyRow, &sign_, sum);
}

void ObjectivePolynomial::add_hessian_cost(HessianCost& cost) const {
  for (const TermPointer& term : terms_) term->add_hessian_cost(kOnlyRow, cost);
}

// By Euler's theorem, the Hessian times x has the terms that cancel in the gradient.
void ObjectivePolynomial::add_gradient_terms(const Vector& x, Vector& sum) {
  move_to(x);
  Vector part(x.size());
  for (const TermPointer& term : terms_) {
    term->add_pullback(kOnlyRow, &sign_, part.setZero());
    sum += part.cwiseAbs();
    term->add_curvature(kOnlyRow, &sign_, x, part.setZero());
    sum += part.cwiseAbs();
  }
}

double ObjectivePolynomial::bytes() const {
  double sum = 0;
  for (const TermPointer& term : terms_) sum += term->traits().bytes;
  return sum;
}

}  // namespace sesqm
