#include "data/losses.h"

#include <fmt/format.h>

#include <numeric>

#include "kinds/checked_read.h"
#include "kinds/operators/operator_kind.h"
#include "sesqm/error.h"
#include "support/even_share.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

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

HeldSamples nothing_held(const Loss& loss) {
  return {LossKind::named(loss.kind), loss.scale,
          loss.matrix.columns * std::max<Index>(loss.classes, 1), loss.classes};
}

std::unique_ptr<SampleTerm> load_term(const Loss& loss, const std::string& place,
                                      const TermPart& samples, HeldSamples held) {
  const Index count = samples.row_count();
  if (count > std::numeric_limits<Row>::max()) {
    throw InputError(
        fmt::format("{}: {} samples are too many for one rank; use more ranks", place, count));
  }
  held.targets = Buffer<double>(count);
  read_rows(loss.target, place + "/target", samples.rows, held.targets.data());
  for (Index done = 0;
       const RowRange& range : loss.classes > 0 ? samples.rows : std::vector<RowRange>()) {
    read_whole(loss.target, place + "/target", range.begin, held.targets.part(done, range.size()),
               0, loss.classes - 1);
    done += range.size();
  }
  if (held.kind.takes_labels) {
    for (double& label : held.targets.part(0, count)) label = label > 0 ? 1 : -1;
  }
  if (loss.weights) held.weights = Buffer<double>(count);
  read_rows(loss.weights, place + "/weights", samples.rows, held.weights.data());
  held.matrix = load_linear(loss.matrix, place + "/matrix", samples);
  held.outer_cost = held.matrix->outer_cost(count);
  const auto make = loss.classes > 0 ? make_softmax_term : make_loss_term;
  return make(std::make_shared<HeldSamples>(std::move(held)));
}

}  // namespace

double HeldSamples::steepest_line(const Vector& v) const {
  std::vector<Row> all(count());
  std::iota(all.begin(), all.end(), 0);
  Vector slopes(count());
  matrix->advance(all, &v, slopes.data(), {}, nullptr, nullptr);
  double steepest = 0;
  for (const Row sample : all) {
    if (slopes[sample] == 0 || weight(sample) == 0) continue;
    // An operator's terms are unknown, so it is level only where it is exactly so.
    if (matrix->traits().is_operator) return 1;
    double terms = 0;
    matrix->line(sample).each([&](int j, double entry) { terms += std::abs(entry * v[j]); });
    steepest = worse(steepest, std::abs(slopes[sample]) / terms);
  }
  return steepest;
}

TermPointer load_loss(const Loss& loss, Index block_rows, const std::string& place,
                      const TermPart& part) {
  HeldSamples held = nothing_held(loss);
  const TermPart samples = select_samples(loss, block_rows, place, part, held);
  return load_term(loss, place, samples, std::move(held));
}

std::unique_ptr<SampleTerm> load_fit(const Loss& loss, const std::string& place,
                                     const TermPart& samples) {
  HeldSamples held = nothing_held(loss);
  held.starts = {0, static_cast<Row>(samples.row_count())};
  return load_term(loss, place, samples, std::move(held));
}

double loss_bytes(const Loss& loss) {
  const Matrix& matrix = loss.matrix;
  return (matrix.op ? size_of(matrix).work : bytes_of_an_entry(matrix) * matrix.data.size()) +
         8.0 * static_cast<double>(matrix.indptr.size() + loss.target.size() + loss.weights.size());
}

}  // namespace sesqm
