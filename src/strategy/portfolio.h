#pragma once

#include "methods/method.h"

namespace sesqm {

/// The default: runs whichever method the policy picks, until that ends, gives way or overruns its
/// budget.
std::unique_ptr<Method> make_portfolio(Workspace& workspace);

}  // namespace sesqm
