#pragma once

#include "transform/conic/conic_form.h"
#include "transform/conic/soft_rows.h"

namespace sesqm::conic {

/// Writes a selection of soft rows in conic form. Each gets an excess variable on its own rank, in
/// place of its slack. Those that are left out as violated become one row for each account: the
/// charge on their sum is at most the sum of their charges, and equal while they stay violated.
class SoftLifting {
 public:
  /// Adds the variables that the ranks share.
  SoftLifting(const Selection& selection, const Team& team, ConicForm& form);

  /// `functions` is at the origin, where it has the values c.
  void add_rows(SmoothFunctions& functions, const Vector& c);

 private:
  using Term = ConicForm::Term;
  /// An account's variables.
  struct Ledger {
    int quantile = -1;
    std::vector<int> subtotals{};  ///< by rank
    std::vector<Term> charges{};   ///< this rank's, negated
  };

  int add_excess(int account, double price);
  void add_selected();
  void add_pool(int account, SmoothFunctions& functions, const Vector& c);
  void add_limit(int account, const SmoothFunctions& functions);

  const Selection& selection_;
  const SoftRows& soft_;
  const Team& team_;
  ConicForm& form_;
  std::vector<Ledger> ledgers_;
};

}  // namespace sesqm::conic
