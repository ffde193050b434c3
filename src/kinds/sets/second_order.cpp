// The first row is at least the 2-norm of the rest; h is that norm less the head.
#include <array>

#include "kinds/sets/piece_sets.h"

namespace sesqm {
namespace {

/// A point as the cone sees it. Its two spectral values are -head + norm and -head - norm.
struct ConeSpectrum {
  double head = 0;
  double norm = 0;  ///< of the rest

  /// A vector whose rest is `of_z` times that of z, plus `of_v` times that of v.
  struct Image {
    double head;
    double of_z;
    double of_v = 0;
  };

  double h() const { return norm - head; }
  double outer(double level) const { return std::max(norm - head - level, 0.0); }
  double inner(double level) const { return std::max(-norm - head - level, 0.0); }
  double squares(double level) const { return (square(outer(level)) + square(inner(level))) / 2; }

  Excess excess(double level) const {
    Excess total;
    total.add_above(level, norm - head, 0.5);
    total.add_above(level, -norm - head, 0.5);
    return total;
  }

  Image residual(double level) const {
    return {-(outer(level) + inner(level)) / 2, inner(level) > 0 ? 1.0
                                                : norm > 0       ? outer(level) / (2 * norm)
                                                                 : 0.0};
  }

  /// Along a v with that head, and whose rest has that product with the rest of z.
  Image derivative(double head_of_v, double product) const {
    if (norm <= head) return {0, 0, 0};
    if (norm <= -head) return {head_of_v, 0, 1};
    const double radial = product / norm;
    const double ratio = (norm - head) / (2 * norm);
    return {(head_of_v - radial) / 2, ((radial - head_of_v) / 2 - ratio * radial) / norm, ratio};
  }
};

class SecondOrderCone final : public CoupledSet {
 public:
  using CoupledSet::CoupledSet;

  double analyse(const Vector& z) override {
    const auto [head, squares] = head_and_product(z, z);
    point_ = {head, std::sqrt(squares)};
    return point_.h();
  }

  Excess excess(const Vector& /*z*/, double level) override { return point_.excess(level); }

  double residual(const Vector& z, double level, Vector& gradient) override {
    const ConeSpectrum::Image image = point_.residual(level);
    gradient = image.of_z * z;
    if (spread().holds_first) gradient[0] = image.head;
    return point_.squares(level);
  }

  void differentiate(const Vector& z, Vector& v) override {
    const auto [head, product] = head_and_product(v, z);
    const ConeSpectrum::Image image = point_.derivative(head, product);
    v = image.of_v * v + image.of_z * z;
    if (spread().holds_first) v[0] = image.head;
  }

  double wrong_sign(const Vector& /*c*/, const Vector& y) override {
    analyse(y);
    return point_.norm + point_.head;
  }

  double steepness() const override { return 2; }

 private:
  /// a's head, and the product of the rests of a and b.
  std::array<double, 2> head_and_product(const Vector& a, const Vector& b) const {
    const Index rest = a.size() - (spread().holds_first ? 1 : 0);
    std::array sums = {spread().holds_first ? a[0] : 0.0, a.tail(rest).dot(b.tail(rest))};
    spread().sum(sums);
    return sums;
  }

  ConeSpectrum point_;
};

class SecondOrderCones final : public PieceSets {
 public:
  using PieceSets::PieceSets;

  double h(Index /*piece*/, In c) override { return spectrum_of(c).h(); }
  Excess excess(Index /*piece*/, In z, double level) override {
    return spectrum_of(z).excess(level);
  }

  double residual(Index /*piece*/, In z, double level, double /*cap*/, Out gradient) override {
    const ConeSpectrum point = spectrum_of(z);
    const ConeSpectrum::Image image = point.residual(level);
    gradient[0] = image.head;
    for (size_t i = 1; i < z.size(); ++i) gradient[i] = image.of_z * z[i];
    return point.squares(level);
  }

  void differentiate(Index /*piece*/, In z, double /*cap*/, Out v) override {
    const ConeSpectrum::Image image =
        spectrum_of(z).derivative(v[0], dot(z.subspan(1), v.subspan(1)));
    v[0] = image.head;
    for (size_t i = 1; i < z.size(); ++i) v[i] = image.of_v * v[i] + image.of_z * z[i];
  }

  double wrong_sign(Index /*piece*/, In y) override { return spectrum_of(y).norm + y[0]; }
  double steepness() const override { return 2; }

 private:
  static ConeSpectrum spectrum_of(In z) {
    return {z[0], std::sqrt(dot(z.subspan(1), z.subspan(1)))};
  }
};

SetTraits second_order_traits(const Set& /*set*/) {
  return {.shape = SetShape::second_order,
          .convex_for = ConvexFor::affine_rows,
          .make = construct<SecondOrderCone>,
          .can_spread = true,
          .make_pieces = construct<SecondOrderCones>};
}

const SetKind kSecondOrder({"second_order", {}, {"sizes"}}, {second_order_traits});

}  // namespace
}  // namespace sesqm
