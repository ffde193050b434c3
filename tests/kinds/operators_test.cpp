// Each operator against the matrix that its definition spells out.
#include <gmock/gmock.h>

#include <numbers>

#include "kinds/operators/operator_kind.h"
#include "sesqm/error.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

using Sides = std::vector<Index>;

Array array_of_sides(const Sides& sides) { return vec({sides.begin(), sides.end()}); }
Index points_of(const Sides& sides) {
  return std::lround(array_of_sides(sides).to_vector().prod());
}

Sides coordinates_of(Index point, const Sides& sides) {
  Sides found(sides.size());
  for (size_t axis = sides.size(); axis-- > 0; point /= sides[axis])
    found[axis] = point % sides[axis];
  return found;
}

/// Periodic.
Index point_at(const Sides& coordinates, const Sides& sides) {
  Index point = 0;
  for (size_t axis = 0; axis < sides.size(); ++axis)
    point = point * sides[axis] + (coordinates[axis] % sides[axis] + sides[axis]) % sides[axis];
  return point;
}

void expect_matrix(const Operator& op, const Dense& expected) {
  const Matrix matrix(op);
  ASSERT_EQ(matrix.rows, expected.rows());
  ASSERT_EQ(matrix.columns, expected.cols());
  // All rows, and the last grain alone, as a rank has them.
  for (const Index first : {Index{0}, matrix.rows - size_of(matrix).grain}) {
    const RowRange rows{first, matrix.rows};
    const MapPointer map = make_map(matrix, {"", rows, nullptr});
    Draws draws;
    const Vector x = draws.vector(matrix.columns);
    const Vector y = draws.vector(rows.size());
    Vector product = y;
    Vector pullback = x;
    map->add_product(x.data(), rows, product.data());
    map->add_transposed(y.data(), rows, pullback.data());
    EXPECT_TRUE(agree(product, y + expected.bottomRows(rows.size()) * x, 1e-12));
    EXPECT_TRUE(agree(pullback, x + expected.bottomRows(rows.size()).transpose() * y, 1e-12));
  }
}

Dense fourier_matrix(const Sides& sides, Index channels, const Vector& samples,
                     const Vector& masks) {
  const Index points = points_of(sides);
  Dense matrix(samples.size() * masks.size() / points, points * channels);
  for (Index row = 0; row < matrix.rows(); row += 2) {
    const Sides frequency = coordinates_of(std::lround(samples[row / 2 % samples.size()]), sides);
    for (Index p = 0; p < points; ++p) {
      double turns = 0;
      for (size_t axis = 0; const Index at : coordinates_of(p, sides)) {
        turns += static_cast<double>(at * frequency[axis] % sides[axis]) / sides[axis];
        ++axis;
      }
      const double* mask = &masks[2 * (row / 2 / samples.size() * points + p)];
      const auto entry = std::complex(mask[0], mask[1]) *
                         std::polar(1 / std::sqrt(points), -2 * std::numbers::pi * turns);
      matrix.block(row, p * channels, 2, channels) =
          Dense{{entry.real(), -entry.imag()}, {entry.imag(), entry.real()}}.leftCols(channels);
    }
  }
  return matrix;
}

