// L-BFGS for a softmax fit with a ridge, preconditioned by the Hessian's block for each class.
#pragma once

#include "methods/method.h"

namespace sesqm {

bool suits_multinomial(const Workspace& workspace);
std::unique_ptr<Method> make_multinomial_method(Workspace& workspace);

}  // namespace sesqm
