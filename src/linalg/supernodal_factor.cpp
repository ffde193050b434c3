#include "linalg/supernodal_factor.h"

#include <algorithm>
#include <array>
#include <utility>

#include "linalg/dense.h"
#include "linalg/safe_pivot.h"
#include "linalg/supernodes.h"
#include "support/buffer.h"
#include "support/deadline.h"

namespace sesqm {
namespace {

/// Looks left: each node gathers the updates of those before it, and is then factored as a block.
class SupernodalFactor final : public SymmetricFactor {
 public:
  SupernodalFactor(SparsePattern pattern, Ordering ordering, PivotPlan plan)
      : side_(pattern.side),
        pattern_(std::move(pattern)),
        ordering_(std::move(ordering)),
        plan_(plan) {}

  std::span<double> values() override {
    if (pattern_.side > 0) lay_out();
    return values_;
  }

  std::optional<Index> factor() override {
    const std::span<const double> given = values();
    for (Index first = 0; first < entries_.size(); first += kEntriesBetweenChecks) {
      check_deadline();
      std::fill_n(&entries_[first], std::min(kEntriesBetweenChecks, entries_.size() - first), 0);
    }
    for (size_t k = 0; k < given.size(); ++k) entries_[layout_.places[k]] += given[k];
    for (const Node& node : layout_.nodes) {
      for (int j = 0; j < node.width; ++j) terms_[node.first + j] = std::abs(block_of(node)(j, j));
    }
    const Update* update = layout_.updates.data();
    for (const Node& node : layout_.nodes) {
      if ((&node - layout_.nodes.data()) % kNodesBetweenChecks == 0) check_deadline();
      gather_updates(node, {update, update + node.updates});
      update += node.updates;
      factor_node(node);
    }
    if (!pivots_.allFinite() || (pivots_.array() == 0).any()) return std::nullopt;
    return (pivots_.array() < 0).count();
  }

  void solve(Vector& right_side) override {
    for (Index j = 0; j < side_; ++j) solution_[ordering_.position[j]] = right_side[j];
    for (const Node& node : layout_.nodes) solve_forward(node);
    solution_.array() /= pivots_.array();
    std::for_each(layout_.nodes.rbegin(), layout_.nodes.rend(),
                  [this](const Node& node) { solve_backward(node); });
    for (Index j = 0; j < side_; ++j) right_side[j] = solution_[ordering_.position[j]];
  }

  double work() const override { return supernodal_factor_work(ordering_); }
  double bytes() const override {
    return 12 * ordering_.entries + 120 * static_cast<double>(side_);
  }

 private:
  using Node = Supernodes::Node;
  using Update = Supernodes::Update;
  using DenseBlock = Eigen::Map<Eigen::MatrixXd>;

  /// With fewer multiplications, a call of BLAS costs more than it saves.
  static constexpr Index kLeastForBlas = 256;
  /// Single columns wait until there are so many for one product.
  static constexpr Index kBatch = 64;
  /// Large nodes check the deadline in their products.
  static constexpr Index kNodesBetweenChecks = 256;
  static constexpr Index kEntriesBetweenChecks = 1 << 23;

  void lay_out() {
    layout_ = Supernodes(std::exchange(pattern_, {}), ordering_);
    values_.resize(layout_.places.size());
    entries_ = Buffer<double>(layout_.entries);
    for (Vector* each : {&pivots_, &terms_, &solution_}) each->resize(side_);
    signs_.assign(side_, 1);
    for (Index j = side_ - plan_.negatives; j < side_; ++j) signs_[ordering_.position[j]] = -1;
    const Index tallest = std::ranges::max(layout_.nodes, {}, &Node::height).height;
    const Index widest = std::ranges::max(layout_.nodes, {}, &Node::width).width;
    row_in_target_.resize(side_);
    target_rows_.resize(tallest);
    product_.resize(tallest * widest);
    scaled_.resize(widest * std::max(widest, kBatch));
    batch_.resize(tallest * kBatch);
  }

