#pragma once

#include "kinds/shapes.h"
#include "transform/conic/conic_form.h"
#include "transform/conic/presolve.h"
#include "transform/conic/smooth_functions.h"

namespace sesqm::conic {

/// Writes this rank's rows of one block in conic form. A set that spans ranks becomes a set on
/// each, which bounds that rank's subtotal, and one small set that joins the subtotals.
class SetLifting {
 public:
  /// Adds the variables that the ranks share.
  SetLifting(const OwnedRows& block, const Presolve& presolve, const Team& team, ConicForm& form);

  /// All but the semidefinite cones.
  void add_rows();
  void add_matrices();

 private:
  using Term = ConicForm::Term;

  ConicForm::Row row(Index local, double factor = 1, double constant = 0) const {
    return {block_.first + local, factor, constant};
  }
  bool is_removed(Index local) const { return presolve_.has_removed(block_.first + local); }
  std::vector<RowRange> pieces() const;
  Label label_of(Index piece) const;
  /// A variable of at least 0 that belongs to one row.
  int add_part(Index local, int part);
  /// By how much a row or piece may leave its set, at its price: a variable, or -1 for none.
  int add_excess(Index place);
  /// The same for a cvar, whose common variable is its quantile.
  int add_tail_excess();
  /// The one variable of a whole set that its rows on all ranks refer to.
  int common_variable(Index piece);

  void add_interval(Index local);
  void add_norm_bound(RowRange rest, const ConicForm::Row& head, int excess, bool holds_head,
                      Index piece);
  void add_sum_bound(std::vector<Term> negated, double limit, const std::vector<Term>& more,
                     Index piece);
  void add_ball(RowRange rows, Index piece);
  void add_one_norm_ball(RowRange rows, Index piece);
  void add_cvar(RowRange rows);
  void add_matrix(Index first, const std::vector<Index>& indices);

  const OwnedRows& block_;
  const SetPart& set_;
  SetShape shape_;
  const Presolve& presolve_;
  const Team& team_;
  ConicForm& form_;
  bool spans_;
  std::vector<int> subtotals_;  ///< by rank
  int common_ = -1;
  int tail_excess_ = -1;
};

}  // namespace sesqm::conic
