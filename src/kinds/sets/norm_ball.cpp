// The 1-, 2- or inf-norm of c is at most a radius; h is the norm less the radius.
#include <fmt/format.h>

#include <array>

#include "kinds/checked_read.h"
#include "kinds/sets/piece_sets.h"

namespace sesqm {
namespace {

class NormBall : public CoupledSet {
 public:
  using CoupledSet::CoupledSet;

  double pairing(const Vector& c, const Vector& y) override {
    const double support = radius() * dual_norm(y);
    return spread().sum_of(c.dot(y)) - support;
  }
  double lowest_level() const override { return -radius(); }

 protected:
  double radius() const { return set().radius; }
};

/// The threshold by which the entries of a vector must shrink to reach a given 1-norm.
struct Shrinkage {
  double threshold = 0;
  double survivors = 0;
  double survivors_sum = 0;

  /// Michelot's iteration: the threshold only rises, and needs a sum and a count in each round.
  void find(const Vector& z, double norm, double wanted, const Spread& spread) {
    survivors_sum = norm;
    survivors = static_cast<double>(spread.rows);
    while (true) {
      threshold = std::max((survivors_sum - wanted) / survivors, 0.0);
      std::array sums = {0.0, 0.0};
      for (const double entry : z) {
        if (std::abs(entry) < threshold) continue;
        sums[0] += std::abs(entry);
        sums[1] += 1;
      }
      spread.sum(sums);
      if (sums[1] == 0 || sums[1] >= survivors) return;
      survivors_sum = sums[0];
      survivors = sums[1];
    }
  }

  /// How fast the threshold rises as z moves along v.
  double rise(const Vector& z, const Vector& v, const Spread& spread) const {
    const auto survives = z.array().abs() >= threshold;
    return spread.sum_of(survives.select(z.array().sign() * v.array(), 0.0).sum()) / survivors;
  }
};

/// A projection shrinks every entry by one threshold.
class L1Ball final : public NormBall {
 public:
  using NormBall::NormBall;

  double analyse(const Vector& z) override {
    norm_ = spread().sum_of(z.lpNorm<1>());
    return norm_ - radius();
  }

  Excess excess(const Vector& z, double level) override {
    if (!(norm_ - radius() >= level)) return {};
    shrinkage_.find(z, norm_, radius() + level, spread());
    return {(shrinkage_.survivors_sum - radius()) / shrinkage_.survivors, 1 / shrinkage_.survivors};
  }

  double residual(const Vector& z, double level, Vector& gradient) override {
    shrinkage_.threshold = 0;
    if (norm_ - radius() > level) shrinkage_.find(z, norm_, radius() + level, spread());
    const double threshold = std::min(shrinkage_.threshold, cap());
    gradient = z.cwiseMax(-threshold).cwiseMin(threshold);
    const double squares = spread().sum_of(gradient.squaredNorm());
    if (!is_capped()) return squares;
    return squares + 2 * cap() * (spread().sum_of((z - gradient).lpNorm<1>()) - radius());
  }

  std::optional<DiagonalPlusLowRank> derivative(const Vector& z, double most) const override {
    const double threshold = std::min(shrinkage_.threshold, cap());
    DiagonalPlusLowRank matrix{(z.array().abs() < threshold).cast<double>(), {}};
    if (!is_capped() && radius() == 0) {
      matrix.diagonal.setOnes();
    } else if (!is_capped() && norm_ > radius()) {
      matrix.outers.emplace_back(1 / shrinkage_.survivors,
                                 (1 - matrix.diagonal.array()) * z.array().sign());
    }
    matrix.diagonal = sample_of(std::move(matrix.diagonal), most);
    return matrix;
  }

  double dual_norm(const Vector& y) const override { return spread().max_of(largest_magnitude(y)); }
  double steepness() const override { return static_cast<double>(spread().rows); }
  double summands() const override { return steepness(); }

 private:
  bool is_capped() const { return shrinkage_.threshold >= cap(); }

  double norm_ = 0;
  Shrinkage shrinkage_;
};

/// The residual of the 2-ball is a multiple of z, which depends on the norm alone.
struct Radial {
  double norm;
  double radius;
  double cap;

  double distance() const { return std::max(norm - radius, 0.0); }
  double length() const { return std::min(distance(), cap); }
  double ratio() const { return norm > 0 ? length() / norm : 0.0; }
  double squares() const { return length() * (2 * distance() - length()); }
  /// The derivative is diagonal() + outer() z z'.
  double diagonal() const { return radius == 0 && norm < cap ? 1 : ratio(); }
  double outer() const {
    if (norm <= radius || (radius == 0 && norm < cap)) return 0;
    return (distance() < cap ? radius : -cap) / norm / square(norm);
  }
};

class L2Ball final : public NormBall {
 public:
  using NormBall::NormBall;

  double analyse(const Vector& z) override {
    norm_ = dual_norm(z);
    return norm_ - radius();
  }

