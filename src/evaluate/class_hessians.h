#pragma once

#include "evaluate/local_problem.h"

namespace sesqm {

/// A service (evaluate/services.h): estimates of the diagonal blocks of a softmax fit's Hessian,
/// one for the coefficients of each class.
class ClassHessians {
 public:
  explicit ClassHessians(LocalProblem& local) : local_(local) {}

  /// A block may be sampled from so many dense lines for each feature.
  void estimate(const Vector& x, double lines);

  std::vector<Eigen::MatrixXd> blocks;  ///< their lower triangles, on rank 0

 private:
  LocalProblem& local_;
};

}  // namespace sesqm
