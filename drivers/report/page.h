#pragma once

#include <string>
#include <vector>

#include "sesqm/result.h"

namespace sesqm::report {

/// One HTML page on all the results, with no script and nothing to fetch. `labels` name the runs,
/// usually by their files; a run without one is numbered.
std::string render_page(const std::vector<Result>& results, const std::vector<std::string>& labels);

}  // namespace sesqm::report
