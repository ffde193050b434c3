// Factorisations of a dense matrix that is the sum of every rank's part.
#include <utility>
#include <vector>

#include "linalg/blas.h"
#include "linalg/dense.h"
#include "linalg/safe_pivot.h"
#include "linalg/symmetric_factor.h"
#include "support/buffer.h"
#include "support/deadline.h"

namespace sesqm {
namespace {

/// Consecutive columns of the lower triangle, from the diagonal down.
struct Panel {
  Index first = 0;
  Index width = 0;
  int owner = 0;

  Index end() const { return first + width; }
};

/// The matrix, and the passing of its panels between ranks.
class DenseFactor : public SymmetricFactor {
 public:
  DenseFactor(Index side, Team team) : side_(side), team_(std::move(team)) {}

  std::span<double> values() override {
    if (values_.size() != side_ * side_) {
      values_ = Buffer<double>(side_ * side_);
      std::fill_n(values_.data(), values_.size(), 0);
    }
    return values_.part(0, values_.size());
  }

  double bytes() const override { return 8 * square(static_cast<double>(side_)); }

 protected:
  /// Wide enough for BLAS to reach its speed, and narrow enough to be dealt evenly.
  static constexpr Index kPanelWidth = 96;

  Eigen::Map<Eigen::MatrixXd> matrix() { return {values().data(), side_, side_}; }

  void sum_on_owner(const Panel& panel) {
    team_.sum_to(pack(panel), panel.owner);
    if (panel.owner == team_.rank()) unpack(panel);
  }

  void sum_on_leader() {
    for (Index first = 0; team_.size() > 1 && first < side_; first += kPanelWidth) {
      sum_on_owner({first, std::min(kPanelWidth, side_ - first), 0});
    }
  }

  void broadcast(const Panel& panel) {
    const bool owns = panel.owner == team_.rank();
    team_.broadcast(owns ? pack(panel) : room_for(panel), panel.owner);
    if (!owns) unpack(panel);
  }

  Index side_;
  Team team_;

 private:
  std::span<double> room_for(const Panel& panel) {
    packed_.resize(side_ * kPanelWidth);
    return as_span(packed_).first(panel.width * (2 * (side_ - panel.first) - panel.width + 1) / 2);
  }

  std::span<double> pack(const Panel& panel) {
    const std::span<double> room = room_for(panel);
    double* next = room.data();
    for (Index j = panel.first; j < panel.end(); ++j) {
      next = std::copy_n(&values_[j * (side_ + 1)], side_ - j, next);
    }
    return room;
  }

  void unpack(const Panel& panel) {
    const double* next = packed_.data();
    for (Index j = panel.first; j < panel.end(); next += side_ - j++) {
      std::copy_n(next, side_ - j, &values_[j * (side_ + 1)]);
    }
  }

  Buffer<double> values_;
  Vector packed_;
};

/// L S L', where S has the signs that the plan gives: a Cholesky factorisation of the positive
/// block, and one of the negated Schur complement. A large matrix's panels are dealt round.
class QuasiDefiniteFactor final : public DenseFactor {
 public:
  QuasiDefiniteFactor(Index side, PivotPlan plan, const Team& team)
      : DenseFactor(side, team), positives_(side - plan.negatives) {
    constexpr Index kSideWorthSharing = 600;
    shared_ = team.size() > 1 && side >= kSideWorthSharing;
    for (Index first = 0; first < side; first = panels_.back().end()) {
      const Index left = (first < positives_ ? positives_ : side) - first;
      const int owner = shared_ ? static_cast<int>(panels_.size()) % team.size() : 0;
      panels_.push_back({first, shared_ ? std::min(left, kPanelWidth) : left, owner});
    }
  }

  std::optional<Index> factor() override {
    values();
    if (shared_) {
      for (const Panel& panel : panels_) sum_on_owner(panel);
    } else {
      sum_on_leader();
    }
    if (shared_ || team_.leads()) factor_panels();
    const bool failed = team_.leads() && !matrix().diagonal().allFinite();
    return team_.max(failed ? 1 : 0) > 0 ? std::nullopt : std::optional(side_ - positives_);
  }

  void solve(Vector& right_side) override {
    if (team_.leads()) {
      solve_triangle("N", right_side);
      right_side.tail(side_ - positives_) *= -1;
      solve_triangle("T", right_side);
    }
    team_.broadcast(as_span(right_side));
  }

  double work() const override {
    const auto side = static_cast<double>(side_);
    return side * side * (side / 4 + 120) + 2e4;
  }

 private:
  double sign_at(Index column) const { return column < positives_ ? 1 : -1; }

  void factor_panels() {
    for (auto panel = panels_.begin(); panel != panels_.end(); ++panel) {
      if (panel->first == 0 || panel->first == positives_) terms_ = matrix().diagonal().cwiseAbs();
      if (panel->owner == team_.rank()) factor_columns(*panel);
      if (shared_) broadcast(*panel);
      for (auto later = panel + 1; later != panels_.end(); ++later) {
        if (later->owner == team_.rank()) update(*later, *panel);
      }
    }
  }

