// These calls are collective over `communicator`, which the caller owns. With MPI_COMM_NULL they
// run in this process alone and MPI need not be initialised. They never print and never exit.
#pragma once

#include <mpi.h>

#include <string>
#include <vector>

#include "sesqm/options.h"
#include "sesqm/problem.h"
#include "sesqm/result.h"

namespace sesqm {

Result solve(const Problem& problem, const Options& options = {},
             MPI_Comm communicator = MPI_COMM_NULL);

/// Recomputes the certificate at a point.
Certificate check(const Problem& problem, const Point& point,
                  MPI_Comm communicator = MPI_COMM_NULL);

/// Recomputes Result::bound from the result's proof, or on a convex problem from x and all the
/// multipliers. It is infinite if they prove none. Throws InputError if the proof does not fit.
double check_bound(const Problem& problem, const Result& result,
                   MPI_Comm communicator = MPI_COMM_NULL);

/// A derivative that disagrees with finite differences.
struct DerivativeFault {
  std::string function{};  ///< "objective", "concave" or "constraints/NAME"
  Index row = -1;          ///< within the block, counted over all ranks
  Index variable = 0;      ///< where that row is most wrong
  double given = 0;
  double expected = 0;
};

/// Compares the oracles' derivatives at x with finite differences: one fault for each wrong row.
/// An operator of yours whose transpose is not true gets one with its place, no row or variable,
/// and (A'y)'v and y'(A v) for random vectors.
std::vector<DerivativeFault> check_derivatives(const Problem& problem, const Vector& x,
                                               MPI_Comm communicator = MPI_COMM_NULL);

std::string version();

}  // namespace sesqm
