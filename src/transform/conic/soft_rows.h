#pragma once

#include "transform/conic/smooth_functions.h"

namespace sesqm::conic {

/// The affine rows that may be violated at a charge: priced rows, those of a `cvar` block, and rows
/// with a slack variable of their own. Rows are counted among those that this rank speaks for.
class SoftRows {
 public:
  /// Where charges are added up. The first account is the objective, and all ranks list the same.
  struct Account {
    Index row = -1;    ///< the user's row that limits the sum, on the rank that speaks for it
    double tail = 0;   ///< of a `cvar` block, in rows; else 0
    size_t block = 0;  ///< that block, among the problem's
    double price = kInfinity;  ///< and what a unit over its limit costs
  };
  struct SoftRow {
    Index row;
    int account;
    int slack;     ///< a variable that is at least 0 and does nothing else, or -1
    double reach;  ///< the violation that a unit of it allows
    double price;  ///< of a unit of violation
    Interval interval;
  };

  /// Collective. The rows are affine and the objective is quadratic.
  SoftRows(LocalProblem& local, SmoothFunctions& functions);

  const std::vector<Account>& accounts() const { return accounts_; }
  const std::vector<SoftRow>& rows() const { return rows_; }
  /// On all ranks.
  double total() const { return total_; }
  /// 1 for each slack variable, of any rank.
  const Vector& slacks() const { return slacks_; }
  /// Whether a row is soft, or is the limit of an account.
  bool takes(Index row) const { return taken_[row] != 0; }
  bool takes_block(size_t block) const;

  /// Collective. The least slacks that make the rows hold, where c has the values without them.
  Vector least_slacks(const Vector& c, const Team& team) const;

 private:
  void find_priced(const SmoothFunctions& functions);
  void find_tails(LocalProblem& local, const SmoothFunctions& functions);
  void find_slacks(LocalProblem& local, SmoothFunctions& functions);
  void add(const SoftRow& soft);

  std::vector<Account> accounts_{1};
  std::vector<SoftRow> rows_;
  std::vector<char> taken_;
  Vector slacks_;
  double total_ = 0;
};

}  // namespace sesqm::conic
