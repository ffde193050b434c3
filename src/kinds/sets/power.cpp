// u^a v^(1 - a) >= |w| with u, v >= 0.
#include <fmt/format.h>

#include "kinds/checked_read.h"
#include "kinds/root.h"
#include "kinds/sets/triple_cones.h"

namespace sesqm {
namespace {

double weighted_mean(double u, double v, double a) { return std::pow(u, a) * std::pow(v, 1 - a); }

/// The least s for which (u + s, v + s, w) is in the cone.
double power_shift(double u, double v, double w, double a) {
  const double low = std::max(-u, -v);
  if (w == 0) return low;
  const double high = low + std::abs(w);
  const auto room = [&](double s) -> Tangent {
    const double first = a * std::log((u + s) / std::abs(w));
    const double second = (1 - a) * std::log((v + s) / std::abs(w));
    return {first + second, a / (u + s) + (1 - a) / (v + s), 1 + std::abs(first)};
  };
  return rising_root(room, low, high, low < 0 && high > 0 ? 0 : high);
}

/// The positive x with x (x - given) = product: one of a projection's first two entries.
struct PowerSide {
  double root;
  double nearest;
  double outside;

  PowerSide(double given, double product)
      : root(std::sqrt(given * given + 4 * product)),
        nearest(given > 0 ? (given + root) / 2 : 2 * product / (root - given)),
        outside(-product / nearest) {}
  /// The derivative of log(nearest) in log(product).
  double elasticity() const { return -outside / root; }
};

/// A candidate projection. It keeps of |w| what the cone allows and loses the rest; `odds` is the
/// logarithm of their ratio, in which both stay accurate however small.
struct PowerCandidate {
  double kept;
  double lost;
  PowerSide u;
  PowerSide v;

  PowerCandidate(const Triple& z, double a, double odds)
      : kept(std::abs(z[2]) / (1 + std::exp(-odds))),
        lost(std::abs(z[2]) / (1 + std::exp(odds))),
        u(z[0], a * kept * lost),
        v(z[1], (1 - a) * kept * lost) {}
};

/// For a triple whose largest entry has size 1, outside the cone and its polar.
PowerCandidate nearest_on_power_cone(const Triple& z, double a) {
  constexpr double kLongestOdds = 400;
  const double w = std::abs(z[2]);
  const auto overshoot = [&](double odds) -> Tangent {
    const auto [kept, lost, u, v] = PowerCandidate(z, a, odds);
    const double first = a * std::log(kept / u.nearest);
    const double second = (1 - a) * std::log(kept / v.nearest);
    const double elasticity = a * u.elasticity() + (1 - a) * v.elasticity();
    return {first + second, (lost - elasticity * (lost - kept)) / w, 1 + std::abs(first)};
  };
  double start = 0;
  if (z[0] > 0 && z[1] > 0) {
    const double mean = weighted_mean(z[0], z[1], a);
    const double lost = (w - mean) / (1 + square(a * mean / z[0]) + square((1 - a) * mean / z[1]));
    if (lost > 0) start = std::clamp(std::log((w - lost) / lost), -kLongestOdds, kLongestOdds);
  }
  return {z, a, rising_root(overshoot, -kLongestOdds, kLongestOdds, start)};
}

class PowerCones final : public TripleCones {
 public:
  explicit PowerCones(const HeldPieces& held)
      : TripleCones(held, {1, 1, 0}), exponents_(held.sizes.size()) {
    held.set.exponent.read(0, as_span(exponents_));
  }

  double steepness() const override { return 2; }

 private:
  bool holds(Index piece, const Triple& z) const override {
    return z[0] >= 0 && z[1] >= 0 && weighted_mean(z[0], z[1], exponents_[piece]) >= std::abs(z[2]);
  }

  TripleResidual split(Index piece, const Triple& z) const override {
    constexpr double kNegligible = 1e-40;
    const double a = exponents_[piece];
    if (holds(piece, {-z[0] / a, -z[1] / (1 - a), z[2]})) {
      return TripleResidual::by_entries(z, Triple::Ones());
    }
    const double size = z.cwiseAbs().maxCoeff();
    if (std::abs(z[2]) < kNegligible * size) {
      // Beside an edge, a small w is kept if the entry that stays has the larger exponent.
      const bool keeps_w = z[0] > z[1] ? a > 0.5 : a < 0.5;
      return TripleResidual::by_entries(
          z, Eigen::Array<bool, 3, 1>(z[0] < 0, z[1] < 0, !keeps_w).cast<double>());
    }
    const auto [kept, lost, u, v] = nearest_on_power_cone(z / size, a);
    const Triple outside(u.outside, v.outside, std::copysign(lost, z[2]));
    const Triple nearest(u.nearest, v.nearest, std::copysign(kept, z[2]));
    const Triple normal = outside.stableNormalized();
    const Triple across = nearest.stableNormalized().cross(normal);
    const double turn =
        std::sqrt(a * (1 - a) * kept * lost) * (across[0] / u.nearest - across[1] / v.nearest);
    return TripleResidual::on_surface(size * outside, normal, across, square(turn));
  }

  double shift(Index piece, const Triple& z) const override {
    return power_shift(z[0], z[1], z[2], exponents_[piece]);
  }
  double dual_shift(Index piece, const Triple& z) const override {
    const double a = exponents_[piece];
    return power_shift(z[0], z[1], z[2] * weighted_mean(a, 1 - a, a), a);
  }

  Vector exponents_;
};

SetTraits power_traits(const Set& /*set*/) {
  return {.shape = SetShape::power,
          .convex_for = ConvexFor::affine_rows,
          .bytes_per_row = 27,
          .piece_rows = 3,
          .make_pieces = construct<PowerCones>};
}

void check_power(const Set& set, Index rows, const std::string& place) {
  check_triples(rows, place);
  require_length(set.exponent, place + "/exponent", rows / 3, "triple");
  require_each(set.exponent, place + "/exponent", "an exponent must lie strictly between 0 and 1",
               [](double a) { return a > 0 && a < 1; });
}

const SetKind kPower({"power", {"exponent"}, {}, 2}, {power_traits, check_power});

}  // namespace
}  // namespace sesqm
