// Sequential quadratic programming: each step reads the costly rows once, and solves a model in
// which they are linear.
#pragma once

#include "methods/method.h"

namespace sesqm {

std::unique_ptr<Method> make_sqp_method(Workspace& workspace);

}  // namespace sesqm