  Excess excess(const Vector& /*z*/, double level) override {
    Excess total;
    total.add_above(level, norm_ - radius());
    return total;
  }

  double residual(const Vector& z, double level, Vector& gradient) override {
    const Radial radial{norm_, radius() + level, cap()};
    gradient = radial.ratio() * z;
    return radial.squares();
  }

  void differentiate(const Vector& z, Vector& v) override {
    const Radial radial{norm_, radius(), cap()};
    const double along = radial.outer() != 0 ? radial.outer() * spread().sum_of(z.dot(v)) : 0;
    v = radial.diagonal() * v + along * z;
  }

  double dual_norm(const Vector& y) const override {
    return std::sqrt(spread().sum_of(y.squaredNorm()));
  }

 private:
  double norm_ = 0;
};

class L2Balls final : public PieceSets {
 public:
  explicit L2Balls(const HeldPieces& held) : PieceSets(held), radius_(held.set.radius) {}

  double h(Index piece, In c) override { return dual_norm(piece, c) - radius_; }

  Excess excess(Index piece, In z, double level) override {
    Excess total;
    total.add_above(level, h(piece, z));
    return total;
  }

  double residual(Index piece, In z, double level, double cap, Out gradient) override {
    const Radial radial{dual_norm(piece, z), radius_ + level, cap};
    const double ratio = radial.ratio();
    for (size_t i = 0; i < z.size(); ++i) gradient[i] = ratio * z[i];
    return radial.squares();
  }

  void differentiate(Index piece, In z, double cap, Out v) override {
    const Radial radial{dual_norm(piece, z), radius_, cap};
    const double diagonal = radial.diagonal();
    const double along = radial.outer() * dot(z, v);
    for (size_t i = 0; i < z.size(); ++i) v[i] = diagonal * v[i] + along * z[i];
  }

  double dual_norm(Index /*piece*/, In y) override { return std::sqrt(dot(y, y)); }
  double lowest_level() const override { return -radius_; }

 private:
  double radius_;
};

/// Without a price its rows stand alone. A price caps the 1-norm of the residual, which ties them.
class MaxBall final : public NormBall {
 public:
  using NormBall::NormBall;

  double analyse(const Vector& z) override {
    return spread().max_of(largest_magnitude(z)) - radius();
  }

  Excess excess(const Vector& z, double level) override {
    Excess own;
    for (const double entry : z) own.add_above(level, std::abs(entry) - radius());
    return {spread().sum_of(own.intercept), spread().sum_of(own.slope)};
  }

  double residual(const Vector& z, double level, Vector& gradient) override {
    const double bound = radius() + level;
    gradient = z - z.cwiseMax(-bound).cwiseMin(bound);
    capped_ = dual_norm(gradient) > cap();
    if (!capped_) return spread().sum_of(gradient.squaredNorm());
    shrinkage_.find(z, dual_norm(z), cap(), spread());
    gradient = z - z.cwiseMax(-shrinkage_.threshold).cwiseMin(shrinkage_.threshold);
    return spread().sum_of(gradient.squaredNorm()) + 2 * cap() * (shrinkage_.threshold - bound);
  }

  void differentiate(const Vector& z, Vector& v) override {
    if (capped_) v -= shrinkage_.rise(z, v, spread()) * z.cwiseSign();
    v = (z.array().abs() >= (capped_ ? shrinkage_.threshold : radius())).select(v, 0.0);
  }

  double dual_norm(const Vector& y) const override { return spread().sum_of(y.lpNorm<1>()); }

 private:
  bool capped_ = false;
  Shrinkage shrinkage_;
};

SetTraits norm_ball_traits(const Set& set) {
  constexpr ConvexFor kRows = ConvexFor::affine_rows;
  if (set.norm == 1) return {SetShape::one_norm_ball, kRows, construct<L1Ball>, true};
  if (set.norm == 2) {
    SetTraits traits{SetShape::two_norm_ball, kRows, construct<L2Ball>, true};
    traits.make_pieces = construct<L2Balls>;
    return traits;
  }
  if (set.price) return {SetShape::max_norm_ball, kRows, construct<MaxBall>, true};
  return {SetShape::interval, kRows, nullptr, true, {-set.radius, set.radius, -set.radius}};
}

void check_ball(const Set& set, Index /*rows*/, const std::string& place) {
  demand(set.norm == 1 || set.norm == 2 || set.norm == kInfinity, place + "@norm",
         fmt::format("is {}; it must be 1, 2 or inf", set.norm));
  if (set.price.size() == 1) return;
  require_length(set.price, place + "/price", set.sizes ? set.sizes.size() : 1,
                 "piece, or one for all");
}

const SetKind kNormBall({"norm_ball", {"radius"}, {"norm", "sizes", "price"}},
                        {norm_ball_traits, check_ball});

}  // namespace
}  // namespace sesqm
