#pragma once

#include "transform/conic/smooth_functions.h"

namespace sesqm::conic {

/// Takes out the affine rows that a factor is better without: empty ones, those with one variable,
/// which become bounds, and repeats of another on the same rank. A variable whose bounds meet is
/// fixed. What is not selected is removed, or fixed at zero, and soft rows are left to their own
/// lifting. reduce() is collective.
class Presolve {
 public:
  Presolve(const Problem& problem, const std::vector<OwnedRows>& blocks, const Selection& selection,
           const Team& team);

  /// `values` and `jacobian` are c's at x.
  void reduce(const Vector& x, const Vector& values, const RowMatrix& jacobian);

  const Selection& selection() const { return selection_; }
  const Vector& lower() const { return lower_; }
  const Vector& upper() const { return upper_; }
  bool has_removed(Index row) const { return fates_[row] == Fate::removed; }
  /// Whether a row is zero at every x.
  bool is_zero(Index row) const { return fates_[row] == Fate::zero; }

  /// Whether restore() has anything to do, on any rank.
  bool has_made_bounds() const { return has_made_bounds_; }
  /// Gives the rows that became bounds their multipliers, from the slope that the bounds hold.
  void restore(const Vector& slope, Vector& y) const;

 private:
  enum class Fate : char { kept, removed, zero };
  /// A row with one variable, as the bounds that it sets.
  struct Singleton {
    Index row;
    int variable;
    double coefficient;
    double lower;
    double upper;
  };
  /// A row that has bounds of its own, with its constant moved into them.
  struct Candidate {
    Index row;
    double lower;
    double upper;
  };

  std::vector<Candidate> list_candidates(const Vector& x, const Vector& values,
                                         const RowMatrix& jacobian);
  void make_bounds(const std::vector<Singleton>& singletons);
  void remove_repeats(std::vector<Candidate> candidates, const RowMatrix& jacobian);

  const std::vector<OwnedRows>& blocks_;
  const Selection& selection_;
  const Team& team_;
  bool may_make_bounds_;
  bool has_made_bounds_ = false;
  Vector lower_;
  Vector upper_;
  std::vector<Fate> fates_;
  std::vector<Singleton> bounding_;  ///< with NaN for a bound that something else has set
};

}  // namespace sesqm::conic
