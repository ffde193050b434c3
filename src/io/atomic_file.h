#pragma once

#include <string>

#include "parallel/team.h"

namespace sesqm {

/// Collective. All ranks throw InputError unless a file can be created at `path`, or if `path` is,
/// through any link, one of `inputs`. Leaves nothing behind.
void require_writable(const std::string& path, const std::vector<std::string>& inputs,
                      const Team& team);

}  // namespace sesqm
