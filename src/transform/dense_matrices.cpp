#include "transform/dense_matrices.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "kinds/checked_read.h"
#include "kinds/operators/operator_kind.h"
#include "kinds/sets/sparse_semidefinite.h"
#include "support/numbers.h"
#include "transform/restating.h"

namespace sesqm {
namespace {

/// Puts each row in a place of its own, among more rows that are zero. All is read on demand.
class RowSpreader {
 public:
  RowSpreader(const std::vector<Index>& places, Index rows)
      : places_(places), rows_(rows), order_(std::make_shared<Order>()) {
    for (Index row = 0; row < std::ssize(places); ++row) order_->emplace_back(places[row], row);
    std::ranges::sort(*order_);
  }

  /// Along the first axis.
  Array of(const Array& array) const {
    if (!array) return array;
    Array::Shape shape = array.shape();
    const Index width = array.size() / std::max<Index>(std::exchange(shape.front(), rows_), 1);
    return {shape, [order = order_, array, width](Index first, std::span<double> out) {
              std::ranges::fill(out, 0.0);
              const Index end = first + std::ssize(out);
              auto next = std::ranges::lower_bound(*order, std::pair(first / width, Index{0}));
              for (; next != order->end() && next->first * width < end; ++next) {
                const Index start = next->first * width;
                const Index from = std::max(start, first);
                array.read(next->second * width + from - start,
                           out.subspan(from - first, std::min(start + width, end) - from));
              }
            }};
  }

  Matrix of(const Matrix& matrix, const std::string& place) const {
    if (!matrix) return matrix;
    if (matrix.op) {
      const Index count = std::ssize(places_);
      const Vector counting = Vector::LinSpaced(count + 1, 0, count);
      const Matrix identity(count, count, Vector::Ones(count), counting.head(count), counting);
      return product_of(of(identity, place), matrix);
    }
    const SparseRows given = read_rows(matrix, place);
    std::vector<double> data;
    std::vector<double> indices;
    std::vector<double> ends = {0};
    for (const auto& [unused, row] : *order_) {
      for (SparseRows::InnerIterator entry(given, row); entry; ++entry) {
        data.push_back(entry.value());
        indices.push_back(static_cast<double>(entry.col()));
      }
      ends.push_back(static_cast<double>(data.size()));
    }
    const auto pointers = [order = order_, ends](Index first, std::span<double> out) {
      auto before = std::ranges::lower_bound(*order, std::pair(first, Index{0}));
      for (double& pointer : out) {
        pointer = ends[before - order->begin()];
        before += before != order->end() && before->first == first++ ? 1 : 0;
      }
    };
    const Array::Shape shape = {std::ssize(data)};
    return {rows_, matrix.columns, Array(shape, data), Array(shape, indices),
            Array({rows_ + 1}, pointers)};
  }

  /// Of terms that each name their row.
  Array renumbered(const Array& rows, Index terms, const std::string& place) const {
    Vector numbers = Vector::Zero(terms);
    if (rows) read_whole(rows, place, 0, as_span(numbers), 0, std::ssize(places_) - 1);
    for (double& number : numbers) number = static_cast<double>(places_[std::lround(number)]);
    return numbers;
  }

 private:
  using Order = std::vector<std::pair<Index, Index>>;

