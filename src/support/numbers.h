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

/// The largest |entry| of a vector: 0 if there is none, NaN if one is NaN.
template <class Derived>
double largest_magnitude(const Eigen::MatrixBase<Derived>& v) {
  // Eigen's own maximum is slow when it must notice NaN; a sum beside it notices for nothing.
  using Lanes = Eigen::Array<double, 8, 1>;
  Lanes largest = Lanes::Zero();
  Lanes sum = Lanes::Zero();
  Index j = 0;
  for (; j + Lanes::SizeAtCompileTime <= v.size(); j += Lanes::SizeAtCompileTime) {
    const Lanes sizes = v.template segment<Lanes::SizeAtCompileTime>(j).array().abs();
    largest = largest.max(sizes);
    sum += sizes;
  }
  double found = std::isnan(sum.sum()) ? kNaN : largest.maxCoeff();
  for (; j < v.size(); ++j) found = worse(found, std::abs(v.coeff(j)));
  return found;
}

/// Zero times an entry is NaN just when the entry is not finite, and a sum vectorises.
template <class Derived>
bool all_finite(const Eigen::MatrixBase<Derived>& v) {
  return (0 * v).sum() == 0;
}

/// 1 for a positive entry and 0 for any other. Unlike a comparison, it vectorises.
template <class Derived>
auto one_if_positive(const Eigen::ArrayBase<Derived>& v) {
  constexpr double kHuge = 0x1p600;
  return (v.max(0.0) * kHuge * kHuge).min(1.0);
}

inline std::span<double> as_span(Vector& v) { return {v.data(), static_cast<size_t>(v.size())}; }
inline std::span<const double> as_span(const Vector& v) {
  return {v.data(), static_cast<size_t>(v.size())};
}

}  // namespace sesqm
