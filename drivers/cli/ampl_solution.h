#pragma once

#include <string>

#include "io/formats/nl_file.h"
#include "sesqm/result.h"

namespace sesqm::cli {

/// Writes a .sol file as text, from a result with whole multiplier vectors.
void write_ampl_solution(const std::string& path, const NlFile& file, const Result& result);

}  // namespace sesqm::cli
