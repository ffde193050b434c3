#pragma once

#include <functional>

#include "sesqm/array.h"

namespace sesqm {

/// Estimates of the lowest eigenvalues of a symmetric matrix, none too low, with their vectors.
struct RitzPairs {
  Vector values;
  Eigen::MatrixXd vectors;
};

struct LanczosEffort {
  Index most_steps;
  Index vectors = 0;  ///< any at all take the memory of one for each step
  /// It ends once a third more steps have lowered the first value by less than either of these.
  double relative = 0;
  double absolute = 0;
};

/// From a fixed random start. `multiply` overwrites its second argument.
RitzPairs lowest_ritz_pairs(const std::function<void(const Vector&, Vector&)>& multiply, Index side,
                            const LanczosEffort& effort);

/// Uniform in [-1, 1], and the same for one seed on every platform.
Eigen::MatrixXd random_matrix(Index rows, Index columns, Index seed);

}  // namespace sesqm
