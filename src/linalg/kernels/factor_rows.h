// The vector code for a tall factor that is held row by row.
#pragma once

#include <cstddef>
#include <span>

namespace sesqm {

/// A factor's width must be a multiple of this.
inline constexpr std::ptrdiff_t kFactorLanes = 4;

/// Both triangles of a sparse symmetric matrix, by rows.
struct SymmetricRows {
  std::span<const int> starts;
  const int* columns;
  const double* values;
};

/// product = matrix * factor, and in `dots` the product of each of its rows with the factor's.
void multiply_factor(const SymmetricRows& matrix, std::ptrdiff_t width, const double* factor,
                     double* product, double* dots);
/// dots[e] = row first[e] . row second[e].
void dot_factor_rows(std::ptrdiff_t width, const double* factor, const int* first,
                     const int* second, std::span<double> dots);
/// Row i of `out` becomes that of `base` plus `add[i]` times that of `other`; it may be either. If
/// there are `squares`, they get its squared norm.
void combine_factor_rows(std::ptrdiff_t width, const double* base, std::span<const double> add,
                         const double* other, double* out, double* squares);

}  // namespace sesqm
