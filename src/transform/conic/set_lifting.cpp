#include "transform/conic/set_lifting.h"

#include <map>
#include <numbers>
#include <numeric>

namespace sesqm::conic {
namespace {

Index triangle_place(Index i, Index j) { return i * (i + 1) / 2 + j; }

/// The indices of each diagonal block that a symmetric matrix falls into.
template <class IsZero>
std::map<Index, std::vector<Index>> diagonal_blocks(Index side, IsZero is_zero) {
  std::vector<Index> parents(side);
  std::iota(parents.begin(), parents.end(), 0);
  const auto root = [&](Index i) {
    while (parents[i] != i) i = parents[i] = parents[parents[i]];
    return i;
  };
  for (Index i = 0; i < side; ++i) {
    for (Index j = 0; j < i; ++j) {
      if (!is_zero(triangle_place(i, j))) parents[root(i)] = root(j);
    }
  }
  std::map<Index, std::vector<Index>> blocks;
  for (Index i = 0; i < side; ++i) blocks[root(i)].push_back(i);
  return blocks;
}

}  // namespace

SetLifting::SetLifting(const OwnedRows& block, const Presolve& presolve, const Team& team,
                       ConicForm& form)
    : block_(block),
      set_(block.slice->set()),
      shape_(shape_of(set_.description())),
      presolve_(presolve),
      team_(team),
      form_(form),
      spans_(block.spans && !set_.by_rows() && set_.piece_starts.empty()) {
  if (!spans_) return;
  common_ = common_variable(0);
  if (shape_ == SetShape::cvar) tail_excess_ = add_tail_excess();
  for (int rank = 0; rank < team.size() && shape_ != SetShape::max_norm_ball; ++rank) {
    subtotals_.push_back(form.add_variable(-kInfinity, kInfinity));
  }
}

std::vector<RowRange> SetLifting::pieces() const {
  if (block_.count == 0 && !spans_) return {};
  if (set_.piece_starts.empty()) return {{0, block_.count}};
  std::vector<RowRange> ranges;
  for (size_t k = 1; k < set_.piece_starts.size(); ++k) {
    ranges.push_back({set_.piece_starts[k - 1], set_.piece_starts[k]});
  }
  return ranges;
}

Label SetLifting::label_of(Index piece) const {
  if (set_.piece_starts.empty()) return {Label::Topic::block, static_cast<Index>(block_.number)};
  return {Label::Topic::piece, block_.first + set_.piece_starts[piece]};
}

int SetLifting::add_part(Index local, int part) {
  return form_.label_variable(form_.add_variable(0, kInfinity),
                              {Label::Topic::row, block_.first + local, part});
}

int SetLifting::add_excess(Index place) {
  return set_.price(place) < kInfinity ? form_.add_variable(0, kInfinity, set_.price(place)) : -1;
}

int SetLifting::common_variable(Index piece) {
  if (common_ >= 0) return common_;
  return form_.label_variable(
      shape_ == SetShape::cvar ? form_.add_variable(-kInfinity, kInfinity) : add_excess(piece),
      label_of(piece));
}

void SetLifting::add_rows() {
  if (set_.by_rows()) {
    for (Index local = 0; local < block_.count; ++local) add_interval(local);
    return;
  }
  const Vector exponents = set_.description().exponent.to_vector();
  const auto& held = block_.slice->function().held();
  const bool holds_head = !spans_ || (!held.empty() && held.front().begin == 0);
  Index piece = 0;
  for (const RowRange& rows : pieces()) {
    if (shape_ == SetShape::second_order) {
      if (!spans_ && is_removed(rows.begin)) continue;
      add_norm_bound({rows.begin + (holds_head ? 1 : 0), rows.end}, row(rows.begin), -1, holds_head,
                     piece);
    } else if (shape_ == SetShape::cvar) {
      add_cvar(rows);
    } else if (shape_ == SetShape::exponential || shape_ == SetShape::power) {
      const bool is_power = shape_ == SetShape::power;
      form_.begin_cone(is_power ? ConeShape::power : ConeShape::exponential,
                       is_power ? exponents[piece] : 0);
      for (Index local = rows.begin; local < rows.end; ++local) form_.add_row(row(local));
    } else if (shape_ != SetShape::semidefinite && set_.price(piece) > 0) {
      add_ball(rows, piece);
    }
    ++piece;
  }
}

void SetLifting::add_interval(Index local) {
  const Interval interval = set_.interval(local);
  const bool is_free = interval.lower == -kInfinity && interval.upper == kInfinity;
  if (is_free || set_.price(local) == 0 || is_removed(local)) return;
  form_.add_interval(block_.first + local, interval, {}, [&] { return add_excess(local); });
}

void SetLifting::add_norm_bound(RowRange rest, const ConicForm::Row& head, int excess,
                                bool holds_head, Index piece) {
  const Index joint_head = holds_head ? std::ssize(form_.rows) : -1;
  if (holds_head) {
    form_.begin_cone(ConeShape::second_order);
    form_.add_row(head, {{excess}});
    if (head.source < 0) form_.label_last_row(label_of(piece));
    for (const int subtotal : subtotals_) form_.add_row({}, {{subtotal}});
  }
  if (spans_) {
    const Index first = std::ssize(form_.rows);
    form_.partial_norms.push_back(
        {subtotals_.front(), {first, first + 1 + rest.size()}, joint_head});
    form_.begin_cone(ConeShape::second_order);
    form_.add_row({}, {{subtotals_[team_.rank()]}});
  }
  for (Index local = rest.begin; local < rest.end; ++local) form_.add_row(row(local));
}

int SetLifting::add_tail_excess() {
  return form_.label_variable(add_excess(0),
                              {Label::Topic::block, static_cast<Index>(block_.number), 1});
}

/// The sum of the `negated` terms on all ranks, with the limit and `more`, is not negative.
void SetLifting::add_sum_bound(std::vector<Term> negated, double limit,
                               const std::vector<Term>& more, Index piece) {
  form_.begin_cone(ConeShape::orthant);
  if (spans_) {
    negated.push_back({subtotals_[team_.rank()]});
    form_.partial_sums.push_back({subtotals_[team_.rank()], std::ssize(form_.rows)});
    form_.add_row({}, std::exchange(negated, {}));
    if (!team_.leads()) return;
    for (const int subtotal : subtotals_) negated.push_back({subtotal, -1});
  }
  negated.insert(negated.end(), more.begin(), more.end());
  form_.add_row({.constant = limit}, std::move(negated));
  form_.label_last_row(label_of(piece));
}

void SetLifting::add_ball(RowRange rows, Index piece) {
  const double radius = set_.description().radius;
  if (radius == 0 && !set_.is_priced() && !spans_) {
    for (Index local = rows.begin; local < rows.end; ++local) {
      form_.begin_cone(ConeShape::zero);
      form_.add_row(row(local));
    }
    return;
  }
  if (shape_ == SetShape::one_norm_ball) return add_one_norm_ball(rows, piece);
  const int excess = common_variable(piece);
  if (shape_ == SetShape::two_norm_ball) {
    return add_norm_bound(rows, {.constant = radius}, excess, !spans_ || team_.leads(), piece);
  }
  for (Index local = rows.begin; local < rows.end; ++local) {
    form_.begin_cone(ConeShape::orthant);
    for (const double sign : {1, -1}) form_.add_row(row(local, sign, radius), {{excess}});
  }
}

void SetLifting::add_one_norm_ball(RowRange rows, Index piece) {
  std::vector<Term> parts;
  for (Index local = rows.begin; local < rows.end; ++local) {
    const int positive = add_part(local, 1);
    const int negative = add_part(local, 2);
    form_.begin_cone(ConeShape::zero);
    form_.add_row(row(local), {{positive, -1}, {negative, 1}});
    parts.insert(parts.end(), {{positive, -1}, {negative, -1}});
  }
  add_sum_bound(std::move(parts), set_.description().radius, {Term{common_variable(piece)}}, piece);
}

// The form of Rockafellar and Uryasev: a quantile, and each row's excess over it.
void SetLifting::add_cvar(RowRange rows) {
  const double tail = (1 - set_.description().level) * static_cast<double>(block_.block_rows);
  const int quantile = common_variable(0);
  std::vector<Term> excesses;
  for (Index local = rows.begin; local < rows.end; ++local) {
    if (is_removed(local)) continue;
    excesses.push_back({add_part(local, 1), -1 / tail});
    form_.begin_cone(ConeShape::orthant);
    form_.add_row(row(local, -1), {{quantile}, {excesses.back().variable}});
  }
  add_sum_bound(std::move(excesses), 0,
                {{quantile, -1}, Term{spans_ ? tail_excess_ : add_tail_excess()}}, 0);
}

void SetLifting::add_matrices() {
  if (shape_ != SetShape::semidefinite) return;
  for (const RowRange& rows : pieces()) {
    const auto side = static_cast<Index>(std::sqrt(2.0 * static_cast<double>(rows.size())));
    const auto is_zero = [&](Index k) { return presolve_.is_zero(block_.first + rows.begin + k); };
    for (const auto& block : diagonal_blocks(side, is_zero)) {
      const Index corner = block.second.front();
      if (block.second.size() == 1 && is_zero(triangle_place(corner, corner))) continue;
      add_matrix(rows.begin, block.second);
    }
  }
}

void SetLifting::add_matrix(Index first, const std::vector<Index>& indices) {
  form_.begin_cone(ConeShape::semidefinite);
  for (size_t i = 0; i < indices.size(); ++i) {
    for (size_t j = 0; j <= i; ++j) {
      form_.add_row(
          row(first + triangle_place(indices[i], indices[j]), i == j ? 1 : std::numbers::sqrt2));
    }
  }
}

}  // namespace sesqm::conic