  DenseBlock block_of(const Node& node) {
    return {entries_.data() + node.first_entry, node.height, node.width};
  }
  const int* rows_of(const Node& node) const { return layout_.rows.data() + node.first_row; }

  /// out = keep * out - columns * diag(pivots) * (as many of their first rows as out has columns)'.
  void subtract_product(const DenseIn& columns, const double* pivots, DenseOut out, double keep) {
    DenseBlock scaled(scaled_.data(), out.cols(), columns.cols());
    for (Index k = 0; k < columns.cols(); ++k) {
      scaled.col(k) = pivots[k] * columns.col(k).head(out.cols());
    }
    multiply(columns, Transpose::no, scaled, Transpose::yes, out, -1, keep);
  }

  void gather_updates(const Node& target, std::span<const Update> updates) {
    if (updates.empty()) return;
    for (int i = 0; i < target.height; ++i) row_in_target_[rows_of(target)[i]] = i;
    for (const Update& update : updates) {
      const Node& source = layout_.nodes[update.source];
      const Index height = source.height - update.begin;
      const Index reached = height * (update.end - update.begin);
      for (Index i = 0; i < height; ++i) {
        target_rows_[i] = row_in_target_[rows_of(source)[update.begin + i]];
      }
      // Scattering an entry takes as long as about ten of BLAS's multiplications.
      const Index whole = Index{target.height} * target.width;
      const bool small = reached * source.width < kLeastForBlas;
      if (!small && (whole - reached) * source.width < 10 * reached) {
        add_to_batch(target, source, update);
      } else if (small || source.width == 1) {
        update_by_columns(target, source, update);
      } else {
        update_by_product(target, source, update);
      }
    }
    flush_batch(target);
  }

  void update_by_columns(const Node& target, const Node& source, const Update& update) {
    const int height = source.height - update.begin;
    const int* rows = target_rows_.data();
    for (int k = 0; k < source.width; ++k) {
      const double* column = &block_of(source)(update.begin, k);
      for (int j = 0; j < update.end - update.begin; ++j) {
        const double multiple = column[j] * pivots_[source.first + k];
        double* out = &block_of(target)(0, rows[j]);
        for (int i = j; i < height; ++i) out[rows[i]] -= column[i] * multiple;
      }
    }
  }

  void update_by_product(const Node& target, const Node& source, const Update& update) {
    DenseBlock product(product_.data(), source.height - update.begin, update.end - update.begin);
    subtract_product(block_of(source).bottomRows(product.rows()), &pivots_[source.first], product,
                     0);
    const int* rows = target_rows_.data();
    for (Index j = 0; j < product.cols(); ++j) {
      double* out = &block_of(target)(0, rows[j]);
      for (Index i = j; i < product.rows(); ++i) out[rows[i]] += product(i, j);
    }
  }

  /// Columns that reach much of the target are spread over its rows, and need no scatter later.
  void add_to_batch(const Node& target, const Node& source, const Update& update) {
    const auto columns = block_of(source).bottomRows(source.height - update.begin);
    if (columns.rows() == target.height && source.width >= kBatch / 2) {
      return subtract_product(columns, &pivots_[source.first], block_of(target), 1);
    }
    for (int k = 0; k < source.width; ++k) {
      if (batched_ == kBatch) flush_batch(target);
      auto spread = batch_.segment(batched_ * target.height, target.height).setZero();
      for (Index i = 0; i < columns.rows(); ++i) spread[target_rows_[i]] = columns(i, k);
      batch_pivots_[batched_++] = pivots_[source.first + k];
    }
  }

  void flush_batch(const Node& target) {
    if (batched_ == 0) return;
    subtract_product(DenseBlock(batch_.data(), target.height, std::exchange(batched_, 0)),
                     batch_pivots_.data(), block_of(target), 1);
  }

