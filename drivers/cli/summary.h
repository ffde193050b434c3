// What a person reads before and after a solve.
#pragma once

#include <string>

#include "sesqm/options.h"
#include "sesqm/problem.h"
#include "sesqm/result.h"

namespace sesqm::cli {

/// The name that the problem gives a violated row; empty if it has none.
std::string row_name(const Result& result, const Violation& violation);

std::string heading_text(const Problem& problem, const Options& options, int ranks);
std::string summary_text(const Result& result);
/// "infeasible" or "unbounded" if that is proved, and else nothing.
std::string proved_status(const Certificate& certificate, double tolerance);

/// What a result file's proof gives, and whether that is as much as the file states.
struct CheckedBound {
  double proved = 0;
  bool holds = false;
};
std::string check_text(const Certificate& certificate, double tolerance,
                       const std::optional<CheckedBound>& checked = {});

}  // namespace sesqm::cli
