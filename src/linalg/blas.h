// The routines of BLAS and LAPACK that this folder calls.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <limits>

#include "sesqm/error.h"

// NOLINTBEGIN(readability-identifier-naming): Fortran's names
extern "C" {
void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
            const double*, const int*, const double*, const int*, const double*, double*,
            const int*, size_t, size_t);
void dgemv_(const char*, const int*, const int*, const double*, const double*, const int*,
            const double*, const int*, const double*, double*, const int*, size_t);
void dsyrk_(const char*, const char*, const int*, const int*, const double*, const double*,
            const int*, const double*, double*, const int*, size_t, size_t);
void ssyrk_(const char*, const char*, const int*, const int*, const float*, const float*,
            const int*, const float*, float*, const int*, size_t, size_t);
void dtrsm_(const char*, const char*, const char*, const char*, const int*, const int*,
            const double*, const double*, const int*, double*, const int*, size_t, size_t, size_t,
            size_t);
void dtrsv_(const char*, const char*, const char*, const int*, const double*, const int*, double*,
            const int*, size_t, size_t, size_t);
void dpotrf_(const char*, const int*, double*, const int*, int*, size_t);
void dsytrf_(const char*, const int*, double*, const int*, int*, double*, const int*, int*, size_t);
void dlasyf_(const char*, const int*, const int*, int*, double*, const int*, int*, double*,
             const int*, int*, size_t);
void dsytrs_(const char*, const int*, const int*, const double*, const int*, const int*, double*,
             const int*, int*, size_t);
void dsyevd_(const char*, const char*, const int*, double*, const int*, double*, double*,
             const int*, int*, const int*, int*, size_t, size_t);
void dlatrd_(const char*, const int*, const int*, double*, const int*, double*, double*, double*,
             const int*, size_t);
void dsyr2k_(const char*, const char*, const int*, const int*, const double*, const double*,
             const int*, const double*, const int*, const double*, double*, const int*, size_t,
             size_t);
void dormqr_(const char*, const char*, const int*, const int*, const int*, double*, const int*,
             const double*, double*, const int*, double*, const int*, int*, size_t, size_t);
void dsterf_(const int*, double*, double*, int*);
void dstebz_(const char*, const char*, const int*, const double*, const double*, const int*,
             const int*, const double*, const double*, const double*, int*, int*, double*, int*,
             int*, double*, int*, int*, size_t, size_t);
void dstedc_(const char*, const int*, double*, double*, double*, const int*, double*, const int*,
             int*, const int*, int*, size_t);
void dlaed4_(const int*, const int*, const double*, const double*, double*, const double*, double*,
             int*);
void dlaed8_(const int*, int*, const int*, const int*, double*, double*, const int*, int*, double*,
             const int*, double*, double*, double*, const int*, double*, int*, int*, int*, double*,
             int*, int*, int*);
void dpotri_(const char*, const int*, double*, const int*, int*, size_t);
void dsygst_(const int*, const char*, const int*, double*, const int*, const double*, const int*,
             int*, size_t);
void dsymv_(const char*, const int*, const double*, const double*, const int*, const double*,
            const int*, const double*, double*, const int*, size_t);
double ddot_(const int*, const double*, const int*, const double*, const int*);
void daxpy_(const int*, const double*, const double*, const int*, double*, const int*);
[[gnu::weak]] void openblas_set_num_threads(int);
}
// NOLINTEND(readability-identifier-naming)

namespace sesqm {

/// No call may take more operations, a few tenths of a second, so that a deadline can be kept.
inline constexpr double kMostOperationsAtOnce = 8e9;

inline double cube(Eigen::Index side) { return std::pow(static_cast<double>(side), 3); }

/// An integer passed by address, as Fortran wants it.
struct FortranInt {
  explicit FortranInt(Eigen::Index number) : value(static_cast<int>(number)) {
    if (number > std::numeric_limits<int>::max()) {
      throw Error("a dense matrix is too large for the 32-bit sizes of LAPACK");
    }
  }
  operator const int*() const { return &value; }
  int value;
};

template <class Dense>
FortranInt stride_of(const Dense& matrix) {
  return FortranInt(std::max({Eigen::Index{1}, matrix.rows(), matrix.outerStride()}));
}

}  // namespace sesqm
