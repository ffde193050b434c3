#pragma once

#include "data/losses.h"
#include "data/sample_matrix.h"
#include "kinds/losses/loss_kind.h"
#include "support/buffer.h"

namespace sesqm {

/// What a rank holds of one group of samples, which are numbered in the order of the file.
struct HeldSamples {
  const LossKind& kind;
  double scale;
  Index variables;
  Index classes;  ///< 0 for a loss of one score
  std::unique_ptr<SampleMatrix> matrix{};
  Buffer<double> targets{0};
  Buffer<double> weights{0};  ///< empty if all are 1
  std::vector<Row> starts{};  ///< where each row's samples begin in `order`, and then their number
  std::vector<Row> order{};   ///< the samples, row by row; empty if that is their own order

  Index count() const { return targets.size(); }
  Index rows() const { return std::ssize(starts) - 1; }
  double weight(Row sample) const { return weights.size() > 0 ? weights[sample] : 1; }
  Row sample_at(Row place) const { return order.empty() ? place : order[place]; }
  double bytes() const {
    return matrix->bytes() + 8.0 * static_cast<double>(count() + weights.size());
  }
};

/// The losses of a group of samples, which the objective asks more of than a block does.
class SampleTerm : public Term {
 public:
  explicit SampleTerm(std::shared_ptr<const HeldSamples> held) : held_(std::move(held)) {}

  const std::shared_ptr<const HeldSamples>& held() const { return held_; }
  /// These are as in ObjectiveLosses.
  virtual void add_diagonal(Rows rows, Vector& sum) = 0;
  virtual void add_gradient_terms(Rows rows, Vector& sum) = 0;
  virtual void each_line(Rows /*rows*/, const FittedLineVisitor& /*visit*/) {}

 protected:
  std::shared_ptr<const HeldSamples> held_;
};

std::unique_ptr<SampleTerm> make_softmax_term(std::shared_ptr<const HeldSamples> held);

}  // namespace sesqm
