#include "evaluate/combiner.h"

#include <array>

namespace sesqm {
namespace {

constexpr Index kSumCount = 11;
constexpr Index kMaximumCount = 4;

}  // namespace

Combiner::Combiner(const Team& team, Index variables)
    : team_(team),
      buffer_(team.size() == 1 ? 0 : kSumCount + kMaximumCount * team.size() + 2 * variables) {}

double Combiner::combine(Evaluation& evaluation, bool with_vectors, Signals& signals,
                         double seconds) {
  if (team_.size() == 1) return 0;
  Evaluation& e = evaluation;
  double failed = signals.failed ? 1 : 0;
  double stop = signals.stop ? 1 : 0;
  double abandoned = signals.abandoned ? 1 : 0;
  double slowest = seconds;
  const std::array<double*, kSumCount> sums = {
      &e.objective, &e.penalty, &e.magnitude, &e.dual_gain, &e.multiplier_squares,
      &e.slack,     &e.pairing, &e.paid,      &failed,      &stop,
      &abandoned};
  const std::array<double*, kMaximumCount> maxima = {&e.violation, &e.scaled_violation,
                                                     &e.wrong_sign, &slowest};
  // A maximum travels in the sum too: each rank writes a slot of its own, and zero in the others.
  Eigen::Map<Eigen::MatrixXd> slots(&buffer_[kSumCount], team_.size(), kMaximumCount);
  const Index figures = kSumCount + slots.size();
  const Index n = with_vectors ? (buffer_.size() - figures) / 2 : 0;
  slots.setZero();
  for (Index k = 0; k < kSumCount; ++k) buffer_[k] = *sums[k];
  for (Index k = 0; k < kMaximumCount; ++k) slots(team_.rank(), k) = *maxima[k];
  // A rank that has not finished may lack the vectors, and then no rank needs them.
  if (signals.is_complete())
    buffer_.segment(figures, 2 * n) << e.objective_gradient.head(n), e.pullback.head(n);

  team_.sum(as_span(buffer_).first(figures + 2 * n));

  for (Index k = 0; k < kSumCount; ++k) *sums[k] = buffer_[k];
  for (Index k = 0; k < kMaximumCount; ++k)
    *maxima[k] = slots.col(k).maxCoeff<Eigen::PropagateNaN>();
  signals = {failed > 0, stop > 0, abandoned > 0};
  if (!signals.is_complete()) return 0;
  e.objective_gradient.head(n) = buffer_.segment(figures, n);
  e.pullback.head(n) = buffer_.segment(figures + n, n);
  return slowest - seconds;
}

}  // namespace sesqm
