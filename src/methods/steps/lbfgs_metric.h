#pragma once

#include <Eigen/LU>

#include "methods/steps/pair_gram.h"

namespace sesqm {

/// The limited-memory BFGS matrix in compact form, B = E - W K^-1 W', with E diagonal.
class LbfgsMetric {
 public:
  static constexpr Index kPairs = PairBasis::kMostPairs;

  /// Forgets all pairs. E becomes `curvature` over the squares of the variables' scales.
  void reset(const Vector& scales, double curvature, Index memory = kPairs);
  /// Goes over to other variables, given each one's former place or -1. It keeps what it knows of
  /// those that stay.
  void select(const std::vector<int>& places, const Vector& scales);
  /// Learns that the move `s` changed the gradient by `y`, which may be altered. `products`
  /// is W' s, if that is known.
  void update(const Vector& s, Vector& y, const Vector* products = nullptr);

  /// The inverse of E.
  const Vector& steps() const { return steps_; }
  /// E.
  const Vector& diagonal() const { return diagonal_; }
  double curvature() const { return curvature_; }
  /// How many pairs it keeps.
  Index memory() const { return memory_; }
  bool is_empty() const { return basis_.pairs() == 0; }
  void multiply(const Vector& v, Vector& product);
  /// Replaces r by the solution z of (E - W K^-1 W' D) z = r, a Newton system of the prox step.
  void solve_through(const ProxDerivative& derivative, Vector& r);

  // The parts of those two, for a caller that goes through W chunk by chunk.
  const PairBasis& basis() const { return basis_; }
  /// -K^-1 W' v, from W' v.
  const Vector& bend_for(const Vector& products);
  /// The a for which K a = W' (v + D E^-1 W a), from W' v. Then E^-1 W a solves the Newton system
  /// whose right side is W K^-1 W' v.
  const Vector& response_to(const ProxDerivative& derivative, const Vector& products);

  /// After this, wake() must come before any other use but persist().
  void free_scratch();
  void wake() {
    if (steps_.size() != squares_.size()) refresh();
  }
  void persist(const Archive& archive);

 private:
  /// Of a move s and a change y.
  struct PairSums {
    double diagonal_bend = 0;  ///< s'E s
    double found = 0;          ///< s'y
    double squares = 0;        ///< of y, in scaled variables
  };

  PairSums sums_of(const Vector& s, const Vector& y) const;
  /// Powell's damping keeps B positive, and lengthens the steps where the merit is flat.
  void damp(const Vector& s, Vector& y, PairSums& sums);
  void add_pair(const Vector& s, const Vector& y, const PairSums& sums);
  void refresh();

  Vector squares_;  ///< of the scales
  Index memory_ = kPairs;
  double curvature_ = 1;
  PairBasis basis_;  ///< W, whose columns are a y and a scaled s in turn
  PairGram gram_;
  /// For the s of pair i: its products with the y and the scaled s of each pair that is no newer.
  Eigen::MatrixXd products_;
  Index newest_ = -1;

  Vector steps_;
  Vector diagonal_;
  Eigen::MatrixXd middle_;  ///< K
  Eigen::PartialPivLU<Eigen::MatrixXd> middle_factor_;
  Eigen::MatrixXd system_;
  Eigen::PartialPivLU<Eigen::MatrixXd> system_factor_;
  Vector small_;
  Vector solved_;
  Vector long_;
  Vector other_;
};

}  // namespace sesqm
