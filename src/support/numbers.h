// Small numeric helpers that every layer uses.
#pragma once

#include <cmath>
#include <limits>
#include <span>

#include "sesqm/array.h"

namespace sesqm {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

inline double square(double value) { return value * value; }

/// Like std::max, but a NaN on either side wins, so that no residual can hide one.
inline double worse(double a, double b) { return a < b || std::isnan(b) ? b : a; }

/// The largest |entry|: 0 if there is none, NaN if one is NaN.
template <class Derived>
double largest_magnitude(const Eigen::MatrixBase<Derived>& v) {
  return v.size() == 0 ? 0.0 : v.cwiseAbs().template maxCoeff<Eigen::PropagateNaN>();
}

inline std::span<double> as_span(Vector& v) { return {v.data(), static_cast<size_t>(v.size())}; }
inline std::span<const double> as_span(const Vector& v) {
  return {v.data(), static_cast<size_t>(v.size())};
}

}  // namespace sesqm
