// (z - t)^2 / 2
#include "kinds/losses/loss_kind.h"

namespace sesqm {
namespace {

void evaluate_squared(LossBatch& batch) {
  auto& [z, target, scale, value, slope, curvature] = batch;
  slope = z - target;
  value = slope.square() / 2;
  curvature.setOnes();
}

const LossKind kSquaredLoss({"squared", {}, {}, 2}, {.evaluate = evaluate_squared,
                                                     .usual_curvature = [](double) { return 1.0; },
                                                     .convex = true,
                                                     .has_constant_curvature = true});

}  // namespace
}  // namespace sesqm
