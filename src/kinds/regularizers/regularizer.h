#pragma once

#include "kinds/domains/domain.h"

namespace sesqm {

/// The convex P1, over a domain.
class ConvexPart {
 public:
  virtual ~ConvexPart() = default;

  virtual double value(const Vector& x) const = 0;
  /// Replaces z by the minimiser over the domain of P1(x) + sum of (x_j - z_j)^2 / (2 steps_j).
  /// `derivative`, if given, comes in as the identity.
  virtual void prox(Vector& z, const Vector& steps, ProxDerivative* derivative) const = 0;
  /// The arguments are only a chunk. That is all variables, unless nothing couples them.
  virtual void prox_chunk(Chunk /*chunk*/, Vector& z, const Vector& steps,
                          ProxDerivative* derivative) const {
    prox(z, steps, derivative);
  }
  /// The same for a method's run of nearby points, where it need not be exact.
  virtual void prox_nearby(Chunk chunk, Vector& z, const Vector& steps) const {
    prox_chunk(chunk, z, steps, nullptr);
  }
  /// Of prox(), in bytes that could be streamed meanwhile, if that is far more than a few passes.
  virtual double work() const { return 0; }
  virtual Coupling coupling() const = 0;
  /// Whether its derivative has the explicit form that Newton's steps need.
  virtual bool has_derivative() const { return true; }
};

using MakeConvexPart = std::unique_ptr<ConvexPart>(const Problem& problem, const Groups& groups,
                                                   const DomainSet& domain);
MakeConvexPart make_prox_oracle;

struct RegularizerDescription {
  static constexpr const char* kFamily = "regularizer";

  MakeConvexPart* make;
  RegularizerShape shape = RegularizerShape::other;
  bool convex = false;
  /// Throws InputError at a bad parameter, or a domain or concave part that it does not go with.
  void (*check)(const Problem& problem) = nullptr;
};
using RegularizerKind = KindOf<RegularizerDescription>;

}  // namespace sesqm