  /// By halves, so that nearly all the work is in products of large matrices.
  void factor_columns(const Panel& panel) {
    constexpr Index kNarrow = 16;
    if (panel.width <= kNarrow) return factor_narrow(panel);
    const Panel left{panel.first, (panel.width / 2 + kNarrow - 1) / kNarrow * kNarrow};
    const Panel right{left.end(), panel.width - left.width};
    factor_columns(left);
    update(right, left);
    factor_columns(right);
  }

  void factor_narrow(const Panel& panel) {
    const double sign = sign_at(panel.first);
    auto top = matrix().block(panel.first, panel.first, panel.width, panel.width);
    for (Index j = 0; j < panel.width; ++j) {
      auto column = top.col(j).tail(panel.width - j);
      column *= sign;
      for (Index k = 0; k < j; ++k) column -= top(j, k) * top.col(k).tail(column.size());
      const double root = std::sqrt(safe_pivot(column[0], terms_[panel.first + j]));
      column /= root;
      column[0] = root;
    }
    dtrsm_("R", "L", "T", "N", FortranInt(side_ - panel.end()), FortranInt(panel.width), &sign,
           top.data(), stride_of(top), top.data() + panel.width, stride_of(top), 1, 1, 1, 1);
  }

  /// Takes the factored columns `done` out of later ones.
  void update(const Panel& later, const Panel& done) {
    auto all = matrix();
    const double scale = -sign_at(done.first);
    const Index below = side_ - later.end();
    const auto beside = all.block(later.first, done.first, later.width, done.width);
    gram(beside, Transpose::no, all.block(later.first, later.first, later.width, later.width),
         scale, 1);
    multiply(all.block(later.end(), done.first, below, done.width), Transpose::no, beside,
             Transpose::yes, all.block(later.end(), later.first, below, later.width), scale, 1);
  }

  void solve_triangle(const char* op, Vector& right_side) {
    dtrsv_("L", op, "N", FortranInt(side_), values().data(), stride_of(matrix()), right_side.data(),
           FortranInt(1), 1, 1, 1);
  }

  Index positives_;
  bool shared_;
  std::vector<Panel> panels_;
  Vector terms_;  ///< the diagonal as its block was reached, against which a pivot is tiny
};

/// LAPACK's factorisation with Bunch and Kaufman's pivots, on rank 0.
class IndefiniteFactor final : public DenseFactor {
 public:
  using DenseFactor::DenseFactor;

  std::optional<Index> factor() override {
    values();
    sum_on_leader();
    const auto negatives = static_cast<Index>(team_.max(team_.leads() ? factor_here() : -1));
    return negatives < 0 ? std::nullopt : std::optional(negatives);
  }

  void solve(Vector& right_side) override {
    if (int info = 0; team_.leads()) {
      dsytrs_("L", FortranInt(side_), FortranInt(1), values().data(), stride_of(matrix()),
              pivots_.data(), right_side.data(), stride_of(matrix()), &info, 1);
    }
    team_.broadcast(as_span(right_side));
  }

  double work() const override {
    const auto side = static_cast<double>(side_);
    return side * side * (side / 3 + 250) + 4e4;
  }

 private:
  static constexpr Index kLapackBlock = 64;

  /// All that is left, or one of dsytrf's own panels if that is too much at once. Returns how many
  /// columns, or 0 if the matrix is singular.
  Index factor_piece(Index first) {
    check_deadline();
    auto rest = matrix().bottomRightCorner(side_ - first, side_ - first);
    int columns = static_cast<int>(rest.cols());
    int info = 0;
    if (cube(columns) / 3 <= kMostOperationsAtOnce) {
      dsytrf_("L", FortranInt(columns), rest.data(), stride_of(rest), &pivots_[first],
              workspace_.data(), FortranInt(workspace_.size()), &info, 1);
    } else {
      dlasyf_("L", FortranInt(rest.cols()), FortranInt(kLapackBlock), &columns, rest.data(),
              stride_of(rest), &pivots_[first], workspace_.data(), FortranInt(side_), &info, 1);
    }
    for (int& pivot : std::span(pivots_).subspan(first, columns)) {
      pivot += static_cast<int>(pivot > 0 ? first : -first);
    }
    return info == 0 ? columns : 0;
  }

  /// The number of negative eigenvalues, or -1.
  int factor_here() {
    auto all = matrix();
    pivots_.resize(side_);
    workspace_.resize(1 + kLapackBlock * side_);
    for (Index first = 0; first < side_;) {
      const Index factored = factor_piece(first);
      if (factored == 0) return -1;
      first += factored;
    }
    if (!all.diagonal().allFinite()) return -1;
    int negatives = 0;
    for (Index k = 0; k < side_; k += pivots_[k] < 0 ? 2 : 1) {
      // A pivot of two rows has one eigenvalue of each sign.
      if (pivots_[k] < 0 || all(k, k) < 0) ++negatives;
    }
    return negatives;
  }

  std::vector<int> pivots_;
  Vector workspace_;
};

}  // namespace

std::unique_ptr<SymmetricFactor> make_dense_factor(Index side, PivotPlan plan, const Team& team) {
  if (plan.search || plan.keep) return std::make_unique<IndefiniteFactor>(side, team);
  return std::make_unique<QuasiDefiniteFactor>(side, plan, team);
}

}  // namespace sesqm
