#include "transform/conic/selector.h"

#include <algorithm>

#include "kinds/shapes.h"

namespace sesqm::conic {
namespace {

struct SelectorConstants {
  /// Times what the first steps found active, and at least this share of all.
  double row_room = 2;
  double variable_room = 5;
  double least_share = 0.03;
  /// The nearest rows are often alike, so every so many of the others is taken too (Clarkson).
  Index sample_stride = 20;
  /// Beyond this share, leaving out the rest is not worth a second round.
  double most_share = 0.5;
  /// A round adds so many times what is missing, but within these shares of what it has.
  double foresight = 2;
  double least_growth = 0.4;
  double most_growth = 1;
  /// The answer will move, so the parts that miss nothing grow too. Variables need no more, as
  /// they are ranked anew; rows are not, as a slack one may be all that bounds the others.
  double idle_growth = 0.1;
};
constexpr SelectorConstants kSelector;

Index with_room(Index active, Index all, double room) {
  const double wanted = std::max(room * active, kSelector.least_share * all);
  return wanted > kSelector.most_share * all ? all : std::lround(std::ceil(wanted));
}

Index count_missing(const Vector& scores, const Vector& marks) {
  return (marks.array() == 0 && !(scores.array() <= 0)).count();
}

/// Marks so many more, of the highest scores.
void mark_highest(const Vector& scores, Index count, Vector& marks) {
  std::vector<Index> others;
  for (Index k = 0; k < marks.size(); ++k) {
    if (marks[k] == 0) others.push_back(k);
  }
  count = std::min(count, std::ssize(others));
  const auto rank = [&](Index k) {
    return std::pair(std::isnan(scores[k]) ? -kInfinity : -scores[k], k);
  };
  std::ranges::nth_element(others, others.begin() + count, {}, rank);
  marks(std::span(others).first(count)).setOnes();
}

Index growth(const Vector& marks, Index missing, double least_share) {
  const double held = std::max(marks.sum(), 1.0);
  return std::lround(std::ceil(
      std::clamp(kSelector.foresight * missing, least_share * held, kSelector.most_growth * held)));
}

/// The rows or small cones of a block that may each be left out. There may be none.
class Parts {
 public:
  explicit Parts(const OwnedRows& block)
      : first_(block.first), starts_(block.slice->set().piece_starts) {
    const SetPart& set = block.slice->set();
    const SetShape shape = shape_of(set.description());
    if (block.slice->function().is_cut() || block.slice->function().is_opaque()) return;
    are_cones_ = shape == SetShape::second_order && !starts_.empty();
    if (are_cones_) count_ = std::ssize(starts_) - 1;
    if (set.by_rows() || shape == SetShape::cvar) count_ = block.count;
  }

  Index count() const { return count_; }
  /// Within the block.
  Index first_row(Index part) const { return are_cones_ ? starts_[part] : part; }
  Index part_of(Row row) const {
    return are_cones_ ? std::ranges::upper_bound(starts_, row) - starts_.begin() - 1 : row;
  }
  /// Of a vector over all the rows that this rank speaks for.
  template <class Whole>
  auto entries(Whole& whole, Index part) const {
    return whole.segment(first_ + first_row(part), first_row(part + 1) - first_row(part));
  }

  Vector marks(const Vector& rows) const {
    return Vector::NullaryExpr(count_, [&](Index k) { return rows[first_ + first_row(k)]; });
  }
  void mark_rows(const Vector& marks, Vector& rows) const {
    for (Index k = 0; k < count_; ++k) entries(rows, k).setConstant(marks[k]);
  }

