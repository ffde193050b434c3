// exp(z) - t z
#include "kinds/losses/loss_kind.h"
#include "linalg/kernels/elementary.h"

namespace sesqm {
namespace {

void evaluate_poisson(LossBatch& batch) {
  auto& [z, target, scale, value, slope, curvature] = batch;
  curvature = z;
  exp_in_place(LossBatch::span_of(curvature));
  value = curvature - target * z;
  slope = curvature - target;
}

const LossKind kPoissonLoss({"poisson", {}, {}, 2}, {.evaluate = evaluate_poisson,
                                                     .usual_curvature = [](double) { return 1.0; },
                                                     .convex = true,
                                                     .is_nonnegative = false});

}  // namespace
}  // namespace sesqm
