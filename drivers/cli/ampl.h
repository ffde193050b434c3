// AMPL's way of calling a solver, which Pyomo and JuMP use too: `sesqm STUB -AMPL [name=value...]`.
#pragma once

#include <mpi.h>

namespace sesqm::cli {

/// Whether the arguments are that call, `-v` (the version) or `-=` (the list of options).
bool is_ampl_call(int argc, char** argv);

/// Collective. Solves STUB.nl and writes STUB.sol. The exit code is 0 whenever that file was
/// written, since the caller reads the outcome from it.
int run_ampl(int argc, char** argv, MPI_Comm communicator);

}  // namespace sesqm::cli