 private:
  Index first_;
  std::span<const Index> starts_;
  bool are_cones_ = false;
  Index count_ = 0;
};

}  // namespace

Selector::Selector(LocalProblem& local)
    : local_(local), functions_(local), kinks_(Vector::Zero(local.overview().variables)) {
  const Problem& problem = local.problem();
  if (shape_of(problem.regularizer) != RegularizerShape::magnitudes) return;
  kinks_ = effective_weights(problem.regularizer, problem.variables);
  const Domain& domain = problem.domain;
  if (domain.lower) kinks_ = (domain.lower.to_vector().array() <= 0).select(kinks_, 0);
  if (domain.upper) kinks_ = (domain.upper.to_vector().array() >= 0).select(kinks_, 0);
}

Index Selector::wanted_parts(size_t block) const {
  const Parts parts(functions_.blocks()[block]);
  if (parts.count() == 0) return 0;
  const ListedMultipliers& y = local_.slices()[block]->multipliers();
  Index active = 0;
  Index last = -1;
  for (size_t k = 0; k < y.rows.size(); ++k) {
    if (y.values[k] == 0) continue;
    const Index part = parts.part_of(y.rows[k]);
    active += std::exchange(last, part) != part ? 1 : 0;
  }
  const Interval& common = functions_.blocks()[block].slice->set().common_interval();
  const bool are_equalities =
      functions_.blocks()[block].slice->set().by_rows() && common.lower == common.upper;
  return are_equalities ? parts.count() : with_room(active, parts.count(), kSelector.row_room);
}

Index Selector::wanted_variables() const {
  const Vector& x = local_.x();
  const Index kinked = (kinks_.array() > 0).count();
  const Index moved = (kinks_.array() > 0 && x.array() != 0).count();
  if (moved == 0) return x.size();
  return x.size() - kinked + with_room(moved, kinked, kSelector.variable_room);
}

Vector Selector::part_scores(size_t block, const Vector& c) const {
  const OwnedRows& rows = functions_.blocks()[block];
  BlockSlice& slice = *local_.slices()[block];
  const SetPart& set = slice.set();
  if (shape_of(set.description()) == SetShape::cvar && !slice.function().is_cut()) {
    const Vector own = c.segment(rows.first, rows.count);
    return own.array() - rows.level_below_tail(own);
  }
  const Parts parts(rows);
  Vector scores(parts.count());
  for (Index k = 0; k < scores.size(); ++k) {
    const auto part = parts.entries(c, k);
    const double h =
        set.by_rows() ? set.interval(k).h(part[0]) : part.tail(part.size() - 1).norm() - part[0];
    const bool is_equality = set.by_rows() && set.interval(k).lower == set.interval(k).upper;
    scores[k] = is_equality ? kInfinity : h * slice.scales()[parts.first_row(k)];
  }
  return scores;
}

Vector Selector::variable_scores(const Vector& slopes) const {
  return (kinks_.array() > 0).select(slopes.array().abs() / kinks_.array() - 1, kInfinity);
}

template <class RowShare>
double Selector::share_of_entries(RowShare share) const {
  std::array sums = {0.0, 0.0};
  for (size_t b = 0; b < functions_.blocks().size(); ++b) {
    const double bytes = functions_.blocks()[b].slice->function().traits().bytes;
    sums = {sums[0] + share(b) * bytes, sums[1] + bytes};
  }
  local_.team().sum(sums);
  return sums[1] > 0 ? sums[0] / sums[1] : 1;
}

Selector::Shares Selector::foresee() const {
  const auto of_block = [&](size_t block) {
    const Index parts = Parts(functions_.blocks()[block]).count();
    const double nearest = parts > 0 ? static_cast<double>(wanted_parts(block)) / parts : 1;
    return std::lerp(nearest, 1.0, 1.0 / kSelector.sample_stride);
  };
  return {share_of_entries(of_block), static_cast<double>(wanted_variables()) / kinks_.size()};
}

Selector::Shares Selector::shares_of(const Selection& selection) const {
  const auto of_block = [&](size_t block) {
    const OwnedRows& rows = functions_.blocks()[block];
    return rows.count > 0 ? selection.rows.segment(rows.first, rows.count).mean() : 1;
  };
  return {share_of_entries(of_block), selection.variables.mean()};
}

Selection Selector::choose() {
  Selection selection{Vector::Ones(functions_.rows()), Vector::Zero(local_.x().size())};
  Vector slopes;
  Vector c;
  functions_.evaluate(local_.x(), slopes, c);
  Vector y(c.size());
  for (size_t b = 0; b < functions_.blocks().size(); ++b) {
    const OwnedRows& block = functions_.blocks()[b];
    y.segment(block.first, block.count) =
        block.slice->multipliers().dense(block.slice->function().rows()).head(block.count);
    const Vector scores = part_scores(b, c);
    Vector marks = Vector::Zero(scores.size());
    mark_highest(scores, wanted_parts(b), marks);
    for (Index k = 0; k < marks.size(); k += kSelector.sample_stride) marks[k] = 1;
    marks = scores.array().isInf().select((scores.array() > 0).cast<double>(), marks);
    Parts(block).mark_rows(marks, selection.rows);
  }
  slopes += functions_.pullback(y);
  const Vector scores = (local_.x().array() == 0).select(variable_scores(slopes), kInfinity);
  mark_highest(scores, wanted_variables(), selection.variables);
  return selection;
}

bool Selector::widen(const Vector& x, const Vector& y, Selection& selection) {
  Vector slopes;
  Vector c;
  functions_.evaluate(x, slopes, c);
  Selection wider = selection;
  Index missing = 0;
  for (size_t b = 0; b < functions_.blocks().size(); ++b) {
    const OwnedRows& block = functions_.blocks()[b];
    const Vector scores = part_scores(b, c);
    Vector marks = Parts(block).marks(selection.rows);
    const Index count = count_missing(scores, marks);
    missing += count;
    const double least = count > 0 ? kSelector.least_growth : kSelector.idle_growth;
    mark_highest(scores, growth(marks, count, least), marks);
    Parts(block).mark_rows(marks, wider.rows);
  }
  if (selection.variables.minCoeff() == 0) {
    const Vector scores = variable_scores(slopes + functions_.pullback(y));
    const Index count = count_missing(scores, selection.variables);
    missing += count;
    const Index more = growth(selection.variables, count, kSelector.idle_growth);
    wider.variables.setZero();
    mark_highest(scores, std::lround(selection.variables.sum()) + more, wider.variables);
  }
  if (local_.team().sum(static_cast<double>(missing)) == 0) return false;
  selection = std::move(wider);
  return true;
}

}  // namespace sesqm::conic
