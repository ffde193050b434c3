// The exponential and power cones, which are not symmetric. The scaling and the corrector are those
// of Dahl and Andersen, from a barrier F of the dual cone.
#include <Eigen/Cholesky>
#include <Eigen/Geometry>
#include <algorithm>

#include "methods/interior_point/cone.h"

namespace sesqm::interior {
namespace {

using Triple = Eigen::Vector3d;
using TripleMatrix = Eigen::Matrix3d;

/// F = -log(margin) - sum of weights_i log|z_i|, with the margin's derivatives.
struct DualBarrier {
  double margin = 0;
  Triple slope;
  TripleMatrix bend;
  Triple weights;  ///< the third is zero for a power cone, whose third entry may be

  Triple gradient(const Triple& z) const { return -slope / margin - logs(z); }
  TripleMatrix hessian(const Triple& z) const {
    TripleMatrix sum = slope * slope.transpose() / square(margin) - bend / margin;
    for (int i = 0; i < 3; ++i) sum(i, i) += weights[i] > 0 ? weights[i] / square(z[i]) : 0;
    return sum;
  }
  Triple logs(const Triple& z) const {
    return (weights.array() > 0).select(weights.cwiseQuotient(z), 0.0);
  }
};

class TripleCone final : public Cone {
 public:
  explicit TripleCone(const ConeRows& rows)
      : Cone(rows), exponential_(rows.shape == ConeShape::exponential), a_(rows.exponent) {}

  double degree() const override { return 3; }

  void set_unit(Vector& unit) const override {
    // The solution of z = -F'(z).
    part(unit) = exponential_ ? Triple(-1.051383945322714, 0.556409619469370, 1.258967884768947)
                              : Triple(std::sqrt(1 + a_), std::sqrt(2 - a_), 0);
  }

  bool scale(const PrimalDual& at) override {
    const Triple s = part(at.s);
    const Triple z = part(at.z);
    if (!in_cone(s) || !in_dual(z)) return false;
    const DualBarrier barrier = barrier_at(z);
    const double mu = s.dot(z) / 3;
    shadow_ = -barrier.gradient(z);
    hessian_ = barrier.hessian(z);
    weight_ = mu * hessian_;
    const Triple dual_shadow = conjugate_point(s, z / mu);
    const double distance = mu * shadow_.dot(dual_shadow) / 3;  // 1 on the central path
    if (distance > kFarthest) return false;
    if (distance > 1 + kNearest) match_secants(s, z, mu, dual_shadow);
    return weight_.allFinite();
  }

  void aim(const PrimalDual& at, double mu, const PrimalDual* predicted, Vector& t) override {
    part(t) = mu * shadow_ - part(at.s);
    if (predicted == nullptr) return;
    // F's third derivative along dz, by differences well inside the Dikin ellipsoid.
    constexpr double kDifferenceStep = 1e-3;
    const Triple z = part(at.z);
    const Triple dz = part(predicted->z);
    const double step = kDifferenceStep / std::sqrt(dz.dot(hessian_ * dz));
    const auto hessian = [&](const Triple& point) { return barrier_at(point).hessian(point); };
    const Triple term = (hessian(z + step * dz) - hessian(z - step * dz)) *
                        hessian_.ldlt().solve(Triple(part(predicted->s))) / (4 * step);
    if (term.allFinite()) part(t) += term;
  }

  void weigh(const Vector& dz, Vector& product) override {
    part(product) = weight_ * Triple(part(dz));
  }

  void shorten(const PrimalDual& at, const PrimalDual& direction, Reach& reach) override {
    limit([&](double t) { return in_cone(part(at.s) + t * part(direction.s)); }, reach.primal);
    limit([&](double t) { return in_dual(part(at.z) + t * part(direction.z)); }, reach.dual);
  }

  void list_pattern(Index offset, SystemPattern& pattern) override {
    list_triangle({offset + rows().first, rows().size}, pattern);
  }
  void list_values(Index offset, Vector& diagonal, std::vector<double>& entries) override {
    list_triangle({offset + rows().first, rows().size}, diagonal, entries, weight_);
  }

