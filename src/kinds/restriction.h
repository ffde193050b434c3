#pragma once

#include "sesqm/problem.h"
#include "sesqm/result.h"

namespace sesqm {

/// The block with only these ascending rows, which must not part a piece. It reads them from the
/// given block's arrays as they are needed. The block has no price and no function of the user's.
Block restricted(const Block& block, const std::vector<RowRange>& rows);

}  // namespace sesqm
