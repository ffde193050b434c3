// The parts of the page. Each returns HTML, which is empty if the result has nothing to show.
#pragma once

#include <string>
#include <vector>

#include "report/chart.h"
#include "sesqm/result.h"

namespace sesqm::report {

struct Run {
  const Result* result = nullptr;
  std::string label{};  ///< already escaped
  Pen pen{};
};

std::string status_badge(Status status);
/// "recentred", "paper (0.6, 6)"; escaped.
std::string method_label(const Result& result);

std::string verdict_section(const Result& result);
std::string certificate_section(const Result& result);
std::string convergence_section(const std::vector<Run>& runs);
std::string path_section(const Result& result);
std::string image_section(const Result& result);
std::string pattern_section(const Result& result);
std::string constraints_section(const Result& result);
std::string times_section(const Result& result);

}  // namespace sesqm::report
