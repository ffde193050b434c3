// The primal-dual hybrid gradient method (Chambolle and Pock, 2011), relaxed and with a gradient
// step on f (Condat, 2013). It is the paper's prox step with the multipliers recentred every time.
#pragma once

#include "methods/method.h"

namespace sesqm {

bool suits_primal_dual(const Workspace& workspace);
std::unique_ptr<Method> make_primal_dual_method(Workspace& workspace);

}  // namespace sesqm
