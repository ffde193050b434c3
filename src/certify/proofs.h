// Proofs that a convex problem is infeasible or unbounded (docs/certificate.md). Each holds to
// rounding, since a proof that only nearly holds is also that of a feasible set far away.
#pragma once

#include "certify/subject.h"

namespace sesqm {

struct ProofLimits {
  /// What must be zero may be this part of its terms.
  static constexpr double kExact = 1e-13;
  /// What must be positive must be this part of its terms.
  static constexpr double kMargin = 1e-9;
  /// An error of kExact across a curved cone is one of its root along it, so parts smaller than
  /// this are not resolved there.
  static constexpr double kCurved = 1e-5;
  /// A constant or bound that is this small, beside its coefficients or 1, may be a rounded zero.
  static constexpr double kRoundedConstant = 1e-12;
  /// An entry that a correction leaves this part of was noise.
  static constexpr double kShrunk = 1e-3;
  /// How far the residual of each correction falls.
  static constexpr double kReduction = 1e-7;
};

/// Whether a candidate is taken as it is, or first made exact.
enum class Candidate { as_given, corrected };

/// Says whether to correct a candidate once more: only while that helps.
class Patience {
 public:
  explicit Patience(Candidate candidate) : left_(candidate == Candidate::corrected ? kMost : 0) {}

  /// Takes the present error, and whether the last correction dropped some noise.
  bool goes_on(double error, bool dropped) {
    idle_ = dropped || error < least_ / 2 ? 0 : idle_ + 1;
    least_ = std::min(least_, error);
    return left_-- > 0 && idle_ < kMostIdle;
  }

 private:
  static constexpr int kMost = 24;
  static constexpr int kMostIdle = 3;

  int left_;
  int idle_ = 0;
  double least_ = kInfinity;
};

/// How many steps of conjugate gradients one correction may take.
Index steps_of_a_correction(const Overview& overview);

/// Whether the multipliers weigh the constraints, linearised at x, into one that no point of
/// C satisfies. It leaves them projected on the polar cone. A correction may move x, drops the
/// light rows that the proof can spare, and scales the largest multiplier to 1. `normals` receives
/// the slopes J'y that C answers.
bool proves_infeasible(const Subject& subject, Vector& x, Candidate candidate,
                       Vector* normals = nullptr);

/// Whether the rows that the multipliers weigh have neither slope nor curvature at x in the
/// arithmetic, as exp(x) has none far below 0. They then say nothing of where they hold.
bool weighs_level_rows(const Subject& subject, const Vector& x);

/// Whether the objective falls without end along `ray` from x, while no constraint gets worse. The
/// rows must be evaluated again afterwards.
bool is_improving_ray(const Subject& subject, const Vector& x, Vector& ray, Candidate candidate);

}  // namespace sesqm
