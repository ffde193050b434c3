#pragma once

#include "kinds/regularizers/regularizer.h"

namespace sesqm {

/// P1, P2 and C: the parts of a problem that need no data beyond x. The problem must outlive it.
class Nonsmooth {
 public:
  explicit Nonsmooth(const Problem& problem);
  Nonsmooth(const Nonsmooth&) = delete;
  Nonsmooth& operator=(const Nonsmooth&) = delete;

  double convex_value(const Vector& x) const { return convex_->value(x); }
  double concave_value(const Vector& x, Vector& subgradient) const;

  /// Replaces z by the minimiser over C of P1(x) + sum of (x_j - z_j)^2 / (2 steps_j). The steps
  /// must be positive and evened out.
  void prox(Vector& z, const Vector& steps, ProxDerivative* derivative = nullptr) const {
    prox({0, z.size()}, z, steps, derivative);
  }
  void project(Vector& x) const { domain_->project(x, nullptr); }

  /// Visits chunks on which the next two can be taken alone: one of all variables, if any are
  /// coupled.
  template <class Visit>
  void each_chunk(Visit visit) const {
    const Index variables = domain_->lower().size();
    if (coupling() == Coupling::none) return sesqm::each_chunk(variables, visit);
    visit(Chunk{0, variables});
  }
  void prox(Chunk chunk, Vector& z, const Vector& steps,
            ProxDerivative* derivative = nullptr) const;
  /// For a run of nearby points, where it need not be exact.
  void prox_nearby(Chunk chunk, Vector& z, const Vector& steps) const {
    convex_->prox_nearby(chunk, z, steps);
  }
  /// ConvexPart::work().
  double prox_work() const { return convex_->work(); }
  void project(Chunk chunk, Vector& x) const { domain_->project_chunk(chunk, x, nullptr); }

  /// Gives variables that must share a step the geometric mean of their positive entries.
  void even_out(Vector& steps) const;
  /// Gives variables that must share a step the largest of their entries.
  void pool(Vector& sizes) const;

  bool has_concave() const { return static_cast<bool>(concave_); }
  bool has_derivative() const { return convex_->has_derivative(); }
  /// Whether P1 or C is made of 2-norms.
  bool is_curved() const { return coupling() != Coupling::none; }
  /// Whether there is no P1, and C is a box.
  bool is_plain_box() const { return plain_box_; }
  const DomainSet& domain() const { return *domain_; }

 private:
  Coupling coupling() const { return std::max(convex_->coupling(), domain_->coupling()); }

  Groups groups_;
  std::unique_ptr<DomainSet> domain_;
  std::unique_ptr<ConvexPart> convex_;
  ValueAndGradient concave_;
  bool plain_box_;
};

}  // namespace sesqm
