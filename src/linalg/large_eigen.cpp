#include "linalg/large_eigen.h"

#include <algorithm>
#include <numeric>

#include "linalg/blas.h"
#include "linalg/dense.h"
#include "support/deadline.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// Q' A Q, where Q is a product of reflectors that are left below A's subdiagonal.
struct Tridiagonal {
  Vector diagonal;
  Vector beside;
  Vector reflector_scales;
};

Tridiagonal reduce_to_tridiagonal(Eigen::MatrixXd& matrix) {
  constexpr Index kWidestPanel = 32;
  constexpr Index kNarrowestPanel = 4;
  // Each column of a panel reads all that is left of the matrix.
  constexpr Index kMostEntriesAtOnce = 600'000'000;
  const Index side = matrix.rows();
  Tridiagonal found{Vector(side), Vector::Zero(side), Vector::Zero(side)};
  Eigen::MatrixXd update(side, kWidestPanel);
  const double one = 1;
  const double minus_one = -1;
  for (Index first = 0, width = 0; first < side; first += width) {
    check_deadline();
    const Index left = side - first;
    width = std::min(left,
                     std::clamp(kMostEntriesAtOnce / (left * left), kNarrowestPanel, kWidestPanel));
    auto rest = matrix.bottomRightCorner(left, left);
    dlatrd_("L", FortranInt(left), FortranInt(width), rest.data(), stride_of(rest),
            &found.beside[first], &found.reflector_scales[first], update.data(), stride_of(update),
            1);
    found.diagonal.segment(first, width) = rest.diagonal().head(width);
    if (width == left) break;
    dsyr2k_("L", "N", FortranInt(left - width), FortranInt(width), &minus_one, &rest(width, 0),
            stride_of(rest), &update(width, 0), stride_of(update), &one, &rest(width, width),
            stride_of(rest), 1, 1);
  }
  return found;
}

/// NaN if it is not found.
double lowest_by_bisection(const Tridiagonal& matrix) {
  const Index side = matrix.diagonal.size();
  const double unused = 0;
  const double accuracy = 2 * std::numeric_limits<double>::min();  // as exactly as it can
  Vector values(side);
  Vector work(4 * side);
  std::vector<int> scratch(5 * side);
  int count = 0;
  int blocks = 0;
  int info = 0;
  dstebz_("I", "E", FortranInt(side), &unused, &unused, FortranInt(1), FortranInt(1), &accuracy,
          matrix.diagonal.data(), matrix.beside.data(), &count, &blocks, values.data(),
          scratch.data(), &scratch[side], work.data(), &scratch[2 * side], &info, 1, 1);
  return info == 0 && count > 0 ? values[0] : kNaN;
}

/// vectors = Q vectors.
void apply_reflectors(Eigen::MatrixXd& reflectors, const Vector& scales, Eigen::MatrixXd& vectors) {
  constexpr Index kAtOnce = 64;
  const Index side = vectors.rows();
  Vector work(kAtOnce * (side + 2 * kAtOnce));
  for (Index end = side - 1; end > 0; end -= kAtOnce) {
    check_deadline();
    const Index first = std::max<Index>(end - kAtOnce, 0);
    int info = 0;
    dormqr_("L", "N", FortranInt(side - first - 1), FortranInt(side), FortranInt(end - first),
            &reflectors(first + 1, first), stride_of(reflectors), &scales[first],
            &vectors(first + 1, 0), stride_of(vectors), work.data(), FortranInt(work.size()), &info,
            1, 1);
  }
}

/// The eigenvalues and vectors of diag(poles) + rho w w', whose poles ascend.
bool solve_secular_equation(const Vector& poles, const Vector& w, double rho, double* values,
                            Eigen::MatrixXd& vectors) {
  const Index count = poles.size();
  vectors.resize(count, count);
  int info = 0;
  for (Index j = 0; j < count && info == 0; ++j) {
    check_deadline();
    dlaed4_(FortranInt(count), FortranInt(j + 1), poles.data(), w.data(), vectors.col(j).data(),
            &rho, &values[j], &info);
  }
  if (count <= 2 || info != 0) return info == 0;
  // Beyond two poles a column holds the poles less its root. Gu and Eisenstat's w, for which those
  // roots are exact, makes the vectors orthogonal.
  Eigen::ArrayXd squares = Eigen::ArrayXd::Ones(count);
  for (Index j = 0; j < count; ++j) {
    Eigen::ArrayXd gaps = poles.array() - poles[j];
    gaps[j] = -1;
    squares *= vectors.col(j).array() / gaps;
  }
  const Eigen::ArrayXd exact = squares.sqrt() * w.array().sign();
  for (auto column : vectors.colwise()) column = (exact / column.array()).matrix().normalized();
  return true;
}

