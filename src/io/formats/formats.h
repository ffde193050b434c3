#pragma once

#include <optional>
#include <string>

#include "sesqm/problem.h"

namespace sesqm {

/// Reads a file of a foreign format; nothing if it is not one, and so should be an instance file.
/// Local: each rank reads for itself. Only rank 0 gets the rows of an oracle.
std::optional<Problem> read_foreign(const std::string& path, int rank);

}  // namespace sesqm
