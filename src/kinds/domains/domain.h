#pragma once

#include "kinds/kind.h"
#include "kinds/prox_derivative.h"
#include "kinds/shapes.h"
#include "support/chunks.h"

namespace sesqm {

/// Which variables must share one step length for a prox to stay exact; each includes the last.
enum class Coupling { none, groups, all };

/// The convex set C.
class DomainSet {
 public:
  virtual ~DomainSet() = default;

  /// Projects in place. A derivative that comes in as that of a shrinkage is carried through.
  virtual void project(Vector& x, ProxDerivative* derivative) const = 0;
  /// x and the derivative are only a chunk. That is all variables, unless there is no coupling.
  virtual void project_chunk(Chunk /*chunk*/, Vector& x, ProxDerivative* derivative) const {
    project(x, derivative);
  }
  virtual Coupling coupling() const = 0;

  /// The smallest box around C.
  const Vector& lower() const { return lower_; }
  const Vector& upper() const { return upper_; }

 protected:
  DomainSet(Vector lower, Vector upper) : lower_(std::move(lower)), upper_(std::move(upper)) {}
  DomainSet(Index variables, double radius)
      : DomainSet(Vector::Constant(variables, -radius), Vector::Constant(variables, radius)) {}

 private:
  Vector lower_;
  Vector upper_;
};

struct DomainDescription {
  static constexpr const char* kFamily = "domain";

  std::unique_ptr<DomainSet> (*make)(const Problem& problem, const Groups& groups);
  DomainShape shape = DomainShape::other;
  bool convex = false;
  void (*check)(const Domain& domain) = nullptr;
};
using DomainKind = KindOf<DomainDescription>;

/// Replaces the sides that are given. A problem with no domain gets a box.
void set_bounds(Domain& domain, Array lower, Array upper);

}  // namespace sesqm
