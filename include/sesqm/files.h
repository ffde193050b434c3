// Calls that take a communicator are collective over it, as in solve.h. A file is written under a
// temporary name and renamed, so a failure never leaves half of one.
#pragma once

#include <mpi.h>

#include <string>

#include "sesqm/options.h"
#include "sesqm/problem.h"
#include "sesqm/result.h"

namespace sesqm {

/// Opens an instance file, or a file of another format (docs/formats.md). The large arrays of an
/// instance file stay on disk until a solve reads its slices.
Problem load_problem(const std::string& path, MPI_Comm communicator = MPI_COMM_NULL);

/// Writes an instance file, slab by slab. A problem with oracles cannot be saved.
void save_problem(const Problem& problem, const std::string& path,
                  MPI_Comm communicator = MPI_COMM_NULL);

void save_result(const Result& result, const std::string& path,
                 MPI_Comm communicator = MPI_COMM_NULL);

/// Reads a whole result file in this process.
Result load_result(const std::string& path);

/// The x of a result file, with its multipliers left on disk: for a warm start or for check().
Point load_point(const std::string& path, MPI_Comm communicator = MPI_COMM_NULL);

}  // namespace sesqm
