#pragma once

#include <memory>

#include "evaluate/evaluator.h"
#include "kinds/prox_derivative.h"

namespace sesqm {

/// What a Newton system adds to the Hessian: diag(damping) + diag(stiffness) (I - D).
struct Addend {
  Vector damping;
  Vector stiffness;
  ProxDerivative derivative;  ///< D

  /// Of the sum, without D's terms of rank one.
  auto diagonal() const {
    return damping.array() + stiffness.array() * (1 - derivative.diagonal.array());
  }
  /// Of a group's term of rank one, in the sum.
  double group_weight(Index group) const {
    return -stiffness[derivative.groups->members(group).front()] * derivative.group_weight[group];
  }
};

/// The Hessian of the merit's smooth part, at the last point.
class Curvature {
 public:
  virtual ~Curvature() = default;

  virtual void multiply(const Vector& v, Vector& product) = 0;
  /// The size of each diagonal entry, or a guess at it.
  virtual Vector diagonal() const = 0;
  /// Readies an approximate inverse of the Hessian plus the addend. False if that is not positive.
  virtual bool prepare(const Addend& addend) = 0;
  virtual void precondition(const Addend& addend, Vector& v) const = 0;

  /// Whether that inverse is a factorisation, and so nearly exact.
  virtual bool is_factored() const = 0;
  /// What has been spent on it, in bytes that could have been streamed meanwhile.
  double work() const { return work_; }

 protected:
  /// Of any product, beside its entries.
  static constexpr double kProductWork = 1e5;

  double work_ = 0;
};

/// Assembled on rank 0 and factored there.
std::unique_ptr<Curvature> assemble_curvature(Evaluator& evaluator, double weight, bool dense);
/// Never formed: each product is one sweep and one allreduce. Its size is sampled along `sample`.
std::unique_ptr<Curvature> swept_curvature(Evaluator& evaluator, double weight,
                                           const Vector& scales, const Vector& sample);

}  // namespace sesqm
