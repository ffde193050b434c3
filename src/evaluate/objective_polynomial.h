#pragma once

#include "data/loaders.h"

namespace sesqm {

/// One rank's piece of the coefficients of f's polynomial terms, negated if they are maximised.
/// Every member adds to its output. A copy shares the data.
class ObjectivePolynomial {
 public:
  ObjectivePolynomial(const Problem& problem, int rank, int ranks);
  ObjectivePolynomial(const ObjectivePolynomial& other);
  ObjectivePolynomial& operator=(const ObjectivePolynomial&) = delete;

  /// Returns the value.
  double add_gradient(const Vector& x, Vector& sum);
  void add_product(const Vector& x, const Vector& v, Vector& sum);
  void add_hessian(const Vector& x, HessianSum& sum);
  void add_hessian_cost(HessianCost& cost) const;
  /// Adds about the magnitudes of the summands of each entry of the gradient.
  void add_gradient_terms(const Vector& x, Vector& sum);
  double bytes() const;

 private:
  void move_to(const Vector& x);

  double sign_;
  Vector x_;
  std::vector<TermPointer> terms_;
};

}  // namespace sesqm
