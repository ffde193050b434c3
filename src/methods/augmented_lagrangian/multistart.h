#pragma once

#include "methods/method.h"

namespace sesqm {

/// It takes every problem whose sets can be projected on, and never gives way.
std::unique_ptr<Method> make_augmented_lagrangian_method(Workspace& workspace);

}  // namespace sesqm