/// Joins the decompositions of two halves, which a term of rank one and size `rho` couples.
bool merge_halves(Index half, double rho, Eigen::Ref<Vector> values, DenseOut vectors) {
  const Index side = values.size();
  Vector coupling(side);
  coupling << vectors.row(half - 1).head(half).transpose(),
      vectors.row(half).tail(side - half).transpose();
  std::vector<int> order(side);
  std::iota(order.begin(), order.begin() + half, 1);
  std::iota(order.begin() + half, order.end(), 1);
  // Deflation leaves `coupled` columns in `copy`, and the finished ones at the end of `vectors`.
  Eigen::MatrixXd copy(side, side);
  Vector poles(side);
  Vector w(side);
  Vector rotations(2 * side);
  std::vector<int> scratch(5 * side);
  int coupled = 0;
  int rotation_count = 0;
  int info = 0;
  dlaed8_(FortranInt(1), &coupled, FortranInt(side), FortranInt(side), values.data(),
          vectors.data(), stride_of(vectors), order.data(), &rho, FortranInt(half), coupling.data(),
          poles.data(), copy.data(), stride_of(copy), w.data(), scratch.data(), &rotation_count,
          &scratch[side], rotations.data(), &scratch[3 * side], &scratch[4 * side], &info);
  Eigen::MatrixXd mixing;
  if (!solve_secular_equation(poles.head(coupled), w.head(coupled), rho, values.data(), mixing))
    return false;
  multiply(copy.leftCols(coupled), Transpose::no, mixing, Transpose::no, vectors.leftCols(coupled));

  check_deadline();
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int j) { return values[j]; });
  for (Index j = 0; j < side; ++j) copy.col(j) = vectors.col(order[j]);
  check_deadline();
  vectors = copy;
  values = Vector(values(order));
  return true;
}

/// Cuppen's divide and conquer, down to the sides that LAPACK's takes at once. `vectors` is zero.
bool decompose_tridiagonal(Eigen::Ref<Vector> values, double* beside, DenseOut vectors) {
  const Index side = values.size();
  check_deadline();
  if (4 * cube(side) / 3 <= kMostOperationsAtOnce) {
    Vector work(1 + side * (4 + side));
    std::vector<int> integer_work(3 + 5 * side);
    int info = 0;
    dstedc_("I", FortranInt(side), values.data(), beside, vectors.data(), stride_of(vectors),
            work.data(), FortranInt(work.size()), integer_work.data(),
            FortranInt(std::ssize(integer_work)), &info, 1);
    return info == 0;
  }
  const Index half = side / 2;
  const Index rest = side - half;
  const double rho = beside[half - 1];
  values.segment(half - 1, 2).array() -= std::abs(rho);
  return decompose_tridiagonal(values.head(half), beside, vectors.topLeftCorner(half, half)) &&
         decompose_tridiagonal(values.tail(rest), beside + half,
                               vectors.bottomRightCorner(rest, rest)) &&
         merge_halves(half, rho, values, vectors);
}

}  // namespace

bool decompose_in_pieces(Spectrum wanted, Eigen::MatrixXd& matrix, Eigen::VectorXd& values) {
  const Index side = matrix.rows();
  // With entries near 1, no product overflows or underflows.
  double size = std::numeric_limits<double>::min();
  for (Index j = 0; j < side; ++j)
    size = std::max(size, largest_magnitude(matrix.col(j).tail(side - j)));
  const double unit = std::exp2(std::ilogb(size));
  for (Index j = 0; j < side; ++j) matrix.col(j).tail(side - j) *= 1 / unit;

  Tridiagonal reduced = reduce_to_tridiagonal(matrix);
  check_deadline();
  int info = 0;
  if (wanted == Spectrum::with_vectors) {
    Eigen::MatrixXd vectors = Eigen::MatrixXd::Zero(side, side);
    if (!decompose_tridiagonal(reduced.diagonal, reduced.beside.data(), vectors)) return false;
    apply_reflectors(matrix, reduced.reflector_scales, vectors);
    matrix.swap(vectors);
  } else if (wanted == Spectrum::lowest_value) {
    reduced.diagonal = Vector::Constant(1, lowest_by_bisection(reduced));
  } else {
    dsterf_(FortranInt(side), reduced.diagonal.data(), reduced.beside.data(), &info);
  }
  values = unit * reduced.diagonal;
  return info == 0;
}

}  // namespace sesqm
