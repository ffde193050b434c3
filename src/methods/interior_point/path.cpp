#include "methods/interior_point/path.h"

namespace sesqm::interior {

void Path::assess() {
  pull_ = program_.pull(at_.z);
  residuals_.dual = values_.gradient - pull_;
  residuals_.primal = values_.rows - at_.s;
  complementarity_ = program_.dot_rows(at_.s, at_.z);
  primal_error_ = program_.largest(residuals_.primal);
  dual_error_ = program_.largest(residuals_.dual);

  const Units& units = program_.units();
  standing_.objective = values_.objective / units.objective;
  standing_.violation =
      program_.largest(residuals_.primal.tail(units.rows.size()).cwiseQuotient(units.rows));
  standing_.mu = complementarity_ / std::max(system_.degree(), 1.0);
  standing_.primal = primal_error_ / std::max(1.0, program_.largest(at_.v));
  standing_.dual = dual_error_ / std::max(1.0, program_.largest(values_.gradient));
  standing_.gap = complementarity_ / std::max(std::abs(values_.objective), units.objective);
  standing_.ended = standing_.ended || !std::isfinite(standing_.residual());
}

void Path::take(PrimalDual next) {
  constexpr double kTellingFall = 0.03;
  if (landmarks_.size() == 0) landmarks_ = at_.s.cwiseQuotient(at_.z).replicate(1, 2);
  const double complementarity = program_.dot_rows(next.s, next.z);
  if (!(complementarity > kTellingFall * landmark_complementarity_)) {
    landmarks_.col(0) = landmarks_.col(1);
    landmarks_.col(1) = next.s.cwiseQuotient(next.z);
    landmark_complementarity_ = complementarity;
  }
  at_ = std::move(next);
}

Vector Path::trend() const {
  if (landmarks_.size() == 0) return Vector::Ones(at_.s.size());
  return (system_.in_orthant().array() > 0)
      .select(at_.s.cwiseQuotient(at_.z).cwiseQuotient(landmarks_.col(0)), 1.0);
}

void Path::update_hessian() {
  if (program_.update_hessian(at_.z)) system_.analyse();
}

NewtonSystem::Accuracy Path::accuracy() const {
  constexpr double kShareOfResidual = 1e-3;
  constexpr double kShareOfGap = 1e-5;
  constexpr double kRounding = 1e-14;
  constexpr double kLoosestFloor = 1e-9;
  const double floor = std::clamp(kShareOfGap * standing_.gap, kRounding, kLoosestFloor);
  return {kShareOfResidual * primal_error_ + floor, kShareOfResidual * dual_error_ + floor};
}

void Path::note_progress(double measure, Index patience) {
  constexpr double kProgress = 0.9;
  ++iterations_;
  ++idle_;
  if (measure < kProgress * least_measure_) {
    least_measure_ = measure;
    idle_ = 0;
  }
  if (idle_ > patience) standing_.ended = true;
}

void Path::persist(const Archive& archive) {
  archive("v", at_.v);
  archive("s", at_.s);
  archive("z", at_.z);
  archive("kappa", at_.kappa);
  archive("iterations", iterations_);
  archive("idle", idle_);
  archive("least_measure", least_measure_);
  archive("ended", standing_.ended);
  bool searching = system_.is_searching();
  archive("searching", searching);
  if (searching && !system_.is_searching()) system_.search_for_pivots();
  archive("landmark_complementarity", landmark_complementarity_);
  Vector landmarks = landmarks_.reshaped();
  archive("landmarks", landmarks);
  if (!archive.restoring()) return;
  landmarks_ = landmarks.reshaped(landmarks.size() / 2, 2);
  system_.scale(at_);
  program_.evaluate(at_.v, values_);
  if (program_.update_jacobian()) system_.analyse();
  assess();
}

}  // namespace sesqm::interior
