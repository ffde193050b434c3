// AMPL's .nl files, as problems with oracles.
#pragma once

#include <string>

#include "io/formats/nl_file.h"

namespace sesqm {

/// Also takes the names from the .col and .row files beside it, if they are there.
NlFile read_nl(const std::string& path);

/// Rank 0 gets the objective and all rows; the others list the same blocks, without rows.
Problem nl_problem(const NlFile& file, int rank);

}  // namespace sesqm
