// The numbers of a problem: in memory, in a file, or computed on demand.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <functional>
#include <memory>
#include <span>
#include <vector>

static_assert(EIGEN_MAX_ALIGN_BYTES == 64,
              "sesqm and your program must agree on how Eigen allocates: link to the CMake target "
              "sesqm::sesqm, or compile every file with -DEIGEN_MAX_ALIGN_BYTES=64");

#include "sesqm/released_fields.h"

namespace sesqm {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;

/// An immutable array in C order that is read piece by piece, so that a rank loads only its slice.
/// Copies share their numbers. Indices and labels are held as doubles too.
class Array {
 public:
  using Shape = std::vector<Index>;
  /// Fills `out` with the entries from flat position `first` on.
  using Reader = std::function<void(Index first, std::span<double> out)>;

  /// An absent array.
  Array() = default;
  Array(Shape shape, std::vector<double> entries);
  Array(Shape shape, Reader reader);
  /// For entries that are all 32-bit floats, which a large matrix then stays in memory.
  static Array of_floats(Shape shape, Reader reader);

  /// Copies an Eigen vector (one dimension) or matrix (two).
  template <class Derived>
  Array(const Eigen::DenseBase<Derived>& source)
      : Array(Derived::IsVectorAtCompileTime ? Shape{source.size()}
                                             : Shape{source.rows(), source.cols()},
              in_c_order(source)) {}

  explicit operator bool() const { return reader_ != nullptr; }
  const Shape& shape() const { return shape_; }
  Index size() const { return size_; }
  bool holds_floats() const { return holds_floats_; }
  void read(Index first, std::span<double> out) const;
  Vector to_vector() const;

 private:
  template <class Derived>
  static std::vector<double> in_c_order(const Eigen::DenseBase<Derived>& source) {
    using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    std::vector<double> entries(source.size());
    Eigen::Map<Rows>(entries.data(), source.rows(), source.cols()) =
        source.derived().template cast<double>();
    return entries;
  }

  Shape shape_;
  Index size_ = 0;
  std::shared_ptr<const Reader> reader_;
  bool holds_floats_ = false;
};

struct Operator;

/// A matrix: dense, compressed by rows (CSR) when it has `indptr`, or never stored when it has
/// `op`. CSR entries may be unsorted, and repeats add up.
struct Matrix {
  Index rows = 0;
  Index columns = 0;
  Array data;
  Array indices;
  Array indptr;
  std::shared_ptr<const Operator> op;

  /// An absent matrix.
  Matrix() = default;
  /// From an array of two dimensions.
  Matrix(Array dense);
  Matrix(Index rows, Index columns, Array data, Array indices, Array indptr);
  /// Throws InputError unless the operator is valid.
  Matrix(const Operator& given);

  template <class Derived>
  Matrix(const Eigen::DenseBase<Derived>& dense)
      : Matrix(Array(Eigen::MatrixXd(dense.derived()))) {}
  template <class Derived>
  Matrix(const Eigen::SparseMatrixBase<Derived>& sparse) : Matrix(compress(sparse.derived())) {}

  explicit operator bool() const { return data || op; }
  bool is_sparse() const { return static_cast<bool>(indptr); }

  static constexpr auto released_fields() {
    using C = Matrix;
    return std::tuple{&C::rows, &C::columns, &C::data, &C::indices, &C::indptr};
  }

 private:
  static Matrix compress(Eigen::SparseMatrix<double, Eigen::RowMajor, Index> sparse);
};

}  // namespace sesqm
