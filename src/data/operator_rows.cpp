// A matrix that is never stored, as a term.
#include <algorithm>
#include <numeric>
#include <random>

#include "data/loaders.h"
#include "kinds/operators/operator_kind.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// A stored factor of a product.
class StoredMap final : public LinearMap {
 public:
  StoredMap(const Matrix& matrix, const std::string& place)
      : term_(load_linear(matrix, place, {{{0, matrix.rows}}})),
        rows_(matrix.rows),
        columns_(matrix.columns) {
    std::iota(rows_.begin(), rows_.end(), 0);
  }

  void add_product(const double* x, RowRange /*rows*/, double* out) override {
    columns_ = Vector::Map(x, columns_.size());
    term_->add_derivative(rows_, columns_, out);
  }
  void add_transposed(const double* y, RowRange /*rows*/, double* sum) override {
    term_->add_pullback(rows_, y, columns_.setZero());
    Vector::Map(sum, columns_.size()) += columns_;
  }

 private:
  TermPointer term_;
  std::vector<Row> rows_;
  Vector columns_;
};

MapPointer load_map(const Matrix& matrix, const std::string& place, RowRange rows) {
  return make_map(
      matrix, {place, rows, construct<StoredMap, LinearMap, const Matrix&, const std::string&>});
}

class OperatorRows final : public MatrixRows {
 public:
  OperatorRows(const Matrix& matrix, const std::string& place, std::vector<RowRange> held)
      : size_(size_of(matrix)), held_(std::move(held)) {
    for (const RowRange& range : held_) count_ += range.size();
    if (count_ > 0) map_ = load_map(matrix, place, {held_.front().begin, held_.back().end});
  }

  TermPointer clone() const override { return std::make_unique<OperatorRows>(*this); }
  TermTraits traits() const override {
    return {
        .bytes = work_of(count_), .affine = true, .is_operator = true, .at_once = !size_.is_local};
  }

  void add_values(Rows rows, double* c) override {
    count_read(work_of(std::ssize(rows)));
    add_derivative(rows, x(), c);
  }

  void add_derivative(Rows rows, const Vector& v, double* sum) override {
    if (rows.empty()) return;
    const RowRange cover = cover_of(rows);
    if (cover.size() == std::ssize(rows)) return map_->add_product(v.data(), cover, sum);
    covered_.assign(cover.size(), 0.0);
    map_->add_product(v.data(), cover, covered_.data());
    each_row(rows, [&](Index row) { *sum++ += covered_[row - cover.begin]; });
  }

  void add_pullback(Rows rows, const double* y, Vector& sum) override {
    if (rows.empty()) return;
    const RowRange cover = cover_of(rows);
    if (cover.size() == std::ssize(rows)) return map_->add_transposed(y, cover, sum.data());
    covered_.assign(cover.size(), 0.0);
    each_row(rows, [&](Index row) { covered_[row - cover.begin] = *y++; });
    map_->add_transposed(covered_.data(), cover, sum.data());
  }

  void add_gradient(Row row, SparseRow& sum) override { sum.add_dense(line(row).run.data()); }

  StoredRow line(Row row) override {
    const double one = 1;
    add_pullback({&row, 1}, &one, line_.setZero(size_.columns));
    return {.run = as_span(line_)};
  }

  void multiply_many(Rows rows, const DenseIn& v, DenseOut z) override {
    Vector products;
    for (Index k = 0; k < v.rows(); ++k) {
      add_derivative(rows, v.row(k), products.setZero(z.cols()).data());
      z.row(k) = products;
    }
  }

  void add_many(Rows rows, const DenseIn& weights, DenseOut sum) override {
    for (Index k = 0; k < sum.rows(); ++k) {
      add_pullback(rows, Vector(weights.row(k)).data(), line_ = sum.row(k));
      sum.row(k) = line_;
    }
  }

