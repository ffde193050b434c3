#include "methods/incumbent.h"

namespace sesqm {
namespace {

double score_of(const Iterate& iterate, Grade grade) {
  const double score = grade >= Grade::feasible ? iterate.objective() : iterate.at.violation;
  return std::isnan(score) ? kInfinity : score;
}

}  // namespace

void persist_certificate(const Archive& archive, Certificate& certificate) {
  archive("objective", certificate.objective);
  archive("violation", certificate.violation);
  archive("feasibility", certificate.feasibility);
  archive("stationarity", certificate.stationarity);
  archive("complementarity", certificate.complementarity);
  archive("multiplier_sign", certificate.multiplier_sign);
  if (!archive.has("gap")) return;
  archive("row_error", certificate.row_error);
  archive("slope_error", certificate.slope_error);
  archive("gap", certificate.gap);
  archive("proves_infeasible", certificate.proves_infeasible);
  archive("proves_unbounded", certificate.proves_unbounded);
  if (!archive.has("evidence")) return;
  archive("evidence", certificate.evidence);
  archive("absolute_gap", certificate.absolute_gap);
}

void Incumbent::offer(const Iterate& iterate, const Certificate& certificate, Grade grade) {
  if (grade > grade_ || (grade == grade_ && score_of(iterate, grade) < score_)) {
    replace(iterate, certificate, grade);
  }
}

void Incumbent::replace(const Iterate& iterate, const Certificate& certificate, Grade grade) {
  evaluator_.keep();
  grade_ = grade;
  score_ = score_of(iterate, grade);
  x_ = iterate.x;
  certificate_ = certificate;
}

void Incumbent::persist(const Archive& archive) {
  archive("grade", grade_);
  archive("score", score_);
  archive("x", x_);
  if (archive.has("ray")) archive("ray", ray_);
  persist_certificate(archive.in("certificate"), certificate_);
}

}  // namespace sesqm