std::string refusal_of(const Operator& op) {
  try {
    matrix_of(op, "here");
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

// Powers of two, each direct radix, primes that nest, and lines longer than a cache.
const std::vector<Sides> kOperatorGrids = {{1},      {2},      {47},      {210},
                                           {1024},   {1, 9},   {11, 26},  {17, 8},
                                           {3, 202}, {576, 2}, {3, 4, 6}, {4, 1, 5}};

}  // namespace

TEST(Operators, FourierSamplesAreThoseOfTheDefinition) {
  Draws draws;
  for (const Sides& sides : kOperatorGrids) {
    SCOPED_TRACE(testing::PrintToString(sides));
    const Index points = points_of(sides);
    std::vector<double> picked = {0};
    for (Index k = points - 1; k > 0; k -= 1 + draws.below(points / 6 + 1)) picked.push_back(k);
    const Vector samples = vec(picked);
    for (const Index channels : {1, 2}) {
      Operator op{"fourier", array_of_sides(sides), channels, false, samples};
      expect_matrix(op, fourier_matrix(sides, channels, samples, vec({1, 0}).replicate(points, 1)));
      op.masks = draws.array({2, points, 2});
      expect_matrix(op, fourier_matrix(sides, channels, samples, op.masks.to_vector()));
    }
  }
}

TEST(Operators, AConvolutionIsPeriodicAndCentred) {
  Draws draws;
  for (const Sides& sides : kOperatorGrids) {
    if (points_of(sides) > 300) continue;
    SCOPED_TRACE(testing::PrintToString(sides));
    Sides taps;
    for (const Index side : sides) taps.push_back(1 + draws.below(std::min<Index>(side, 5)));
    const Index channels = 1 + draws.below(2);
    const Array kernel = draws.array(taps);
    const Vector values = kernel.to_vector();
    Dense expected = Dense::Zero(points_of(sides) * channels, points_of(sides) * channels);
    for (Index p = 0; p < points_of(sides); ++p) {
      for (Index tap = 0; tap < values.size(); ++tap) {
        Sides from = coordinates_of(p, sides);
        for (size_t axis = 0; axis < sides.size(); ++axis)
          from[axis] -= coordinates_of(tap, taps)[axis] - taps[axis] / 2;
        for (Index c = 0; c < channels; ++c)
          expected(p * channels + c, point_at(from, sides) * channels + c) += values[tap];
      }
    }
    expect_matrix({.kind = "convolution",
                   .shape = array_of_sides(sides),
                   .channels = channels,
                   .kernel = kernel},
                  expected);
  }
}

TEST(Operators, DifferencesEndAtTheFarEdge) {
  for (const Sides& sides : std::vector<Sides>{{1}, {9}, {1, 4}, {5, 11}, {3, 2, 6}}) {
    for (const Index channels : {1, 2, 3}) {
      const Index columns = points_of(sides) * channels;
      Dense expected = Dense::Zero(columns * std::ssize(sides), columns);
      for (Index row = 0; row < expected.rows(); ++row) {
        const auto [p, axis] = std::div(row / channels, std::ssize(sides));
        Sides next = coordinates_of(p, sides);
        if (++next[axis] == sides[axis]) continue;
        expected(row, point_at(next, sides) * channels + row % channels) = 1;
        expected(row, p * channels + row % channels) = -1;
      }
      Operator op{"differences", array_of_sides(sides), channels};
      expect_matrix(op, expected);
      op.transpose = true;
      expect_matrix(op, expected.transpose());
    }
  }
}

TEST(Operators, AWaveletFiltersTheFirstCornerAgain) {
  const double root = std::numbers::sqrt3;
  const Vector low = vec({1 + root, 3 + root, 3 - root, 1 - root}) / std::sqrt(32.0);
  for (const auto& [sides, channels] :
       std::map<Sides, Index>{{{4}, 1}, {{12, 4}, 2}, {{4, 4, 4}, 1}}) {
    const Index count = points_of(sides) * channels;
    Dense expected = Dense::Identity(count, count);
    for (size_t stage = 0; stage < 2 * sides.size(); ++stage) {
      const size_t axis = stage % sides.size();
      const size_t level = stage / sides.size();
      const Index half = sides[axis] >> (level + 1);
      const Dense before = expected;
      for (Index row = 0; row < count; ++row) {
        Sides at = coordinates_of(row / channels, sides);
        if (!std::ranges::equal(at, sides, [&](Index k, Index side) { return k < side >> level; }))
          continue;
        const Index k = at[axis];
        expected.row(row).setZero();
        for (Index j = 0; j < 4; ++j) {
          at[axis] = (2 * (k % half) + j) % (2 * half);
          const double tap = k < half ? low[j] : (j % 2 == 0 ? 1 : -1) * low[3 - j];
          expected.row(row) += tap * before.row(point_at(at, sides) * channels + row % channels);
        }
      }
    }
    expect_matrix({.kind = "wavelet",
                   .shape = array_of_sides(sides),
                   .channels = channels,
                   .filter = low,
                   .levels = 2},
                  expected);
  }
}

TEST(Operators, EachFaultIsNamed) {
  using testing::StartsWith;
  const Array square = vec({6, 6});
  EXPECT_THAT(refusal_of({"fourier", vec({2, 2, 2, 2})}), StartsWith("here@shape: has 4 sides"));
  EXPECT_THAT(refusal_of({"differences", vec({3, 0})}), StartsWith("here@shape[1]"));
  EXPECT_THAT(refusal_of({"fourier", square, 1, false, vec({4, 7, 4})}),
              StartsWith("here/samples[2]: repeats the frequency 4"));
  EXPECT_THAT(refusal_of({.kind = "wavelet", .shape = square, .filter = vec({1, 1}), .levels = 1}),
              StartsWith("here/filter: is not orthogonal"));
  EXPECT_THAT(
      refusal_of({.kind = "wavelet", .shape = square, .filter = vec({0.6, 0.8}), .levels = 2}),
      StartsWith("here@levels: is 2, but a side of 6"));
  EXPECT_THAT(refusal_of({.kind = "product", .factors = {Dense::Ones(2, 3), Dense::Ones(4, 2)}}),
              StartsWith("here/1: has 4 rows, but the factor on its left has 3 columns"));
}

}  // namespace sesqm::test
