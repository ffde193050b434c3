// v exp(u / v) <= w with v > 0, and the limits of such triples.
#include "kinds/root.h"
#include "kinds/sets/triple_cones.h"

namespace sesqm {
namespace {

/// The least s for which (u - rate * s, v + s, w + s) is in the cone.
double exponential_shift(double u, double v, double w, double rate) {
  const double low = std::max(-v, -w);
  if (w >= v && rate * low >= u) return low;
  const double high = 4 * std::max({std::abs(u), std::abs(v), std::abs(w)});
  const auto room = [&](double s) -> Tangent {
    const double ratio = (w + s) / (v + s);
    const double reach = (v + s) * std::log(ratio);
    return {reach - u + rate * s, std::log(ratio) + 1 / ratio - 1 + rate,
            std::abs(reach) + std::abs(u) + v + s};
  };
  return rising_root(room, low, high, low < 0 ? 0 : (low + high) / 2);
}

/// Off the flat face, a point is s (p, 1, exp p) + t (1, 1 - p, -exp -p) with s, t > 0: a ray of
/// the cone, and the normal to it. The first two entries give s and t, and the third then settles
/// p.
double ray_of(double u, double v, double w) {
  constexpr double kFarthest = 1e30;
  const double low = u > 0 ? std::clamp(1 - v / u, -kFarthest, kFarthest) : -kFarthest;
  const double high = v > 0 ? std::clamp(u / v, low, kFarthest) : kFarthest;
  // The mismatch is multiplied by (p^2 - p + 1) exp(-|p|), so that nothing overflows.
  const auto mismatch = [&](double p) -> Tangent {
    const double decay = std::exp(-std::abs(p));
    const double on_ray = p < 0 ? square(decay) : 1;
    const double on_normal = p < 0 ? 1 : square(decay);
    const double s = (p - 1) * u + v;
    const double t = u - p * v;
    const double third = (p * p - p + 1) * decay * w;
    const double value = on_ray * s - on_normal * t - third;
    const double slope = on_ray * (u + s) + on_normal * (v + t) - (2 * p - 1) * decay * w;
    return {value, slope + (p < 0 ? value : -value),
            on_ray * (std::abs(s - v) + std::abs(v)) + on_normal * (std::abs(u) + std::abs(p * v))};
  };
  return rising_root(mismatch, low, high,
                     std::clamp(v > 0 && w > 0 ? std::log(w / v) : 0, low, high));
}

class ExponentialCones final : public TripleCones {
 public:
  explicit ExponentialCones(const HeldPieces& held) : TripleCones(held, {-1, 1, 1}) {}

  /// The inner direction is 0.46 from the boundary.
  double steepness() const override { return 5; }

 private:
  bool holds(Index /*piece*/, const Triple& z) const override {
    return z[1] > 0 ? z[1] * std::exp(z[0] / z[1]) <= z[2] : z[1] == 0 && z[0] <= 0 && z[2] >= 0;
  }

  TripleResidual split(Index /*piece*/, const Triple& z) const override {
    const double u = z[0];
    const double v = z[1];
    const double w = z[2];
    if (u <= 0 && v <= 0) return TripleResidual::by_entries(z, {0, 1, w < 0 ? 1.0 : 0.0});
    if (u > 0 && w < 0 && u * std::exp(v / u - 1) <= -w) {
      return TripleResidual::by_entries(z, Triple::Ones());
    }
    const double p = ray_of(u, v, w);
    const double decay = std::exp(-std::abs(p));
    const Triple ray = (p < 0 ? Triple(p, 1, decay) : Triple(p * decay, decay, 1)).normalized();
    const Triple normal =
        (p < 0 ? Triple(decay, (1 - p) * decay, -1) : Triple(1, 1 - p, -decay)).normalized();
    const Triple outside = std::max(z.dot(normal), 0.0) * normal;
    const Triple across = ray.cross(normal);
    const double nearest_v = std::max(z.dot(ray), 0.0) * ray[1];
    return TripleResidual::on_surface(outside, normal, across,
                                      outside[0] * square(across[0] - p * across[1]) / nearest_v);
  }

  double shift(Index /*piece*/, const Triple& z) const override {
    return exponential_shift(z[0], z[1], z[2], 1);
  }
  // (u, v, w) is in the dual cone just if (u - v, -u, w) is in the cone.
  double dual_shift(Index /*piece*/, const Triple& z) const override {
    return exponential_shift(z[0] - z[1], -z[0], z[2], 2);
  }
};

SetTraits exponential_traits(const Set& /*set*/) {
  return {.shape = SetShape::exponential,
          .convex_for = ConvexFor::affine_rows,
          .bytes_per_row = 24,
          .piece_rows = 3,
          .make_pieces = construct<ExponentialCones>};
}

void check_exponential(const Set& /*set*/, Index rows, const std::string& place) {
  check_triples(rows, place);
}

const SetKind kExponential({.name = "exponential", .version = 2},
                           {exponential_traits, check_exponential});

}  // namespace
}  // namespace sesqm
