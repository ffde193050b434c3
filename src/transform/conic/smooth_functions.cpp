#include "transform/conic/smooth_functions.h"

#include <algorithm>
#include <numeric>

namespace sesqm::conic {
namespace {

/// Calls visit(row, the places of its triples) for each row, of numbers that come as row, column
/// and value in turn.
template <class Visit>
void each_row_of_triples(const std::vector<double>& triples, Index rows, Visit visit) {
  std::vector<size_t> starts(rows + 2, 0);
  const auto row_at = [&](size_t at) { return static_cast<size_t>(triples[at]); };
  for (size_t at = 0; at < triples.size(); at += 3) ++starts[row_at(at) + 2];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<size_t> places(triples.size() / 3);
  for (size_t at = 0; at < triples.size(); at += 3) places[starts[row_at(at) + 1]++] = at;
  for (Index row = 0; row < rows; ++row) {
    visit(row, std::span(places).subspan(starts[row], starts[row + 1] - starts[row]));
  }
}

}  // namespace

double OwnedRows::level_below_tail(const Vector& c) const {
  constexpr int kBisections = 30;
  const Spread& spread = slice->spread();
  const double tail = (1 - slice->set().description().level) * static_cast<double>(block_rows);
  double high = spread.max_of(c.size() > 0 ? c.maxCoeff() : -kInfinity);
  double low = -spread.max_of(c.size() > 0 ? -c.minCoeff() : -kInfinity);
  for (int k = 0; k < kBisections; ++k) {
    const double middle = std::midpoint(low, high);
    (spread.sum_of((c.array() > middle).count()) > tail ? low : high) = middle;
  }
  return std::nextafter(low, -kInfinity);
}

SmoothFunctions::SmoothFunctions(LocalProblem& local)
    : local_(local), gradient_(local.overview().variables), assembler_(local.overview().variables) {
  Vector holders = Vector::Zero(std::ssize(local.problem().constraints));
  for (size_t s = 0; s < local_.slices().size(); ++s) holders[local.block_of(s)] = 1;
  local.team().sum(as_span(holders));
  for (size_t s = 0; s < local_.slices().size(); ++s) {
    BlockSlice& slice = *local_.slices()[s];
    const BlockFunction& function = slice.function();
    blocks_.push_back({&slice, rows_, slice.owns_rows() ? function.rows() : 0,
                       local.rows_of_block(local.block_of(s)),
                       holders[local.block_of(s)] > 1 && !function.is_cut(), local.block_of(s)});
    rows_ += blocks_.back().count;
  }
}

std::vector<Index> SmoothFunctions::row_numbers() const {
  std::vector<Index> numbers;
  numbers.reserve(rows_);
  for (const OwnedRows& block : blocks_) {
    if (block.count == 0) continue;
    const Index first = local_.first_row_of_block(block.number);
    for (const RowRange& range : block.slice->function().held()) {
      for (Index row = range.begin; row < range.end; ++row) numbers.push_back(first + row);
    }
  }
  return numbers;
}

Interval SmoothFunctions::interval_of(Index row) const {
  const OwnedRows& block =
      *std::prev(std::ranges::upper_bound(blocks_, row, {}, &OwnedRows::first));
  return block.slice->set().interval(row - block.first);
}

Rows SmoothFunctions::all_rows_of(const OwnedRows& block) const {
  const auto rows = static_cast<size_t>(block.slice->function().rows());
  if (counting_.size() < rows) {
    counting_.resize(rows);
    std::iota(counting_.begin(), counting_.end(), 0);
  }
  return Rows(counting_).first(rows);
}

double SmoothFunctions::evaluate(const Vector& x, Vector& gradient, Vector& c) {
  local_.x() = x;
  c.resize(rows_);
  Vector values;
  for (const OwnedRows& block : blocks_) {
    BlockFunction& function = block.slice->function();
    values.resize(function.rows());
    function.move_to(local_.x());
    function.values(all_rows_of(block), values.data());
    c.segment(block.first, block.count) = values.head(block.count);
  }
  gradient.setZero(x.size());
  const double value = local_.objective().add_gradient(local_.x(), gradient);
  local_.team().sum(as_span(gradient));
  return local_.team().sum(value);
}

Index SmoothFunctions::jacobian_entries() const {
  constexpr Index kMostCountedRows = 500000;
  Index entries = 0;
  for (const OwnedRows& block : blocks_) {
    const BlockFunction& function = block.slice->function();
    if (function.is_cut()) continue;
    // A prime stride does not fall in step with a pattern of the rows.
    const Index stride = function.rows() > kMostCountedRows ? 101 : 1;
    for (Index row = 0; row < function.rows(); row += stride) {
      entries += stride * function.gradient_entries(static_cast<Row>(row));
    }
  }
  return entries;
}

Vector SmoothFunctions::pullback(const Vector& y) {
  Vector sum = Vector::Zero(local_.x().size());
  for (const OwnedRows& block : blocks_) {
    block.slice->function().add_pullback(all_rows_of(block), block_multipliers(block, y).data(),
                                         sum);
  }
  local_.team().sum(as_span(sum));
  return sum;
}

Vector SmoothFunctions::own_pullback(const Vector& y) {
  Vector sum = Vector::Zero(local_.x().size());
  for (const OwnedRows& block : blocks_) {
    BlockFunction& function = block.slice->function();
    if (!function.is_cut()) function.add_pullback(all_rows_of(block), y.data() + block.first, sum);
  }
  return sum;
}

void SmoothFunctions::update_jacobian(const Selection& selection, RowMatrix& jacobian) {
  RowMatrix next;
  next.reserve(std::max(jacobian_entries(), jacobian.entries()));
  for (const OwnedRows& block : blocks_) {
    if (block.slice->function().is_cut()) {
      append_cut_rows(block, jacobian, next);
      continue;
    }
    for (const Row row : all_rows_of(block)) {
      if (selection.has_row(block.first + row)) {
        append_row(block.slice->function(), row, selection, jacobian, next);
      } else {
        next.end_row();
      }
    }
  }
  jacobian = std::move(next);
}

void SmoothFunctions::append_row(BlockFunction& function, Row row, const Selection& selection,
                                 const RowMatrix& earlier, RowMatrix& jacobian) {
  if (const std::optional<StoredRow> stored = function.stored_row(row)) {
    stored->each([&](int j, double value) {
      if (selection.has_variable(j) && value != 0) jacobian.append(j, value);
    });
    return jacobian.end_row();
  }
  function.gradient(row, gradient_);
  for (const int j : gradient_.columns()) {
    if (selection.has_variable(j)) assembler_.add(j, gradient_[j]);
  }
  assembler_.move_row_to(jacobian, earlier);
}

void SmoothFunctions::append_cut_rows(const OwnedRows& block, const RowMatrix& earlier,
                                      RowMatrix& jacobian) {
  std::vector<double> triples;
  for (const Row row : all_rows_of(block)) {
    block.slice->function().gradient(row, gradient_);
    for (const int j : gradient_.columns()) {
      triples.insert(triples.end(), {1.0 * row, 1.0 * j, gradient_[j]});
    }
  }
  triples = local_.team().gather(triples);
  each_row_of_triples(triples, block.count, [&](Index /*row*/, std::span<const size_t> places) {
    for (const size_t at : places) {
      assembler_.add(static_cast<int>(triples[at + 1]), triples[at + 2]);
    }
    assembler_.move_row_to(jacobian, earlier);
  });
}

Vector SmoothFunctions::block_multipliers(const OwnedRows& block, const Vector& y) const {
  Vector own = Vector::Zero(block.slice->function().rows());
  own.head(block.count) = y.segment(block.first, block.count);
  block.slice->function().join(as_span(own));
  return own;
}

void SmoothFunctions::update_hessian(const Vector& y, bool dense, const FreeVariables& free,
                                     SplitHessian& hessian) {
  HessianSum sum(local_.x().size(), dense);
  for (const OwnedRows& block : blocks_) {
    if (local_.overview().affine) break;
    block.slice->function().add_hessian(all_rows_of(block), block_multipliers(block, y).data(),
                                        sum);
  }
  local_.objective().add_hessian(local_.x(), sum);
  hessian.diagonal.setZero(free.count());
  if (!dense) return sort_entries(sum.entries(), free, hessian);
  if (free.are_all()) {
    hessian.dense = std::move(sum.dense());
  } else {
    hessian.dense = sum.dense()(free.list, free.list);
  }
}

void SmoothFunctions::sort_entries(const std::vector<double>& entries, const FreeVariables& free,
                                   SplitHessian& hessian) {
  RowMatrix next;
  each_row_of_triples(entries, local_.x().size(),
                      [&](Index variable, std::span<const size_t> places) {
                        const int row = free.numbers[variable];
                        if (row < 0) return;
                        for (const size_t at : places) {
                          const int column = free.numbers[static_cast<size_t>(entries[at + 1])];
                          if (column == row) hessian.diagonal[row] += entries[at + 2];
                          if (column != row && column >= 0) assembler_.add(column, entries[at + 2]);
                        }
                        assembler_.move_row_to(next, hessian.below);
                      });
  hessian.below = std::move(next);
  local_.team().sum(as_span(hessian.diagonal));
}

HessianCost SmoothFunctions::hessian_cost() {
  HessianCost cost;
  for (const OwnedRows& block : blocks_) {
    BlockFunction& function = block.slice->function();
    if (!function.traits().affine) function.add_hessian_cost(all_rows_of(block), cost);
  }
  local_.objective().add_hessian_cost(cost);
  return {local_.team().sum(cost.entries), local_.team().sum(cost.work)};
}

void SmoothFunctions::hand_over(const Vector& y) {
  for (const OwnedRows& block : blocks_) {
    block.slice->multipliers().assign(block_multipliers(block, y));
    block.slice->state_changed();
  }
}

}  // namespace sesqm::conic