  // The mean square of a sum with random signs is the sum of its squares.
  void add_squares(Rows rows, const double* weights, Vector& sum) override {
    const int probes = probes_for(traits().bytes, 16);
    std::mt19937_64 bits;
    Vector roots(rows.size());
    for (int probe = 0; probe < probes; ++probe) {
      for (Index i = 0; i < roots.size(); ++i)
        roots[i] = (bits() % 2 == 0 ? 1 : -1) * std::sqrt(weights[i]);
      add_pullback(rows, roots.data(), line_.setZero(sum.size()));
      sum += line_.cwiseAbs2() / probes;
    }
    line_.resize(0);
  }

  Index gradient_entries(Row /*row*/) const override { return size_.columns; }

 private:
  double work_of(Index rows) const { return size_.work * rows / std::max<double>(size_.rows, 1); }

  /// Visits them by their numbers in the whole operator.
  template <class Visit>
  void each_row(Rows rows, Visit visit) const {
    auto range = held_.begin();
    Index passed = 0;
    for (const Row row : rows) {
      while (row >= passed + range->size()) passed += range++->size();
      visit(range->begin + row - passed);
    }
  }

  /// The whole grains that hold them.
  RowRange cover_of(Rows rows) const {
    RowRange cover;
    each_row(rows.first(1), [&](Index row) { cover.begin = row / size_.grain * size_.grain; });
    each_row(rows.last(1), [&](Index row) { cover.end = (row / size_.grain + 1) * size_.grain; });
    return cover;
  }

  OperatorSize size_;
  std::vector<RowRange> held_;
  Index count_ = 0;
  std::shared_ptr<LinearMap> map_;
  std::vector<double> covered_;
  Vector line_;
};

}  // namespace

MatrixPointer load_operator(const Matrix& matrix, const std::string& place, const TermPart& part) {
  return std::make_unique<OperatorRows>(matrix, place, part.rows);
}

// Second-order steps and exact proofs need the rows themselves.
Matrix stored_if_small(const Matrix& matrix, const std::string& place) {
  constexpr double kMostWork = 6e8;
  constexpr double kMostEntries = 1 << 19;
  if (!matrix.op) return matrix;
  const OperatorSize size = size_of(matrix);
  const bool by_rows = size.rows <= size.columns;
  const Index lines = by_rows ? size.rows : size.columns;
  if (static_cast<double>(lines) * size.work > kMostWork ||
      (!size.is_local && static_cast<double>(size.rows) * size.columns > kMostEntries))
    return matrix;
  const RowRange all = {0, size.rows};
  const MapPointer map = load_map(matrix, place, all);
  std::vector<Eigen::Triplet<double>> entries;
  Vector line(by_rows ? size.columns : size.rows);
  for (int k = 0; k < lines; ++k) {
    const Vector unit = Vector::Unit(lines, k);
    by_rows ? map->add_transposed(unit.data(), all, line.setZero().data())
            : map->add_product(unit.data(), all, line.setZero().data());
    // A transform leaves its rounding where there should be zeros. The user's entries are theirs.
    const double noise = calls_the_user(matrix) ? 0 : 4 * kEpsilon * largest_magnitude(line);
    for (int j = 0; j < line.size(); ++j) {
      if (!(std::abs(line[j]) <= noise))
        entries.emplace_back(by_rows ? k : j, by_rows ? j : k, line[j]);
    }
  }
  Eigen::SparseMatrix<double> stored(size.rows, size.columns);
  stored.setFromTriplets(entries.begin(), entries.end());
  return 2 * stored.nonZeros() > stored.size() ? Matrix(Eigen::MatrixXd(stored)) : Matrix(stored);
}

int probes_for(double work, int most) {
  constexpr double kAllProbes = 5e7;
  constexpr double kFewest = 2;
  return static_cast<int>(std::clamp<double>(kAllProbes / (work + 1), kFewest, most));
}

}  // namespace sesqm
