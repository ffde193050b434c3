// A path of the regulariser's weights, in one result file.
#pragma once

#include <mpi.h>

#include <string>
#include <vector>

#include "cli/arguments.h"
#include "sesqm/problem.h"
#include "sesqm/result.h"

namespace sesqm::cli {

/// "1,0.5,0.1" lists the weights, and "1:0.01:50" spaces 50 of them by equal factors.
std::vector<double> parse_weights(const std::string& text);

/// The last point, with all of them in its `path`.
Result solve_path(const Problem& problem, const std::vector<double>& weights, Options options,
                  bool show, MPI_Comm communicator);
/// Whether every weight has a certified point.
bool is_solved_path(const Result& result, size_t weights);
std::string path_text(const Result& result, size_t weights);
std::string path_json(const Result& result, const std::string& file);

/// False too for a file that cannot be read. Collective.
bool holds_path(const std::string& file, MPI_Comm communicator);
/// The command `check`, for each point at its own weight.
int run_check_path(const Arguments& arguments, MPI_Comm communicator);

}  // namespace sesqm::cli
