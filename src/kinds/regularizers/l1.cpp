#include "kinds/regularizers/regularizer.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// With weight 0 it is the absent regulariser.
class L1Norm final : public ConvexPart {
 public:
  L1Norm(const Problem& problem, const Groups& /*groups*/, const DomainSet& domain)
      : weight_(problem.regularizer.weight), domain_(domain) {
    if (weight_ > 0 && problem.regularizer.weights)
      weights_ = effective_weights(problem.regularizer, problem.variables);
  }

  double value(const Vector& x) const override {
    return weights_.size() > 0 ? weights_.dot(x.cwiseAbs()) : weight_ * x.lpNorm<1>();
  }

  void prox(Vector& z, const Vector& steps, ProxDerivative* derivative) const override {
    prox_chunk({0, z.size()}, z, steps, derivative);
  }

  // Shrinking and then projecting is exact: a box is separable, and a ball keeps signs and zeros.
  void prox_chunk(Chunk chunk, Vector& z, const Vector& steps,
                  ProxDerivative* derivative) const override {
    shrink(chunk, z, steps, derivative);
    domain_.project_chunk(chunk, z, derivative);
  }

  Coupling coupling() const override { return Coupling::none; }

 private:
  void shrink(Chunk chunk, Vector& z, const Vector& steps, ProxDerivative* derivative) const {
    if (weights_.size() > 0) {
      shrink_by(chunk.of(weights_).cwiseProduct(steps), z, derivative);
    } else if (weight_ > 0) {
      shrink_by(weight_ * steps, z, derivative);
    }
  }

  template <class Thresholds>
  static void shrink_by(const Thresholds& thresholds, Vector& z, ProxDerivative* derivative) {
    z -= z.cwiseMax(-thresholds).cwiseMin(thresholds);
    if (derivative == nullptr) return;
    derivative->diagonal =
        one_if_positive(z.array().abs()).max(1 - one_if_positive(thresholds.array()));
  }

  double weight_;
  Vector weights_;  ///< empty if all are the same
  const DomainSet& domain_;
};

const RegularizerKind kL1({"l1", {"weight"}, {"weights"}},
                          {construct<L1Norm>, RegularizerShape::magnitudes, true});
const RegularizerKind kNoRegularizer({kNoKind}, {construct<L1Norm>, RegularizerShape::none, true});

}  // namespace
}  // namespace sesqm
