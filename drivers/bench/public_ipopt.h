// A file's problem as Ipopt needs it, with exact first and second derivatives.
#pragma once

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "io/formats/row_model.h"
#include "sesqm/problem.h"

namespace sesqm::bench {

/// Each function returns false where it is undefined. The objective has the file's own sign.
struct SmoothModel {
  using Function = std::function<bool(const double* x, double* out)>;
  using Pattern = std::vector<std::pair<int, int>>;

  NamedIntervals variables{};
  NamedIntervals rows{};
  std::vector<double> start{};
  bool maximize = false;
  bool linear_rows = false;  ///< known to be, with an objective that is at most quadratic

  Function objective{};
  Function gradient{};
  Function bodies{};
  Function jacobian{};
  /// Of weight * objective + y'bodies, at the entries of the lower triangle in hessian_pattern.
  std::function<bool(const double* x, double weight, const double* y, double* out)> hessian{};
  Pattern jacobian_pattern{};
  Pattern hessian_pattern{};
};

/// From the problem of an MPS or QPLIB file.
SmoothModel quadratic_model(const Problem& problem);
SmoothModel nl_model(const std::string& path);

}  // namespace sesqm::bench