  void factor_node(const Node& node) {
    constexpr int kStrip = 8;
    DenseBlock block = block_of(node);
    const double* pivots = &pivots_[node.first];
    for (int j = 0; j < node.width; ++j) {
      const int below = node.height - j;
      if (j > 0 && j % kStrip == 0) {
        subtract_product(block.bottomLeftCorner(below, j), pivots,
                         block.block(j, j, below, std::min(kStrip, node.width - j)), 1);
      }
      for (int k = j - j % kStrip; k < j; ++k) {
        block.col(j).tail(below) -= block(j, k) * pivots[k] * block.col(k).tail(below);
      }
      divide_by_pivot(&block(j, j), {rows_of(node) + j, static_cast<size_t>(below)});
    }
  }

  void divide_by_pivot(double* column, std::span<const int> rows) {
    const int k = rows.front();
    const bool keeps = plan_.keep || plan_.search;
    pivots_[k] = keeps ? column[0] : signs_[k] * safe_pivot(signs_[k] * column[0], terms_[k]);
    const double inverse = 1 / pivots_[k];
    for (size_t i = 1; i < rows.size(); ++i) {
      terms_[rows[i]] += std::abs(column[i] * column[i] * inverse);
      column[i] *= inverse;
    }
  }

  /// How many of a node's rows a solve takes entry by entry. BLAS gets the rest.
  static int rows_by_hand(const Node& node) {
    const bool large =
        node.width > 2 && Index{node.height - node.width} * node.width >= kLeastForBlas;
    return large ? node.width : node.height;
  }

  void solve_forward(const Node& node) {
    double* x = solution_.data();
    const int* rows = rows_of(node);
    const int end = rows_by_hand(node);
    const double* column = entries_.data() + node.first_entry;
    for (int j = 0; j < node.width; ++j, column += node.height) {
      const double known = x[node.first + j];
      for (int i = j + 1; i < end; ++i) x[rows[i]] -= column[i] * known;
    }
    if (end == node.height) return;
    auto product = product_.head(node.height - end);
    multiply(block_of(node).bottomRows(product.size()), Transpose::no,
             solution_.segment(node.first, node.width), Transpose::no, product);
    for (Index i = 0; i < product.size(); ++i) x[rows[end + i]] -= product[i];
  }

  void solve_backward(const Node& node) {
    double* x = solution_.data();
    const int* rows = rows_of(node);
    const int end = rows_by_hand(node);
    if (end < node.height) {
      auto known = product_.head(node.height - end);
      for (Index i = 0; i < known.size(); ++i) known[i] = x[rows[end + i]];
      multiply(block_of(node).bottomRows(known.size()), Transpose::yes, known, Transpose::no,
               solution_.segment(node.first, node.width), -1, 1);
    }
    for (int j = node.width - 1; j >= 0; --j) {
      const double* column = &block_of(node)(0, j);
      double sum = x[node.first + j];
      for (int i = end - 1; i > j; --i) sum -= column[i] * x[rows[i]];
      x[node.first + j] = sum;
    }
  }

  Index side_;
  SparsePattern pattern_;  ///< until it is laid out
  Ordering ordering_;
  PivotPlan plan_;
  Supernodes layout_;
  std::vector<double> values_;
  std::vector<signed char> signs_;
  Buffer<double> entries_;  ///< of L, under the blocks' diagonals
  Vector pivots_;
  Vector terms_;  ///< the sum of the sizes of each pivot's terms
  Vector solution_;

  std::vector<int> row_in_target_;
  std::vector<int> target_rows_;  ///< of the update at hand
  Vector product_;
  Vector scaled_;
  Vector batch_;
  std::array<double, kBatch> batch_pivots_{};
  Index batched_ = 0;
};

}  // namespace

std::unique_ptr<SymmetricFactor> make_supernodal_factor(SparsePattern pattern, Ordering ordering,
                                                        PivotPlan plan) {
  return std::make_unique<SupernodalFactor>(std::move(pattern), std::move(ordering), plan);
}

double supernodal_factor_work(const Ordering& ordering) {
  return ordering.operations + 600 * ordering.entries +
         3000 * static_cast<double>(ordering.position.size());
}

}  // namespace sesqm
