#include "evaluate/dual_prox.h"

#include "evaluate/row_penalty.h"
#include "kinds/sets/piece_sets.h"
#include "linalg/kernels/stencils.h"

namespace sesqm {
namespace {

class SquaresDual final : public DualProx {
 public:
  void ascend(Step step, Index /*first*/, Vector& c, VectorOut y) override {
    y += step.relaxation * step.length / (1 + step.length) * (c - y);
  }
  void add_figures(Index, const Vector&, const VectorIn&, Evaluation&) override {}
};

class IntervalDual final : public DualProx {
 public:
  explicit IntervalDual(const SetPart& set) : set_(set) {}

  void ascend(Step step, Index first, Vector& c, VectorOut y) override {
    for (Index k = 0; k < c.size(); ++k) {
      const double z = c[k] + y[k] / step.length;
      const double price = set_.price(first + k);
      const double beyond = step.length * (z - set_.interval(first + k).project(z));
      y[k] += step.relaxation * (std::clamp(beyond, -price, price) - y[k]);
    }
  }

  void add_figures(Index first, const Vector& c, const VectorIn& y, Evaluation& sum) override {
    for (Index k = 0; k < c.size(); ++k) add_residuals(set_, {first + k, c[k], 1}, y[k], sum);
  }

 private:
  const SetPart& set_;
};

/// One cone or ball, or many that have no faster way.
class CoupledDual final : public DualProx {
 public:
  explicit CoupledDual(BlockSlice& slice)
      : slice_(slice), set_(make_coupled_set(slice.set().description(), slice.spread())) {}

  Index tile_end(Index /*wanted*/) const override { return slice_.function().rows(); }

  void ascend(Step step, Index /*first*/, Vector& c, VectorOut y) override {
    c += y * (1 / step.length);
    set_->set_cap(slice_.set().price(0) / step.length);
    set_->analyse(c);
    set_->residual(c, 0, scratch_);
    y += step.relaxation * (step.length * scratch_ - y);
  }

  void add_figures(Index /*first*/, const Vector& c, const VectorIn& y, Evaluation& sum) override {
    const double h = set_->h(c);
    const double pairing = set_->pairing(c, scratch_ = y);
    if (slice_.leads()) sum.slack += std::abs(add_violation(slice_.set(), 0, h, 1, sum) - pairing);
  }

 private:
  BlockSlice& slice_;
  std::unique_ptr<CoupledSet> set_;
  Vector scratch_;
};

class PiecesDual final : public DualProx {
 public:
  explicit PiecesDual(const SetPart& set)
      : set_(set),
        starts_(set.piece_starts),
        pieces_(make_piece_sets(set.description(), starts_)) {}

  Index tile_end(Index wanted) const override { return *std::ranges::lower_bound(starts_, wanted); }

  void ascend(Step step, Index first, Vector& c, VectorOut y) override {
    c += y * (1 / step.length);
    residual_.resize(c.size());
    each_piece(first, c.size(), [&](Index piece, Index at, size_t size) {
      pieces_->residual(piece, {c.data() + at, size}, 0, set_.price(piece) / step.length,
                        {residual_.data() + at, size});
    });
    y += step.relaxation * (step.length * residual_ - y);
  }

  void add_figures(Index first, const Vector& c, const VectorIn& y, Evaluation& sum) override {
    each_piece(first, c.size(), [&](Index piece, Index at, size_t size) {
      const double h = pieces_->violation(piece, {c.data() + at, size});
      const double support =
          set_.description().radius * pieces_->dual_norm(piece, {y.data() + at, size});
      const double pairing = c.segment(at, size).dot(y.segment(at, size)) - support;
      sum.slack += std::abs(add_violation(set_, piece, h, 1, sum) - pairing);
    });
  }

 private:
  void each_piece(Index first, Index rows, auto visit) const {
    auto piece = std::ranges::lower_bound(starts_, first) - starts_.begin();
    for (; starts_[piece] < first + rows; ++piece)
      visit(piece, starts_[piece] - first, starts_[piece + 1] - starts_[piece]);
  }

  const SetPart& set_;
  const std::vector<Index>& starts_;
  std::unique_ptr<PieceSets> pieces_;
  Vector residual_;
};

/// 2-norm balls of one size and one price, as total variation has.
class EvenBallsDual final : public DualProx {
 public:
  explicit EvenBallsDual(const SetPart& set) : set_(set), size_(set.piece_starts[1]) {}

  static bool takes(const SetPart& set) {
    const std::vector<Index>& starts = set.piece_starts;
    const auto is_uneven = [&](Index first, Index next) { return next - first != starts[1]; };
    return shape_of(set.description()) == SetShape::two_norm_ball && starts.size() > 1 &&
           set.description().price.size() <= 1 &&
           std::ranges::adjacent_find(starts, is_uneven) == starts.end();
  }

  Index tile_end(Index wanted) const override { return (wanted + size_ - 1) / size_ * size_; }

  void ascend(Step step, Index /*first*/, Vector& c, VectorOut y) override {
    step_on_balls({size_, step.length, set_.description().radius, set_.price(0), step.relaxation},
                  c.data(), {y.data(), static_cast<size_t>(y.size())});
  }

  void add_figures(Index /*first*/, const Vector& c, const VectorIn& y, Evaluation& sum) override {
    const double radius = set_.description().radius;
    const auto dots = [&](const double* a, const double* b) {
      Vector found(c.size() / size_);
      dot_pieces(size_, a, b, as_span(found));
      return found;
    };
    const Eigen::ArrayXd excess = (dots(c.data(), c.data()).array().sqrt() - radius).max(0);
    Eigen::ArrayXd pairings = dots(c.data(), y.data());
    if (radius > 0) pairings -= radius * dots(y.data(), y.data()).array().sqrt();
    const double price = set_.is_priced() ? set_.price(0) : 0;
    sum.paid += price * excess.sum();
    sum.slack += (price * excess - pairings).abs().sum();
    if (!set_.is_priced()) sum.violation = worse(sum.violation, largest_magnitude(excess.matrix()));
  }

 private:
  const SetPart& set_;
  Index size_;
};

}  // namespace

std::unique_ptr<DualProx> make_dual_prox(BlockSlice& slice) {
  const SetPart& set = slice.set();
  if (set.by_rows()) return std::make_unique<IntervalDual>(set);
  if (set.piece_starts.empty()) return std::make_unique<CoupledDual>(slice);
  if (EvenBallsDual::takes(set)) return std::make_unique<EvenBallsDual>(set);
  return std::make_unique<PiecesDual>(set);
}

std::unique_ptr<DualProx> make_dual_prox_of_squares() { return std::make_unique<SquaresDual>(); }

}  // namespace sesqm
