// What --json prints: one object in ASCII. A number that is not finite is null.
#pragma once

#include <string>

#include "cli/description.h"
#include "cli/summary.h"
#include "sesqm/result.h"

namespace sesqm::cli {

/// `file` is where the result was written; empty if nowhere.
std::string summary_json(const Result& result, const std::string& file);
std::string check_json(const Certificate& certificate, double tolerance,
                       const std::optional<CheckedBound>& checked = {});
std::string description_json(const Description& description);

}  // namespace sesqm::cli
