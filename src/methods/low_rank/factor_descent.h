#pragma once

#include <deque>

#include "transform/factored/factored_dual.h"

namespace sesqm {

/// A service (evaluate/services.h): L-BFGS on the factor, whose rows the ranks share. A whole
/// factor travels as a matrix with a column for each index.
class FactorDescent {
 public:
  explicit FactorDescent(LocalProblem& local) : local_(local), program_(local) {}

  /// Does nothing but gather the program.
  void open() {}
  /// Takes a whole factor, whose height is a multiple of kFactorLanes.
  void load(const Vector& whole);
  /// Of the penalty.
  void recentre(const Vector& centre, double weight);
  /// Until the gradient has that norm.
  void descend(Index most_steps, double wanted_norm);
  /// Finds `whole`, on rank 0.
  void gather();
  /// Gives the rows the multipliers of a whole factor.
  void publish(const Vector& whole);

  int ranks() const { return local_.overview().ranks; }
  const Problem& problem() const { return local_.problem(); }
  const MatrixProgram& program() const { return program_; }
  FactoredDual& dual();
  const FactoredDual::Point& point() const { return point_; }
  double gradient_norm() const { return std::sqrt(gradient_squares_); }

  Index steps = 0;  ///< of the last descent, as are the next two
  Index evaluations = 0;
  bool is_stuck = false;
  Eigen::MatrixXd whole;

 private:
  /// With their products with the present gradient.
  struct Pair {
    Row line = 0;  ///< of s, and y follows
    double s_gradient = 0;
    double y_gradient = 0;
  };

  /// Those of each s, and then of each y.
  std::vector<Row> pair_lines() const;
  /// Returns the slope along it.
  double find_direction();
  bool search_line(double slope);
  void learn();
  void meet_gradient();

  LocalProblem& local_;
  MatrixProgram program_;
  std::optional<FactoredDual> dual_;
  FactoredDual::Point point_;
  FactoredDual::Point trial_;
  Vector direction_;
  double gradient_squares_ = 0;
  std::deque<Pair> pairs_;
  /// Reading the pairs is most of a step. They only guide it, so floats will do.
  Eigen::VectorXf lines_;
  Eigen::MatrixXd sy_;  ///< s_i'y_j for i <= j, and y_i'y_j, with the oldest pair first
  Eigen::MatrixXd yy_;
};

}  // namespace sesqm
