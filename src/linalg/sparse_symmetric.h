#pragma once

#include "linalg/lanczos.h"
#include "linalg/symmetric_factor.h"

namespace sesqm {

/// Tells how far sparse symmetric matrices of one pattern are from definite. Each member takes the
/// values of the pattern's entries, of which none may repeat or mirror another.
class SparseSymmetric {
 public:
  explicit SparseSymmetric(SparsePattern pattern) : pattern_(std::move(pattern)) {}

  /// Whether a Cholesky factor is affordable. If not, the next two rest on Lanczos steps.
  bool can_factor();
  /// With `shift` added to the diagonal.
  bool is_definite(const Vector& values, double shift);
  /// Of that, in bytes that could be streamed meanwhile.
  double test_work();
  /// The least shift that makes it so, or a few percent more; 0 if that is only rounding.
  double least_shift(const Vector& values);
  RitzPairs lowest_pairs(const Vector& values, const LanczosEffort& effort) const;

 private:
  /// Gershgorin's bound on the magnitude of an eigenvalue.
  double spectral_bound(const Vector& values) const;
  double estimated_shift(const Vector& values) const;

  SparsePattern pattern_;
  std::optional<bool> can_factor_;
  std::unique_ptr<SymmetricFactor> factor_;
};

}  // namespace sesqm
