#include "sesqm/array.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "sesqm/error.h"

namespace sesqm {
namespace {

Index entry_count(const Array::Shape& shape) {
  Index count = 1;
  for (const Index extent : shape) {
    if (extent < 0 || __builtin_mul_overflow(count, extent, &count)) {
      throw InputError(fmt::format("no array can have the shape [{}]", fmt::join(shape, ", ")));
    }
  }
  return count;
}

}  // namespace

Array::Array(Shape shape, Reader reader)
    : shape_(std::move(shape)),
      size_(entry_count(shape_)),
      reader_(std::make_shared<const Reader>(std::move(reader))) {}

Array::Array(Shape shape, std::vector<double> entries)
    : shape_(std::move(shape)), size_(entry_count(shape_)) {
  if (std::ssize(entries) != size_) {
    throw InputError(fmt::format("an array of shape [{}] needs {} entries, but has {}",
                                 fmt::join(shape_, ", "), size_, entries.size()));
  }
  reader_ = std::make_shared<const Reader>(
      [held = std::move(entries)](Index first, std::span<double> out) {
        std::copy_n(held.begin() + first, out.size(), out.begin());
      });
}

Array Array::of_floats(Shape shape, Reader reader) {
  Array array(std::move(shape), std::move(reader));
  array.holds_floats_ = true;
  return array;
}

void Array::read(Index first, std::span<double> out) const {
  if (out.empty()) return;
  if (first < 0 || first + std::ssize(out) > size_) {
    throw Error(fmt::format("cannot read {} entries from position {} of an array of {}", out.size(),
                            first, size_));
  }
  (*reader_)(first, out);
}

Vector Array::to_vector() const {
  Vector entries(size_);
  read(0, {entries.data(), static_cast<size_t>(size_)});
  return entries;
}

Matrix::Matrix(Array dense) : data(std::move(dense)) {
  if (!data) return;
  if (data.shape().size() != 2) {
    throw InputError(fmt::format("a matrix has 2 dimensions, not {}", data.shape().size()));
  }
  rows = data.shape()[0];
  columns = data.shape()[1];
}

Matrix::Matrix(Index rows, Index columns, Array data, Array indices, Array indptr)
    : rows(rows),
      columns(columns),
      data(std::move(data)),
      indices(std::move(indices)),
      indptr(std::move(indptr)) {}

Matrix Matrix::compress(Eigen::SparseMatrix<double, Eigen::RowMajor, Index> sparse) {
  using Indices = Eigen::Map<const Eigen::Matrix<Index, Eigen::Dynamic, 1>>;
  sparse.makeCompressed();
  const Index entries = sparse.nonZeros();
  return {sparse.rows(), sparse.cols(), Eigen::Map<const Vector>(sparse.valuePtr(), entries),
          Indices(sparse.innerIndexPtr(), entries),
          Indices(sparse.outerIndexPtr(), sparse.rows() + 1)};
}

}  // namespace sesqm
