#include "methods/steps/pair_gram.h"

#include <utility>

#include "linalg/dense.h"

namespace sesqm {
namespace {

constexpr Index kMostColumns = 2 * PairBasis::kMostPairs;

}  // namespace

void PairGram::reset(Index variables) {
  kept_.weights.setZero(variables);
  kept_.gram.setZero(kMostColumns, kMostColumns);
  kept_.peaks.setZero(kMostColumns);
  has_trial_ = false;
}

void PairGram::subtract(const PairBasis& basis, const ProxDerivative& derivative,
                        const Vector& squares, double factor, Eigen::MatrixXd& system) {
  const Index length = basis.columns();
  // A ball shrinks the whole diagonal alike, which must not count as a change.
  const double largest = derivative.diagonal.maxCoeff();
  const double unit = largest > 0 ? largest : 1;
  Index changed = 0;
  Index used = 0;
  trial_.weights.resize(squares.size());
  each_chunk(squares.size(), [&](Chunk chunk) {
    auto weights = chunk.of(trial_.weights).array();
    weights = chunk.of(derivative.diagonal).array() / unit * chunk.of(squares).array();
    changed += (weights != chunk.of(kept_.weights).array()).count();
    used += (weights != 0).count();
  });
  form_trial(basis, changed < used);
  system -= factor * unit * trial_.gram.topLeftCorner(length, length);
  for (Index group = 0; group < derivative.group_weight.size(); ++group) {
    const double weight = derivative.group_weight[group];
    if (weight == 0) continue;
    const auto members = derivative.groups->members(group);
    const double root = std::sqrt(std::abs(weight) * factor * squares[members.front()]);
    double* const column = next_column(weight < 0, length, system);
    for (const int j : members) basis.add_row(j, root * derivative.group_direction[j], column);
  }
  if (derivative.weight != 0) {
    basis.project(derivative.direction, products_);
    Vector::Map(next_column(derivative.weight < 0, length, system), length) =
        std::sqrt(std::abs(derivative.weight) * factor * squares[0]) * products_;
  }
  for (const bool positive : {true, false}) flush(positive, length, system);
}

void PairGram::form_trial(const PairBasis& basis, bool from_kept) {
  // Below this part of its peak, an entry has lost too many digits to cancellation.
  constexpr double kLeastLeft = 1e-3;
  has_trial_ = true;
  if (from_kept) {
    trial_.gram = kept_.gram;
    correct(basis, kept_.weights);
    trial_.peaks = kept_.peaks.cwiseMax(trial_.gram.diagonal());
    if ((trial_.gram.diagonal().array() >= kLeastLeft * trial_.peaks.array()).all()) return;
  }
  trial_.gram.setZero(kMostColumns, kMostColumns);
  correct(basis, Vector::Zero(trial_.weights.size()));
  trial_.peaks = trial_.gram.diagonal();
}

template <class Weights>
void PairGram::correct(const PairBasis& basis, const Weights& from) {
  for (Index j = 0; j < from.size(); ++j) {
    const double change = trial_.weights[j] - from[j];
    if (change == 0) continue;
    basis.add_row(j, std::sqrt(std::abs(change)),
                  next_column(change > 0, basis.columns(), trial_.gram));
  }
  for (const bool positive : {true, false}) flush(positive, basis.columns(), trial_.gram);
}

double* PairGram::next_column(bool positive, Index length, Eigen::MatrixXd& sum) {
  constexpr Index kBatchEntries = 4096;
  Batch& batch = batches_[positive ? 1 : 0];
  if (batch.entries.size() == 0) batch.entries.setZero(kBatchEntries);
  if (batch.used + length > kBatchEntries) flush(positive, length, sum);
  return batch.entries.data() + std::exchange(batch.used, batch.used + length);
}

void PairGram::flush(bool positive, Index length, Eigen::MatrixXd& sum) {
  Batch& batch = batches_[positive ? 1 : 0];
  if (batch.used == 0) return;
  auto columns = Eigen::MatrixXd::Map(batch.entries.data(), length, batch.used / length);
  gram(columns, Transpose::no, sum.topLeftCorner(length, length), positive ? 1 : -1, 1);
  columns.setZero();
  batch.used = 0;
}

const Vector& PairGram::settle() {
  if (std::exchange(has_trial_, false)) std::swap(kept_, trial_);
  return kept_.weights;
}

void PairGram::replace(Index pair, const Eigen::Ref<const Eigen::MatrixXd>& products) {
  kept_.gram.block(0, 2 * pair, products.rows(), 2) = products;
  kept_.gram.block(2 * pair, 0, 2, products.rows()) = products.transpose();
  kept_.peaks.segment<2>(2 * pair) = kept_.gram.diagonal().segment<2>(2 * pair);
}

void PairGram::persist(const Archive& archive, Index variables) {
  if (archive.restoring()) reset(variables);
  archive("weights", kept_.weights);
  archive("matrix", kept_.gram);
  archive("peaks", kept_.peaks);
}

}  // namespace sesqm
