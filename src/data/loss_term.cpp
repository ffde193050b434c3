// A loss of one score.
#include <array>
#include <numeric>
#include <utility>

#include "data/sample_term.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// Sweeps the samples of some rows in tiles that stay in the cache from their margins to their
/// gradients. With few rows, one reading gives a row's value and its gradient, which is kept; with
/// many, the slope of each sample is kept.
class LossTerm final : public SampleTerm {
 public:
  explicit LossTerm(std::shared_ptr<const HeldSamples> held)
      : SampleTerm(std::move(held)), values_(held_->rows()), moves_at_(held_->rows(), -1) {
    constexpr double kTileBytes = 192 << 10;
    constexpr double kLeastBytesPerGradientByte = 32;
    Index used = 0;
    for (Index row = 0; row < held_->rows(); ++row)
      used += held_->starts[row] < held_->starts[row + 1] ? 1 : 0;
    const double bytes = held_->bytes();
    if (used <= 1 || kLeastBytesPerGradientByte * 8 * used * held_->variables <= bytes) {
      gradients_.resize(held_->rows());
    } else {
      slopes_.resize(held_->count());
    }
    const auto fitting =
        static_cast<Index>(kTileBytes * static_cast<double>(held_->count()) / (bytes + 1));
    tile_size_ = std::clamp<Index>(fitting / 8 * 8, 8, kLargestTile);
    // All samples then make one tile, so no second one follows it.
    const bool is_at_once = held_->matrix->traits().is_operator;
    if (is_at_once) tile_size_ = held_->count() + 1;
    for (Tile& tile : std::span(tiles_).first(is_at_once ? 1 : 2))
      tile = {std::vector<Row>(tile_size_), std::vector<Row>(tile_size_), Vector(tile_size_)};
  }

  TermPointer clone() const override { return std::make_unique<LossTerm>(held_); }
  TermTraits traits() const override {
    return {.bytes = held_->bytes(),
            .read_once = keeps_gradients() ? held_->bytes() : 0,
            .at_once = held_->matrix->traits().is_operator};
  }
  void move_to(const Vector& x) override {
    refer_to(x);
    ++moves_;
  }

  void add_values(Rows rows, double* c) override {
    refresh(rows);
    for (const Row row : rows) *c++ += values_[row];
  }

  void add_pullback(Rows rows, const double* y, Vector& sum) override {
    refresh(rows);
    if (!keeps_gradients()) {
      return sweep(rows, nullptr, &sum, [&](Tile& tile) {
        tile.each([&](Row sample, Row at, double& z) { z = y[at] * slopes_[sample]; });
      });
    }
    for (size_t k = 0; k < rows.size(); ++k) {
      if (y[k] != 0 && gradients_[rows[k]].size() > 0) sum += y[k] * gradients_[rows[k]];
    }
  }

  void add_derivative(Rows rows, const Vector& v, double* sum) override {
    refresh(rows);
    if (!keeps_gradients()) {
      return sweep(rows, &v, nullptr, [&](Tile& tile) {
        tile.each([&](Row sample, Row at, double z) { sum[at] += slopes_[sample] * z; });
      });
    }
    for (size_t k = 0; k < rows.size(); ++k) {
      if (gradients_[rows[k]].size() > 0) sum[k] += gradients_[rows[k]].dot(v);
    }
  }

  void add_gradient(Row row, SparseRow& sum) override {
    refresh({&row, 1});
    if (keeps_gradients() && gradients_[row].size() > 0)
      return sum.add_dense(gradients_[row].data());
    for (Row place = held_->starts[row]; place < held_->starts[row + 1]; ++place) {
      const Row sample = held_->sample_at(place);
      held_->matrix->line(sample).each(
          [&](int j, double entry) { sum.add(j, slopes_[sample] * entry); });
    }
  }

  Index gradient_entries(Row row) const override {
    Index entries = 0;
    for (Row place = held_->starts[row]; place < held_->starts[row + 1]; ++place) {
      entries += held_->matrix->gradient_entries(held_->sample_at(place));
      if (entries >= held_->variables) return held_->variables;
    }
    return entries;
  }

  void add_curvature(Rows rows, const double* y, const Vector& v, Vector& sum) override {
    refresh_curvatures(rows);
    sweep(rows, &v, &sum, [&](Tile& tile) {
      tile.each([&](Row sample, Row at, double& z) { z *= y[at] * curvatures_[sample]; });
    });
  }

  void add_hessian(Rows rows, const double* y, HessianSum& sum) override {
    refresh_curvatures(rows);
    sweep(rows, nullptr, nullptr, [&](Tile& tile) {
      tile.each([&](Row sample, Row at, double /*z*/) {
        const double weight = y[at] * curvatures_[sample];
        if (weight != 0) sum.add_outer(held_->matrix->line(sample), weight);
      });
    });
  }