  const std::vector<Index>& places_;
  Index rows_;
  std::shared_ptr<Order> order_;  ///< the place and the row, by place
};

void spread_rows(const std::vector<Index>& places, Block& block) {
  const std::string at = "constraints/" + block.name + "/";
  const RowSpreader spreader(places, triangle_of(block.set.side));
  block.set.entries = {};
  block.set.side = 0;
  block.row_names.clear();
  block.constant = spreader.of(Array(read_finite(block.constant, at + "constant")));
  block.linear = spreader.of(block.linear, at + "linear");
  block.factors = spreader.of(block.factors);
  for (auto* tensors : {&block.dense, &block.packed}) {
    for (auto& [order, tensor] : *tensors) tensor = spreader.of(tensor);
  }
  if (Array& rows = block.monomials.row)
    rows = spreader.renumbered(rows, rows.size(), at + "monomials/row");
  for (Loss& loss : block.losses)
    loss.row =
        spreader.renumbered(loss.row, loss.target.size(), at + "losses/" + loss.name + "/row");
}

}  // namespace

DenseRestatement::DenseRestatement(const Problem& given, bool is_split) : problem_(given) {
  Index largest = 0;
  for (const Block& block : given.constraints) {
    if (!block.set.entries) continue;
    Sparse& sparse = blocks_[block.name] = {pattern_of(block.set), {}, block.row_names};
    for (size_t e = 0; e < sparse.pattern.rows.size(); ++e)
      sparse.places.push_back(triangle_of(sparse.pattern.rows[e]) + sparse.pattern.columns[e]);
    largest = std::max(largest, block.set.side);
  }
  is_restated_ =
      !is_split && largest > 0 && (largest <= kLargestSmallSide || !is_semidefinite_program(given));
  for (Block& block : problem_.constraints) {
    if (is_restated_ && block.set.entries) spread_rows(blocks_[block.name].places, block);
  }
}

Eigen::MatrixXd DenseRestatement::factor_in(const Point& point, const std::string& block) const {
  const Index side = blocks_.at(block).pattern.side;
  const auto found = point.factors.find(block);
  if (found == point.factors.end()) return {side, 0};
  const Array::Shape& shape = found->second.shape();
  demand(shape.size() == 2 && shape[0] == side, "factors/" + block,
         fmt::format("has shape [{}], but must have {} rows", fmt::join(shape, ", "), side));
  return read_finite(found->second, "factors/" + block).reshaped<Eigen::RowMajor>(side, shape[1]);
}

Point DenseRestatement::forward(Point point, bool is_checked) const {
  std::map<std::string, Array> factors;
  for (const auto& [name, sparse] : blocks_) {
    const Eigen::MatrixXd factor = factor_in(point, name);
    const auto given = point.multipliers.find(name);
    if (!is_restated_) {
      if (!is_checked) point.multipliers.erase(name);
      if (factor.size() > 0) factors[name] = factor;
      continue;
    }
    Vector y = triangle_of_factor(factor);
    if (given != point.multipliers.end()) {
      require_length(given->second, "multipliers/" + name, std::ssize(sparse.places), "row");
      y(sparse.places) = read_finite(given->second, "multipliers/" + name);
    }
    point.multipliers[name] = y;
  }
  point.factors = std::move(factors);
  return point;
}

Array DenseRestatement::forward(const std::string& block, const Array& constant) const {
  if (!is_restated_ || !blocks_.contains(block)) return constant;
  const Sparse& sparse = blocks_.at(block);
  require_length(constant, "update: constraints/" + block + "/constant", std::ssize(sparse.places),
                 "row");
  return RowSpreader(sparse.places, triangle_of(sparse.pattern.side)).of(constant);
}

void DenseRestatement::back(Result& result) const {
  for (Multipliers& y : result.multipliers) {
    if (!blocks_.contains(y.block)) continue;
    const auto& [pattern, places, row_names] = blocks_.at(y.block);
    // A run that was cut short at once has no factor, and its multipliers are zero.
    result.factors.try_emplace(y.block, Eigen::MatrixXd::Zero(pattern.side, 1));
    if (!is_restated_) continue;
    result.factors[y.block] = factor_of_triangle(y.values, pattern.side);
    const Index rows = std::ssize(places);
    y = {y.block, rows, y.values(places), {{0, rows}}, row_names};
  }
}

double DenseRestatement::factor_error(const Point& point) const {
  double error = 0;
  for (const auto& [name, sparse] : blocks_) {
    const Vector wanted = multipliers_of_factor(sparse.pattern, factor_in(point, name));
    const auto given = point.multipliers.find(name);
    const Vector y = given == point.multipliers.end() ? 0 * wanted : given->second.to_vector();
    error = worse(error, largest_magnitude(y - wanted) / std::max(1.0, largest_magnitude(y)));
  }
  return error;
}

}  // namespace sesqm
