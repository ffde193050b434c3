#include "data/losses.h"

#include <fmt/format.h>

#include <array>
#include <numeric>
#include <utility>

#include "data/sample_term.h"
#include "kinds/checked_read.h"
#include "kinds/operators/operator_kind.h"
#include "sesqm/error.h"
#include "support/even_share.h"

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
    if (held_->matrix->is_at_once()) tile_size_ = held_->count() + 1;
    for (Tile& tile : tiles_)
      tile = {std::vector<Row>(tile_size_), std::vector<Row>(tile_size_), Vector(tile_size_)};
    batch_.resize(tile_size_, 4);
  }

  TermPointer clone() const override { return std::make_unique<LossTerm>(held_); }
  TermTraits traits() const override {
    return {.bytes = held_->bytes(),
            .read_once = keeps_gradients() ? held_->bytes() : 0,
            .at_once = held_->matrix->is_at_once()};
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
      held_->matrix->add_line(sample, slopes_[sample], sum);
    }
  }

  Index gradient_entries(Row row) const override {
    Index entries = 0;
    for (Row place = held_->starts[row]; place < held_->starts[row + 1]; ++place) {
      entries += held_->matrix->entries(held_->sample_at(place));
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
    std::vector<Row> samples;
    std::vector<double> weights;
    const auto flush = [&] {
      if (!samples.empty()) held_->matrix->add_outer_products(samples, weights.data(), sum);
      samples.clear();
      weights.clear();
    };
    sweep(rows, nullptr, nullptr, [&](Tile& tile) {
      tile.each([&](Row sample, Row at, double /*z*/) {
        samples.push_back(sample);
        weights.push_back(y[at] * curvatures_[sample]);
      });
      if (std::ssize(samples) >= 16 * kSlabEntries) flush();
    });
    flush();
  }

  void add_hessian_cost(Rows rows, HessianCost& cost) const override {
    const double share = share_of(rows);
    if (share == 0) return;
    const HessianCost all = held_->matrix->outer_cost();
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

  /// By Cauchy and Schwarz, from the squares of the summands.
  void add_gradient_terms(Rows rows, Vector& sum) override {
    Vector squares = Vector::Zero(sum.size());
    sweep(rows, &x(), nullptr, [&](Tile& tile) {
      evaluate(rows, tile);
      tile.each([](Row /*sample*/, Row /*at*/, double& slope) { slope *= slope; });
      held_->matrix->add_squares(tile.listed(), tile.numbers.data(), squares);
    });
    ++moves_;  // the values were added to again
    sum += (static_cast<double>(held_->count()) * squares).cwiseSqrt();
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

  /// A tile's entries of an array by sample: in place if they are neighbours, else copied.
  LossBatch::Given gathered(const Buffer<double>& all, const Tile& tile, Index column) {
    const Row first = tile.samples.front();
    if (held_->order.empty() && tile.listed().back() - first == tile.count - 1)
      return {all.data() + first, tile.count};
    for (Index k = 0; k < tile.count; ++k) batch_(k, column) = all[tile.samples[k]];
    return {batch_.col(column).data(), tile.count};
  }

  static void apply_weights(const LossBatch::Given& weights, LossBatch::Numbers& numbers) {
    numbers *= weights;
    // A sample of no weight is left out, even where its loss is infinite.
    if (std::isnan(numbers.sum())) numbers = (weights == 0).select(0.0, numbers);
  }

  /// Adds a tile's losses to the values of its rows, and leaves the weighted slopes in it.
  void evaluate(Rows rows, Tile& tile) {
    const auto column = [&](Index j) {
      return LossBatch::Numbers(batch_.col(j).data(), tile.count);
    };
    LossBatch batch{{tile.numbers.data(), tile.count},
                    gathered(held_->targets, tile, 0),
                    held_->scale,
                    column(1),
                    column(2),
                    column(3)};
    held_->kind.evaluate(batch);
    if (held_->weights.size() > 0) {
      const LossBatch::Given weights = gathered(held_->weights, tile, 0);
      apply_weights(weights, batch.value);
      apply_weights(weights, batch.slope);
      if (curvatures_.size() > 0) apply_weights(weights, batch.curvature);
    }
    tile.numbers.head(tile.count) = batch.slope;
    if (rows.size() == 1) values_[rows[0]] += batch.value.sum();
    for (Index k = 0; rows.size() > 1 && k < tile.count; ++k)
      values_[rows[tile.positions[k]]] += batch.value[k];
    for (Index k = 0; slopes_.size() > 0 && k < tile.count; ++k)
      slopes_[tile.samples[k]] = batch.slope[k];
    for (Index k = 0; curvatures_.size() > 0 && k < tile.count; ++k)
      curvatures_[tile.samples[k]] = batch.curvature[k];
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
    Vector blocks;
    Index tiles = 0;
    sweep({&row, 1}, &x(), &gradient, [&](Tile& tile) {
      evaluate({&row, 1}, tile);
      if (++tiles % tiles_in_a_block > 0) return;
      if (blocks.size() == 0) blocks.setZero(gradient.size());
      blocks += gradient;
      gradient.setZero();
    });
    if (blocks.size() > 0) gradient += blocks;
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
  Vector slopes_;                  ///< these two are weighted, and by sample
  Vector curvatures_;
  Index moves_ = 0;
  std::vector<Index> moves_at_;  ///< when each row was last read
  std::vector<Row> stale_;
  Index tile_size_;
  std::array<Tile, 2> tiles_;
  Eigen::Array<double, Eigen::Dynamic, 4> batch_;
};

std::unique_ptr<SampleTerm> term_of(std::shared_ptr<const HeldSamples> held) {
  if (held->classes > 0) return make_softmax_term(std::move(held));
  return std::make_unique<LossTerm>(std::move(held));
}

/// Finds the samples of `share` that add to the rows of `part`, and sorts them by row.
TermPart select_samples(const Loss& loss, Index block_rows, const std::string& place,
                        const TermPart& part, HeldSamples& held) {
  const RowRange share = even_share(loss.target.size(), part.piece, part.pieces);
  held.starts.assign(part.row_count() + 1, 0);
  if (!loss.row) {
    if (part.rows.empty() || part.rows.front().begin > 0 || share.size() == 0) return {};
    std::fill(held.starts.begin() + 1, held.starts.end(), static_cast<Row>(share.size()));
    return {{share}};
  }
  std::vector<Index> first_rows = {0};
  for (const RowRange& range : part.rows) first_rows.push_back(first_rows.back() + range.size());
  TermPart samples;
  std::vector<Row> row_of;
  in_slabs(share.size(), [&](Index first, std::span<double> slab) {
    read_whole(loss.row, place + "/row", share.begin + first, slab, 0, block_rows - 1);
    for (Index k = 0; k < std::ssize(slab); ++k) {
      const auto row = static_cast<Index>(slab[k]);
      const auto range = std::ranges::upper_bound(part.rows, row, {}, &RowRange::end);
      if (range == part.rows.end() || row < range->begin) continue;
      row_of.push_back(
          static_cast<Row>(first_rows[range - part.rows.begin()] + row - range->begin));
      ++held.starts[row_of.back() + 1];
      const Index sample = share.begin + first + k;
      if (samples.rows.empty() || samples.rows.back().end != sample)
        samples.rows.push_back({sample, sample});
      ++samples.rows.back().end;
    }
  });
  std::partial_sum(held.starts.begin(), held.starts.end(), held.starts.begin());
  if (std::ranges::is_sorted(row_of)) return samples;
  std::vector<Row> next = held.starts;
  held.order.resize(row_of.size());
  for (Row sample = 0; sample < std::ssize(row_of); ++sample)
    held.order[next[row_of[sample]]++] = sample;
  return samples;
}

std::unique_ptr<SampleTerm> load_loss_term(const Loss& loss, Index block_rows,
                                           const std::string& place, const TermPart& part) {
  auto held = std::make_shared<HeldSamples>(
      HeldSamples{LossKind::named(loss.kind), loss.scale,
                  loss.matrix.columns * std::max<Index>(loss.classes, 1), loss.classes});
  const TermPart samples = select_samples(loss, block_rows, place, part, *held);
  const Index count = samples.row_count();
  if (count > std::numeric_limits<Row>::max()) {
    throw InputError(
        fmt::format("{}: {} samples are too many for one rank; use more ranks", place, count));
  }
  held->targets = Buffer<double>(count);
  read_rows(loss.target, place + "/target", samples.rows, held->targets.data());
  for (Index done = 0;
       const RowRange& range : loss.classes > 0 ? samples.rows : std::vector<RowRange>()) {
    read_whole(loss.target, place + "/target", range.begin, held->targets.part(done, range.size()),
               0, loss.classes - 1);
    done += range.size();
  }
  if (held->kind.takes_labels) {
    for (double& label : held->targets.part(0, count)) label = label > 0 ? 1 : -1;
  }
  if (loss.weights) held->weights = Buffer<double>(count);
  read_rows(loss.weights, place + "/weights", samples.rows, held->weights.data());
  held->matrix = load_samples(loss.matrix, place + "/matrix", samples);
  return term_of(std::move(held));
}

constexpr std::array<Row, 1> kObjectiveRow = {0};

}  // namespace

TermPointer load_loss(const Loss& loss, Index block_rows, const std::string& place,
                      const TermPart& part) {
  return load_loss_term(loss, block_rows, place, part);
}

double loss_bytes(const Loss& loss) {
  const Matrix& matrix = loss.matrix;
  return (matrix.op ? size_of(matrix).work : bytes_of_an_entry(matrix) * matrix.data.size()) +
         8.0 * static_cast<double>(matrix.indptr.size() + loss.target.size() + loss.weights.size());
}

ObjectiveLosses::ObjectiveLosses(const Problem& problem, int rank, int ranks)
    : sign_(problem.maximize ? -1 : 1) {
  for (const Loss& loss : problem.objective.losses) {
    terms_.push_back(
        load_loss_term(loss, 1, "objective/losses/" + loss.name, {{{0, 1}}, rank, ranks}));
  }
}

ObjectiveLosses::ObjectiveLosses(const ObjectiveLosses& other) : sign_(other.sign_) {
  for (const auto& term : other.terms_) terms_.push_back(term_of(term->held()));
}

ObjectiveLosses::~ObjectiveLosses() = default;

void ObjectiveLosses::move_to(const Vector& x) {
  if (terms_.empty() || (x_.size() > 0 && x_ == x)) return;
  x_ = x;
  for (const auto& term : terms_) term->move_to(x_);
}

double ObjectiveLosses::add_gradient(const Vector& x, Vector& sum) {
  move_to(x);
  double value = 0;
  for (const auto& term : terms_) {
    term->add_values(kObjectiveRow, &value);
    term->add_pullback(kObjectiveRow, &sign_, sum);
  }
  return sign_ * value;
}

void ObjectiveLosses::add_product(const Vector& x, const Vector& v, Vector& sum) {
  move_to(x);
  for (const auto& term : terms_) term->add_curvature(kObjectiveRow, &sign_, v, sum);
}

void ObjectiveLosses::add_hessian(const Vector& x, HessianSum& sum) {
  move_to(x);
  for (const auto& term : terms_) term->add_hessian(kObjectiveRow, &sign_, sum);
}

void ObjectiveLosses::add_hessian_cost(HessianCost& cost) const {
  for (const auto& term : terms_) term->add_hessian_cost(kObjectiveRow, cost);
}

void ObjectiveLosses::add_diagonal(Vector& sum) {
  for (const auto& term : terms_) term->add_diagonal(kObjectiveRow, sum);
}

void ObjectiveLosses::add_gradient_terms(const Vector& x, Vector& sum) {
  move_to(x);
  for (const auto& term : terms_) term->add_gradient_terms(kObjectiveRow, sum);
}

void ObjectiveLosses::each_line(const Vector& x, const FittedLineVisitor& visit) {
  move_to(x);
  for (const auto& term : terms_) term->each_line(kObjectiveRow, visit);
}

double ObjectiveLosses::bytes() const {
  double sum = 0;
  for (const auto& term : terms_) sum += term->traits().bytes;
  return sum;
}

double ObjectiveLosses::bytes_read() const {
  double sum = 0;
  for (const auto& term : terms_) sum += term->bytes_read();
  return sum;
}

}  // namespace sesqm
