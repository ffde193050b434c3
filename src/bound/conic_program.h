// A relaxation as an ordinary problem, from whichever side gives the smaller Newton system.
#pragma once

#include "bound/relaxation.h"
#include "sesqm/result.h"

namespace sesqm::bound {

using Moments = std::map<Monomial, double>;

struct RelaxedSolution {
  Moments moments;
  Vector multipliers;  ///< as proved_bound() takes them
};

/// On the moment side its variables are the monomials. On the dual side they are the multipliers,
/// which are far fewer for a large matrix with few rows, and the Gram matrices are linear in them.
class ConicProgram {
 public:
  explicit ConicProgram(const Relaxation& relaxation);

  const Problem& problem() const { return problem_; }
  /// The side of the largest dense block in an interior-point method's system.
  Index dense_side() const { return dense_side_; }
  RelaxedSolution read(const Result& result) const;
  /// Moves the multipliers y of the moment matrices towards feasibility, a step for each goes_on().
  /// A first-order method leaves them far from it, which would cost the proof much.
  Vector refined(Vector y, const std::function<bool()>& goes_on) const;

 private:
  using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor, Index>;

  void state_moment_side();
  void state_dual_side();

  const Relaxation& relaxation_;
  std::map<Monomial, Index> columns_;  ///< of the monomials; kOne has the first
  Sparse rows_;                        ///< of all conditions
  Vector costs_;
  Vector repeats_;  ///< how often each entry of a moment matrix stands in it
  Problem problem_;
  Index dense_side_ = 0;

  bool is_dual_ = false;
  /// By column, the first entry of a moment matrix that holds it, whose multiplier is eliminated.
  std::vector<Index> homes_;
  Sparse spread_;  ///< the multipliers are spread_ * x + offset_
  Vector offset_;
};

}  // namespace sesqm::bound
