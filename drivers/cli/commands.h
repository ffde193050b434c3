// Each command is collective, prints on rank 0 alone, and returns the exit code.
#pragma once

#include <mpi.h>

#include "cli/arguments.h"
#include "cli/summary.h"
#include "sesqm/error.h"

namespace sesqm::cli {

inline constexpr int kExitDone = 0;
inline constexpr int kExitFailure = 1;
inline constexpr int kExitBadInput = 2;
inline constexpr int kExitNoCertificate = 3;

int run_solve(const Arguments& arguments, MPI_Comm communicator);
int run_generate(const Arguments& arguments, MPI_Comm communicator);
int run_check(const Arguments& arguments, MPI_Comm communicator);
int run_info(const Arguments& arguments, MPI_Comm communicator);
int run_convert(const Arguments& arguments, MPI_Comm communicator);
int run_report(const Arguments& arguments, MPI_Comm communicator);

/// load_problem, with its warnings printed.
Problem load_and_warn(const std::string& path, MPI_Comm communicator);

/// Throws `error` again, behind the name of the result file if it is about that file's content: the
/// library sees only a Point, and cannot know where it came from.
[[noreturn]] void blame_point_file(const InputError& error, const std::string& path);

/// Nothing if the result states no finite bound.
std::optional<CheckedBound> check_stated_bound(const Problem& problem, const Result& result,
                                               MPI_Comm communicator);

}  // namespace sesqm::cli