  void add_hessian_cost(Rows rows, HessianCost& cost) const override {
    const double share = share_of(rows);
    if (share == 0) return;
    const HessianCost all = held_->outer_cost;
    cost.entries += all.entries;
    cost.work += share * all.work;
  }

  void add_diagonal(Rows rows, Vector& sum) override {
    const double usual = held_->kind.usual_curvature(held_->scale);
    sweep(rows, nullptr, nullptr, [&](Tile& tile) {
      tile.each(
          [&](Row sample, Row /*at*/, double& z) { z = usual * std::abs(held_->weight(sample)); });
      held_->matrix->add_squares(tile.listed(), tile.numbers.data(), sum);
    });
  }

  void add_gradient_terms(Rows rows, Vector& sum) override {
    const Vector values = values_;  // the sweep adds to them again
    sweep(rows, &x(), nullptr, [&](Tile& tile) {
      evaluate(rows, tile);
      if (held_->matrix->traits().is_operator) return estimate_gradient_terms(tile, sum);
      tile.each([&](Row sample, Row /*at*/, double slope) {
        const StoredRow line = held_->matrix->line(sample);
        line.beside_run(sum) += (slope * line.run_values()).abs();
        line.each_other([&](int j, double entry) { sum[j] += std::abs(slope * entry); });
      });
    });
    values_ = values;
  }

  void each_line(Rows rows, const FittedLineVisitor& visit) override {
    refresh_curvatures(rows);
    for (Row sample = 0; sample < held_->count(); ++sample)
      visit(held_->matrix->line(sample), curvatures_[sample]);
  }

 private:
  static constexpr Index kLargestTile = 512;

  struct Tile {
    std::vector<Row> samples;
    std::vector<Row> positions;  ///< of their rows, in the list that is swept
    Vector numbers;              ///< their products with a vector, and then their weights in a sum
    Index count = 0;

    Rows listed() const { return Rows(samples).first(count); }
    template <class Visit>
    void each(Visit visit) {
      for (Index k = 0; k < count; ++k) visit(samples[k], positions[k], numbers[k]);
    }
  };

  bool keeps_gradients() const { return slopes_.size() == 0; }

  double share_of(Rows rows) const {
    double samples = 0;
    for (const Row row : rows) samples += held_->starts[row + 1] - held_->starts[row];
    return samples / std::max<double>(held_->count(), 1);
  }

  /// Lets `weigh` turn each tile's products with v into weights, and adds the weighted lines to
  /// `sum`. Either of the two may be null.
  template <class Weigh>
  void sweep(Rows rows, const Vector* v, Vector* sum, Weigh weigh) {
    Tile* current = tiles_.data();
    Tile* previous = current + 1;
    current->count = previous->count = 0;
    const auto advance = [&] {
      held_->matrix->advance(v != nullptr ? current->listed() : Rows(), v, current->numbers.data(),
                             sum != nullptr ? previous->listed() : Rows(), previous->numbers.data(),
                             sum);
      if (current->count > 0) weigh(*current);
      std::swap(current, previous);
      current->count = 0;
    };
    for (Row at = 0; at < std::ssize(rows); ++at) {
      for (Row place = held_->starts[rows[at]], end = held_->starts[rows[at] + 1]; place < end;) {
        const auto taken =
            static_cast<Row>(std::min<Index>(end - place, tile_size_ - current->count));
        Row* samples = current->samples.data() + current->count;
        if (held_->order.empty()) {
          std::iota(samples, samples + taken, place);
        } else {
          std::copy_n(held_->order.data() + place, taken, samples);
        }
        std::fill_n(current->positions.data() + current->count, taken, at);
        place += taken;
        current->count += taken;
        if (current->count == tile_size_) advance();
      }
    }
    advance();
    advance();
  }

  /// An operator's entries are unknown, so the norm of the summands stands in for their sum.
  void estimate_gradient_terms(Tile& tile, Vector& sum) {
    Vector squares = Vector::Zero(sum.size());
    tile.each([](Row /*sample*/, Row /*at*/, double& slope) { slope *= slope; });
    held_->matrix->add_squares(tile.listed(), tile.numbers.data(), squares);
    sum += squares.cwiseSqrt();
  }

  /// Some entries of an array by sample: in place if they are neighbours, else copied.
  LossBatch::Given gathered(const Buffer<double>& all, Rows samples) {
    const Index count = std::ssize(samples);
    if (held_->order.empty() && samples.back() - samples.front() == count - 1)
      return {all.data() + samples.front(), count};
    for (Index k = 0; k < count; ++k) batch_(k, 0) = all[samples[k]];
    return {batch_.data(), count};
  }

