#pragma once

#include <Eigen/LU>

#include "methods/archive.h"
#include "model/prox_derivative.h"

namespace sesqm {

/// The limited-memory BFGS matrix in compact form, B = E - W K^-1 W', with E diagonal.
class BfgsMetric {
 public:
  /// Forgets all pairs. E becomes `curvature` over the squares of the variables' scales.
  void reset(const Vector& scales, double curvature);
  /// Learns that the move `s` changed the gradient by `y`, which may be altered.
  void update(const Vector& s, Vector& y);

  /// The inverse of E.
  const Vector& steps() const { return steps_; }
  bool is_empty() const { return count_ == 0; }
  void multiply(const Vector& v, Vector& product);
  /// Replaces r by the solution z of (E - W K^-1 W' D) z = r, a Newton system of the prox step.
  void solve_through(const ProxDerivative& derivative, Vector& r);

  void persist(const Archive& archive);

 private:
  static constexpr Index kPairs = 20;

  /// W', whose rows are a y and a scaled s in turn.
  auto pairs() const { return pairs_.topRows(2 * count_); }
  void refresh();
  /// The lower triangle of K - W' D E^-1 W, into system_.
  void form_system(const ProxDerivative& derivative);
  /// A free column in the batch of that sign, which flushes when it is full.
  Eigen::Ref<Vector> next_column(bool positive);
  void flush(bool positive);

  Vector squares_;  ///< of the scales
  double curvature_ = 1;
  Eigen::MatrixXd pairs_;
  /// For the s of pair i: its products with the y and the scaled s of each pair that is no newer.
  Eigen::MatrixXd products_;
  Index count_ = 0;
  Index newest_ = -1;

  Vector steps_;
  Eigen::MatrixXd middle_;  ///< K
  Eigen::PartialPivLU<Eigen::MatrixXd> middle_factor_;
  Eigen::MatrixXd system_;
  Eigen::PartialPivLU<Eigen::MatrixXd> system_factor_;
  std::array<Eigen::MatrixXd, 2> batches_;
  std::array<Index, 2> batched_{};
  Vector small_;
  Vector solved_;
  Vector long_;
};

}  // namespace sesqm
