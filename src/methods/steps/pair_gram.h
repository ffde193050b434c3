#pragma once

#include "kinds/prox_derivative.h"
#include "methods/steps/pair_basis.h"

namespace sesqm {

/// W' D S W, for a prox's derivative D and the squared scales S.
///
/// Few variables change sides from one step to the next, so the part from D's diagonal is kept and
/// corrected: a step then costs in proportion to the number of pairs, and not to its square.
class PairGram {
 public:
  void reset(Index variables);
  /// Subtracts it, times `factor`, from the lower triangle of `system`. Changes nothing that is
  /// persisted.
  void subtract(const PairBasis& basis, const ProxDerivative& derivative, const Vector& squares,
                double factor, Eigen::MatrixXd& system);

  /// Makes the diagonal of the last subtract() the kept one, and returns it, times S.
  const Vector& settle();
  /// Takes W' times the two columns of a new pair, each weighted by that diagonal.
  void replace(Index pair, const Eigen::Ref<const Eigen::MatrixXd>& products);

  void free_scratch() {
    trial_ = {};
    has_trial_ = false;
  }
  void persist(const Archive& archive, Index variables);

 private:
  struct Diagonal {
    Vector weights;
    Eigen::MatrixXd gram;  ///< its lower triangle
    Vector peaks;          ///< the most that each entry on its diagonal has been
  };

  /// Columns that wait for one update, and zeros behind them.
  struct Batch {
    Vector entries;
    Index used = 0;
  };

  /// Moves trial_.gram from the weights `from` to its own.
  template <class Weights>
  void correct(const PairBasis& basis, const Weights& from);
  void form_trial(const PairBasis& basis, bool from_kept);
  /// Zeros to fill in; their outer product, with that sign, goes to `sum` by the next flush.
  double* next_column(bool positive, Index length, Eigen::MatrixXd& sum);
  void flush(bool positive, Index length, Eigen::MatrixXd& sum);

  Diagonal kept_;
  Diagonal trial_;
  bool has_trial_ = false;
  std::array<Batch, 2> batches_;  ///< by sign
  Vector products_;
};

}  // namespace sesqm