  static void apply_weights(const LossBatch::Given& weights, LossBatch::Numbers& numbers) {
    numbers *= weights;
    // A sample of no weight is left out, even where its loss is infinite.
    if (std::isnan(numbers.sum())) numbers = (weights == 0).select(0.0, numbers);
  }

  /// Adds a tile's losses to the values of its rows, and leaves the weighted slopes in it.
  void evaluate(Rows rows, Tile& tile) {
    for (Index first = 0; first < tile.count; first += kLargestTile)
      evaluate(rows, tile, first, std::min(kLargestTile, tile.count - first));
  }

  void evaluate(Rows rows, Tile& tile, Index first, Index count) {
    const Rows samples = tile.listed().subspan(first, count);
    const auto column = [&](Index j) { return LossBatch::Numbers(batch_.col(j).data(), count); };
    LossBatch batch{{&tile.numbers[first], count},
                    gathered(held_->targets, samples),
                    held_->scale,
                    column(1),
                    column(2),
                    column(3)};
    held_->kind.evaluate(batch);
    if (held_->weights.size() > 0) {
      const LossBatch::Given weights = gathered(held_->weights, samples);
      apply_weights(weights, batch.value);
      apply_weights(weights, batch.slope);
      if (curvatures_.size() > 0) apply_weights(weights, batch.curvature);
    }
    tile.numbers.segment(first, count) = batch.slope;
    if (rows.size() == 1) values_[rows[0]] += batch.value.sum();
    for (Index k = 0; rows.size() > 1 && k < count; ++k)
      values_[rows[tile.positions[first + k]]] += batch.value[k];
    if (slopes_.size() > 0) slopes_(samples) = batch.slope;
    if (curvatures_.size() > 0) curvatures_(samples) = batch.curvature;
  }

  /// Reads those of `rows` that have not been read at this point.
  void refresh(Rows rows) {
    stale_.clear();
    for (const Row row : rows) {
      if (std::exchange(moves_at_[row], moves_) == moves_) continue;
      values_[row] = 0;
      if (held_->starts[row] < held_->starts[row + 1]) stale_.push_back(row);
    }
    if (stale_.empty()) return;
    count_read(share_of(stale_) * held_->bytes());
    if (!keeps_gradients())
      return sweep(stale_, &x(), nullptr, [&](Tile& tile) { evaluate(stale_, tile); });
    for (const Row row : stale_) read_with_gradient(row);
  }

  /// Sums in blocks. Samples often have equal slopes, whose roundings would all add up in one long
  /// sum, to more than a proof of optimality allows for.
  void read_with_gradient(Row row) {
    constexpr double kEntriesPerVariable = 256;
    const double entries_of_a_tile = held_->bytes() / 8 / held_->count() * tile_size_;
    const auto tiles_in_a_block =
        static_cast<Index>(kEntriesPerVariable * held_->variables / entries_of_a_tile) + 1;
    Vector& gradient = gradients_[row].setZero(held_->variables);
    Index tiles = 0;
    sweep({&row, 1}, &x(), &gradient, [&](Tile& tile) {
      evaluate({&row, 1}, tile);
      if (++tiles % tiles_in_a_block > 0) return;
      if (tiles == tiles_in_a_block) blocks_.setZero(gradient.size());
      blocks_ += gradient;
      gradient.setZero();
    });
    if (tiles >= tiles_in_a_block) gradient += blocks_;
  }

  /// A method that never asks for curvature does not pay for keeping it.
  void refresh_curvatures(Rows rows) {
    if (curvatures_.size() < held_->count()) {
      curvatures_.resize(held_->count());
      ++moves_;
    }
    refresh(rows);
  }

  Vector values_;
  std::vector<Vector> gradients_;  ///< by row; empty for one with no samples
  Vector blocks_;                  ///< the finished part of one of them
  Vector slopes_;                  ///< these two are weighted, and by sample
  Vector curvatures_;
  Index moves_ = 0;
  std::vector<Index> moves_at_;  ///< when each row was last read
  std::vector<Row> stale_;
  Index tile_size_;
  std::array<Tile, 2> tiles_;
  Eigen::Array<double, Eigen::Dynamic, 4> batch_{kLargestTile, 4};
};

}  // namespace

std::unique_ptr<SampleTerm> make_loss_term(std::shared_ptr<const HeldSamples> held) {
  return std::make_unique<LossTerm>(std::move(held));
}

}  // namespace sesqm
