#include "kinds/operators/operator_kind.h"

#include <fmt/format.h>

#include "kinds/validate.h"

namespace sesqm {
namespace {

class TransposedMap final : public LinearMap {
 public:
  TransposedMap(MapPointer map, Index rows) : map_(std::move(map)), rows_{0, rows} {}

  void add_product(const double* x, RowRange /*rows*/, double* out) override {
    map_->add_transposed(x, rows_, out);
  }
  void add_transposed(const double* y, RowRange /*rows*/, double* sum) override {
    map_->add_product(y, rows_, sum);
  }

 private:
  MapPointer map_;
  RowRange rows_;
};

Field table_field(const char* name, Array& array, Entries entries = {}) {
  return {name, &array, array.shape(), "an array", entries};
}

}  // namespace

Part part_of(Operator& op, const std::string& path) {
  const Entries sides{Entries::indices, 1, kMaxVariables};
  const Entries frequencies{Entries::indices, 0, kMaxVariables};
  Part part{.path = path,
            .fields = {{.name = "shape",
                        .value = &op.shape,
                        .shape = {op.shape.size()},
                        .entries = sides,
                        .small = true,
                        .stored = Field::as_attribute},
                       {.name = "channels", .value = &op.channels, .absent = 1},
                       {.name = "levels", .value = &op.levels, .entries = {Entries::not_negative}},
                       {"samples", &op.samples, {op.samples.size()}, "a vector", frequencies},
                       {"filter", &op.filter, {op.filter.size()}, "a vector"},
                       table_field("masks", op.masks),
                       table_field("kernel", op.kernel)},
            .kind = &op.kind,
            .family = OperatorKind::kFamily};
  for (size_t k = 0; k < op.factors.size(); ++k) {
    Matrix& factor = op.factors[k];
    part.fields.push_back(
        {std::to_string(k), &factor, {factor.rows, factor.columns}, "a matrix", {}, true});
  }
  return part;
}

Matrix matrix_of(const Operator& op, const std::string& place) {
  validate_part(view_of(op, place));
  const OperatorKind& kind = OperatorKind::named(op.kind);
  demand(op.factors.empty() || kind.takes("factors"), place, "only a product has factors");
  demand(!op.multiply || op.kind == kNoKind, place, "has both a kind and products of your own");
  kind.check(op, place);
  Matrix matrix;
  matrix.op = std::make_shared<const Operator>(op);
  const OperatorSize size = size_of(matrix);
  matrix.rows = size.rows;
  matrix.columns = size.columns;
  return matrix;
}

Matrix::Matrix(const Operator& given) : Matrix(matrix_of(given, "operator")) {}

OperatorSize size_of(const Matrix& matrix) {
  constexpr double kBytesOfAnEntry = 12;
  if (!matrix.op)
    return {matrix.rows, matrix.columns, matrix.rows, kBytesOfAnEntry * matrix.data.size()};
  const OperatorSize size = OperatorKind::named(matrix.op->kind).size(*matrix.op);
  if (!matrix.op->transpose) return size;
  return {size.columns, size.rows, size.columns, size.work};
}

MapPointer make_map(const Matrix& matrix, MapRequest request) {
  if (!matrix.op) return request.load_stored(matrix, request.place);
  const Operator& op = *matrix.op;
  const Index grain = std::max<Index>(size_of(matrix).grain, 1);
  RowRange& rows = request.rows;
  rows = {rows.begin / grain * grain, (rows.end + grain - 1) / grain * grain};
  if (op.transpose) rows = {0, matrix.columns};
  MapPointer map = OperatorKind::named(op.kind).make(op, request);
  if (!op.transpose) return map;
  return std::make_unique<TransposedMap>(std::move(map), matrix.columns);
}

bool calls_the_user(const Matrix& matrix) {
  return matrix.op &&
         (matrix.op->multiply || std::ranges::any_of(matrix.op->factors, calls_the_user));
}

std::vector<Index> image_shape_of(const Matrix& matrix) {
  if (!matrix.op) return {};
  const Operator& op = *matrix.op;
  if (!op.factors.empty())
    return op.transpose ? std::vector<Index>() : image_shape_of(op.factors.back());
  if (!op.shape || Grid(op).numbers() != matrix.columns) return {};
  std::vector<Index> shape = Grid(op).sides;
  shape.push_back(op.channels);
  return shape;
}

Grid::Grid(const Operator& op) : channels(op.channels) {
  for (const double side : op.shape.to_vector()) points *= sides.emplace_back(std::lround(side));
}

void Grid::check(const Operator& op, const std::string& place) {
  demand(op.shape.size() >= 1 && op.shape.size() <= 3, place + "@shape",
         fmt::format("has {} sides; it must have 1, 2 or 3", op.shape.size()));
  demand(op.channels >= 1, place + "@channels",
         fmt::format("is {}; it must be at least 1", op.channels));
  const double numbers = op.shape.to_vector().prod() * static_cast<double>(op.channels);
  demand(numbers <= kMaxVariables, place + "@shape",
         fmt::format("gives {:.3g} numbers; there may be at most {}", numbers, kMaxVariables));
}

}  // namespace sesqm
