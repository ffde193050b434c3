#include "data/sparse_products.h"

#include <hwy/targets.h>

#include <numeric>

#include "data/loaders.h"
#include "support/numbers.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// Every third column is left out, so that no row has a run.
Sparse rows_of_lengths(const std::vector<Index>& lengths, Index variables, Draws& draws) {
  std::vector<Eigen::Triplet<double>> entries;
  for (Index row = 0; row < std::ssize(lengths); ++row) {
    const Index first = draws.below(variables - 2 * lengths[row]);
    for (Index k = 0; k < lengths[row]; ++k)
      entries.emplace_back(row, first + k + k / 2, static_cast<float>(draws.normal()));
  }
  Sparse matrix(std::ssize(lengths), variables);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

template <class Column, class Value = double>
CompressedRows<Column, Value> loaded(const Sparse& matrix) {
  return read_compressed_rows<Column, Value>(matrix, "matrix", {{{0, matrix.rows()}}});
}

/// Of all rows and of so many in each ten, which must give the same bits.
template <class Data>
void check_part(const Sparse& matrix, const Data& data, int tenths, Draws& draws) {
  std::vector<Row> all(matrix.rows());
  std::iota(all.begin(), all.end(), 0);
  std::vector<Row> some = all;
  std::erase_if(some, [&](Row /*row*/) { return draws.below(10) >= tenths; });
  const Vector v = draws.vector(matrix.cols());
  Vector whole = Vector::Ones(matrix.rows());
  Vector part = Vector::Ones(std::ssize(some));
  EXPECT_EQ(add_sparse_products(&data, all, v.data(), whole.data()), matrix.nonZeros());
  add_sparse_products(&data, some, v.data(), part.data());
  EXPECT_TRUE(agree(whole, (matrix * v).array() + 1, 1e-13));
  EXPECT_TRUE(part == whole(some));

  Vector y = Vector::Zero(matrix.rows());
  y(some) = part;
  Vector of_all = v;
  Vector of_some = v;
  add_sparse_pullback(&data, all, y.data(), of_all.data());
  add_sparse_pullback(&data, some, part.data(), of_some.data());
  EXPECT_TRUE(agree(of_all, v + matrix.transpose() * y, 1e-13));
  EXPECT_TRUE(of_some == of_all);
}

template <class Data>
void check_products(const Sparse& matrix, const Data& data, Draws& draws) {
  for (const int tenths : {3, 9}) check_part(matrix, data, tenths, draws);
}

std::vector<Index> uneven_lengths(Draws& draws) {
  constexpr Index kLongRow = 700;
  std::vector<Index> lengths(4100);
  for (Index& length : lengths) length = draws.below(35);
  lengths[100] = kLongRow;
  std::fill_n(&lengths[200], 4, kLongRow);
  std::fill_n(&lengths[300], 100, 0);
  return lengths;
}

}  // namespace

TEST(SparseProducts, TakeRowsOfEachCommonLength) {
  Draws draws;
  for (int width = 0; width <= kMostEvenWidth + 1; ++width) {
    const Sparse matrix = rows_of_lengths(std::vector<Index>(120, width), 50, draws);
    const auto narrow = loaded<std::uint16_t>(matrix);
    EXPECT_EQ(narrow.width, width <= kMostEvenWidth ? width : 0);
    check_products(matrix, narrow, draws);
    check_products(matrix, loaded<std::int32_t>(matrix), draws);
    check_products(matrix, loaded<std::uint16_t, float>(matrix), draws);
  }
}

TEST(SparseProducts, TakeRaggedRowsWithEveryInstructionSet) {
  Draws draws;
  const Sparse matrix = rows_of_lengths(uneven_lengths(draws), 1500, draws);
  const auto narrow = loaded<std::uint16_t>(matrix);
  const auto wide = loaded<std::int32_t>(matrix);
  const auto floats = loaded<std::int32_t, float>(matrix);
  ASSERT_TRUE(narrow.is_ragged() && narrow.usual_length > 0 && narrow.runs.size() == 0);
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    check_products(matrix, narrow, draws);
    check_products(matrix, wide, draws);
    check_products(matrix, floats, draws);
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(SparseProducts, KeepFloatsUnlessASumOfRepeatsIsNone) {
  const auto bytes_with = [](double second) {
    const Array values = vec({1, second});
    const auto read = [&](Index first, std::span<double> out) { values.read(first, out); };
    const Matrix matrix{1, 3, Array::of_floats({2}, read), vec({2, 2}), vec({0, 2})};
    const TermPointer term = load_sparse_rows(matrix, "matrix", {{{0, 1}}});
    EXPECT_EQ(term->stored_row(0).value().other_values[0], 1 + second);
    return term->traits().bytes;
  };
  EXPECT_EQ(bytes_with(0x1p-30) - bytes_with(0.5), sizeof(double) - sizeof(float));
}

TEST(SparseProducts, KeepANaNFromTheRowsBesideIt) {
  Draws draws;
  const Sparse matrix = rows_of_lengths(uneven_lengths(draws), 1500, draws);
  const auto data = loaded<std::uint16_t>(matrix);
  Vector v = Vector::Ones(matrix.cols());
  v[0] = v[700] = kNaN;
  std::vector<Row> rows(matrix.rows());
  std::iota(rows.begin(), rows.end(), 0);
  Vector values = Vector::Zero(matrix.rows());
  add_sparse_products(&data, rows, v.data(), values.data());
  const Vector expected = matrix * v;
  EXPECT_TRUE(expected.hasNaN());
  EXPECT_TRUE((values.array().isNaN() == expected.array().isNaN()).all());
}

}  // namespace sesqm::test
