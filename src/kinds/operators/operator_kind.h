// Matrices that are never stored.
#pragma once

#include "kinds/schema.h"
#include "sesqm/result.h"

namespace sesqm {

/// Some rows of a matrix, as products. Each range of rows is of whole grains, and within those that
/// the map was made for. Both members add to their output.
class LinearMap {
 public:
  virtual ~LinearMap() = default;
  virtual void add_product(const double* x, RowRange rows, double* out) = 0;
  virtual void add_transposed(const double* y, RowRange rows, double* sum) = 0;
};
using MapPointer = std::unique_ptr<LinearMap>;

struct OperatorSize {
  Index rows = 0;
  Index columns = 0;
  Index grain = 0;  ///< so many rows can only be had together
  double work = 0;  ///< of a product, in bytes that could be streamed meanwhile
  /// Whether a few grains cost only their share of that, so that a sweep may go in tiles.
  bool is_local = false;
};

struct MapRequest {
  std::string place;
  RowRange rows;
  /// For all rows of a matrix that is stored.
  std::function<MapPointer(const Matrix& matrix, const std::string& place)> load_stored;
};

/// Each member takes the operator as if it were not transposed.
struct OperatorDescription {
  static constexpr const char* kFamily = "operator";

  /// Throws InputError at what its fields alone do not show.
  void (*check)(const Operator& op, const std::string& place);
  OperatorSize (*size)(const Operator& op);
  MapPointer (*make)(const Operator& op, const MapRequest& request);
};
using OperatorKind = KindOf<OperatorDescription>;

Part part_of(Operator& op, const std::string& path);
/// Throws InputError, which names `place`, unless the operator is valid.
Matrix matrix_of(const Operator& op, const std::string& place);
/// `left` times `right`, of which either may be stored.
Matrix product_of(const Matrix& left, const Matrix& right);

// These take any matrix.
OperatorSize size_of(const Matrix& matrix);
/// The rows may be any, and are widened to whole grains.
MapPointer make_map(const Matrix& matrix, MapRequest request);
/// Whether some product of it is the user's.
bool calls_the_user(const Matrix& matrix);
/// The sides of its x and then the channels, if an operator gives them.
std::vector<Index> image_shape_of(const Matrix& matrix);

/// The array that an operator acts on.
struct Grid {
  explicit Grid(const Operator& op);
  /// Throws InputError unless it is one.
  static void check(const Operator& op, const std::string& place);

  Index numbers() const { return points * channels; }

  std::vector<Index> sides;
  Index points = 1;
  Index channels;
};

}  // namespace sesqm
