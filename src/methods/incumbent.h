#pragma once

#include "certify/certificate.h"
#include "methods/archive.h"

namespace sesqm {

/// How good a point is, best last. Within a grade, the lower objective wins; for `other`, the lower
/// violation. Checkpoints hold these by number.
enum class Grade {
  none,
  other,
  evidence_of_infeasibility,
  feasible,
  nearly_certified,  ///< where a start stalled
  certified,
  proof,  ///< of infeasibility; or of unboundedness, if there is a ray
};

void persist_certificate(const Archive& archive, Certificate& certificate);

/// The best point so far. Its multipliers are the ones that the evaluator keeps.
class Incumbent {
 public:
  explicit Incumbent(Evaluator& evaluator) : evaluator_(evaluator) {}

  /// The rows must hold the iterate's multipliers.
  void offer(const Iterate& iterate, const Certificate& certificate, Grade grade);
  /// Takes the point, however good it is.
  void replace(const Iterate& iterate, const Certificate& certificate, Grade grade);
  /// Takes the point of a proof.
  void conclude(const Iterate& iterate, const Certificate& certificate, Vector ray) {
    replace(iterate, certificate, Grade::proof);
    ray_ = std::move(ray);
  }

  /// Of a feasible point, the objective that the method minimises.
  double score() const { return score_; }
  Grade grade() const { return grade_; }
  const Vector& x() const { return x_; }
  const Vector& ray() const { return ray_; }
  const Certificate& certificate() const { return certificate_; }

  void persist(const Archive& archive);

 private:
  Evaluator& evaluator_;
  Grade grade_ = Grade::none;
  double score_ = kInfinity;
  Vector x_;
  Vector ray_;
  Certificate certificate_;
};

}  // namespace sesqm
