// The weighted sum of a |x_j| + (1 - a) x_j^2 / 2.
#include <fmt/format.h>

#include "kinds/regularizers/regularizer.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

class ElasticNet final : public ConvexPart {
 public:
  ElasticNet(const Problem& problem, const Groups& /*groups*/, const DomainSet& domain)
      : ratio_(problem.regularizer.ratio),
        weights_(effective_weights(problem.regularizer, problem.variables)),
        domain_(domain) {}

  double value(const Vector& x) const override {
    return ratio_ * weights_.dot(x.cwiseAbs()) + (1 - ratio_) / 2 * weights_.dot(x.cwiseAbs2());
  }

  void prox(Vector& z, const Vector& steps, ProxDerivative* derivative) const override {
    prox_chunk({0, z.size()}, z, steps, derivative);
  }

  void prox_chunk(Chunk chunk, Vector& z, const Vector& steps,
                  ProxDerivative* derivative) const override {
    const auto pulls = chunk.of(weights_).array() * steps.array();
    const auto thresholds = ratio_ * pulls;
    const auto damping = 1 + (1 - ratio_) * pulls;
    z = (z.array() - z.array().max(-thresholds).min(thresholds)) / damping;
    if (derivative != nullptr) {
      derivative->diagonal =
          one_if_positive(z.array().abs()).max(1 - one_if_positive(thresholds)) / damping;
    }
    domain_.project_chunk(chunk, z, derivative);
  }

  Coupling coupling() const override { return Coupling::none; }

 private:
  double ratio_;
  Vector weights_;
  const DomainSet& domain_;
};

void check_elastic_net(const Problem& problem) {
  demand(problem.regularizer.ratio <= 1, "regularizer@ratio",
         fmt::format("is {}; it must be from 0 to 1", problem.regularizer.ratio));
  demand(shape_of(problem.domain) == DomainShape::box, "domain",
         "an elastic_net regularizer goes with no domain or a box");
}

const RegularizerKind kElasticNet({"elastic_net", {"weight", "ratio"}, {"weights"}, 3},
                                  {construct<ElasticNet>, RegularizerShape::elastic_net, true,
                                   check_elastic_net});

}  // namespace
}  // namespace sesqm