 private:
  /// Bounds on the distance from the central path: nearer, the secants are rounding.
  static constexpr double kNearest = 1e-7;
  static constexpr double kFarthest = 1e3;

  template <class Inside>
  static void limit(Inside inside, double& length) {
    constexpr double kLongest = 1e6;
    constexpr int kBisections = 10;
    length = std::min(length, kLongest);
    if (inside(length)) return;
    while (length > 0 && !inside(length /= 2)) {
    }
    double step = length;
    for (int k = 0; k < kBisections; ++k) {
      step /= 2;
      if (inside(length + step)) length += step;
    }
  }

  bool in_cone(const Triple& s) const {
    if (exponential_) return s[1] > 0 && s[2] > 0 && s[0] < s[1] * std::log(s[2] / s[1]);
    return s[0] > 0 && s[1] > 0 && s[1] * std::pow(s[0] / s[1], a_) > std::abs(s[2]);
  }
  bool in_dual(const Triple& z) const {
    return in_cone(exponential_ ? Triple(z[0] - z[1], -z[0], z[2])
                                : Triple(z[0] / a_, z[1] / (1 - a_), z[2]));
  }

  DualBarrier barrier_at(const Triple& z) const {
    DualBarrier barrier;
    if (exponential_) {
      const double log = std::log(-z[2] / z[0]);
      barrier.margin = z[1] - z[0] - z[0] * log;
      barrier.slope << -log, 1, -z[0] / z[2];
      barrier.bend << 1 / z[0], 0, -1 / z[2], 0, 0, 0, -1 / z[2], 0, z[0] / square(z[2]);
      barrier.weights << 1, 0, 1;
      return barrier;
    }
    const double mean = std::pow(z[0] / a_, 2 * a_) * std::pow(z[1] / (1 - a_), 2 - 2 * a_);
    const Triple rates(2 * a_ / z[0], (2 - 2 * a_) / z[1], 0);
    barrier.margin = mean - square(z[2]);
    barrier.slope << mean * rates[0], mean * rates[1], -2 * z[2];
    barrier.bend = mean * rates * rates.transpose();
    barrier.bend.diagonal() -= Triple(mean * rates[0] / z[0], mean * rates[1] / z[1], 2);
    barrier.weights << 1 - a_, a_, 0;
    return barrier;
  }

  /// The z with -F'(z) = s, by damped Newton steps; NaN if rounding hides it.
  Triple conjugate_point(const Triple& s, Triple z) const {
    constexpr int kMostSteps = 100;
    constexpr double kDone = 1e-5;
    for (int k = 0; k < kMostSteps && in_dual(z); ++k) {
      const DualBarrier barrier = barrier_at(z);
      const Triple error = s + barrier.gradient(z);
      const Triple step = barrier.hessian(z).ldlt().solve(error);
      const double decrement = std::sqrt(std::abs(step.dot(error)));
      z -= step / (1 + decrement);
      if (decrement < kDone) return z;
    }
    return Triple::Constant(kNaN);
  }

  /// Changes the weight so that it takes z to s, and the dual shadow to the shadow.
  void match_secants(const Triple& s, const Triple& z, double mu, const Triple& dual_shadow) {
    const Triple s_gap = s - mu * shadow_;
    const Triple z_gap = z - mu * dual_shadow;
    const Triple axis = z.cross(dual_shadow);
    const double across = axis.dot(hessian_.ldlt().solve(axis));
    if (!(across > 0 && s_gap.dot(z_gap) > 0)) return;
    weight_ = s * s.transpose() / (3 * mu) + s_gap * s_gap.transpose() / s_gap.dot(z_gap) +
              mu / across * axis * axis.transpose();
  }

  bool exponential_;
  double a_;
  Triple shadow_;  ///< -F'(z), which is s / mu on the central path
  TripleMatrix hessian_;
  TripleMatrix weight_;
};

}  // namespace

std::unique_ptr<Cone> make_triple_cone(const ConeRows& rows) {
  return std::make_unique<TripleCone>(rows);
}

}  // namespace sesqm::interior
