// log(1 + exp(-t z)), through exp(-|z|), which cannot overflow.
#include "kinds/losses/loss_kind.h"
#include "linalg/kernels/elementary.h"

namespace sesqm {
namespace {

void evaluate_logistic(LossBatch& batch) {
  auto& [z, target, scale, value, slope, curvature] = batch;
  value = -z.abs();
  exp_in_place(LossBatch::span_of(value));
  // In one pass, and without a branch, so that it is vectorised.
  for (Index i = 0; i < z.size(); ++i) {
    const double small = value[i];
    const double share = 1 / (1 + small);
    const double is_wrong = 0.5 - std::copysign(0.5, target[i] * z[i]);
    slope[i] = -target[i] * std::max(small, is_wrong) * share;
    curvature[i] = small * share * share;
  }
  log1p_in_place(LossBatch::span_of(value));
  value += z.abs() / 2 - target * z / 2;
}

const LossKind kLogisticLoss({"logistic", {}, {}, 2},
                             {.evaluate = evaluate_logistic,
                              .usual_curvature = [](double) { return 0.25; },
                              .takes_labels = true,
                              .convex = true});

}  // namespace
}  // namespace sesqm
