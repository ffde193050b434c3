// log(sum of exp z) - z_t, for a sample with a score for each class. src/data/softmax.cpp sweeps
// it.
#include "kinds/losses/loss_kind.h"

namespace sesqm {
namespace {

const LossKind kSoftmaxLoss({"softmax", {"classes"}, {}, 3},
                            {.evaluate = nullptr,
                             .usual_curvature = [](double) { return 0.25; },
                             .convex = true});

}  // namespace
}  // namespace sesqm
