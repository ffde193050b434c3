#pragma once

#include "data/loaders.h"
#include "kinds/losses/loss_kind.h"
#include "support/buffer.h"

namespace sesqm {

/// What a rank holds of one group of samples, which are numbered in the order of the file.
struct HeldSamples {
  const LossKind& kind;
  double scale;
  Index variables;
  Index classes;  ///< 0 for a loss of one score
  MatrixPointer matrix{};
  HessianCost outer_cost{};  ///< of all its lines
  Buffer<double> targets{0};
  Buffer<double> weights{0};  ///< empty if all are 1
  std::vector<Row> starts{};  ///< where each row's samples begin in `order`, and then their number
  std::vector<Row> order{};   ///< the samples, row by row; empty if that is their own order

  Index count() const { return targets.size(); }
  Index rows() const { return std::ssize(starts) - 1; }
  double weight(Row sample) const { return weights.size() > 0 ? weights[sample] : 1; }
  Row sample_at(Row place) const { return order.empty() ? place : order[place]; }
  /// The largest |a'v| over the sum of |a_j v_j|, among the lines a that have a weight.
  double steepest_line(const Vector& v) const;
  double bytes() const {
    return matrix->traits().bytes + 8.0 * static_cast<double>(count() + weights.size());
  }
};

/// Takes a line of a fit, and the weighted second derivative of its loss.
using FittedLineVisitor = std::function<void(const StoredRow& line, double curvature)>;

/// The losses of a group of samples, which the objective asks more of than a block does.
class SampleTerm : public Term {
 public:
  explicit SampleTerm(std::shared_ptr<const HeldSamples> held) : held_(std::move(held)) {}

  const HeldSamples& held() const { return *held_; }
  /// Adds the usual size of each diagonal entry of the Hessian.
  virtual void add_diagonal(Rows rows, Vector& sum) = 0;
  /// Adds the magnitudes of the summands of each entry of the gradient, or a bound on them.
  virtual void add_gradient_terms(Rows rows, Vector& sum) = 0;
  virtual void each_line(Rows rows, const FittedLineVisitor& visit) = 0;

 protected:
  std::shared_ptr<const HeldSamples> held_;
};

std::unique_ptr<SampleTerm> make_loss_term(std::shared_ptr<const HeldSamples> held);
std::unique_ptr<SampleTerm> make_softmax_term(std::shared_ptr<const HeldSamples> held);

}  // namespace sesqm
