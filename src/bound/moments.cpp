#include "bound/moments.h"

#include <random>

#include "linalg/dense.h"

namespace sesqm::bound {
namespace {

/// Of variables in one clique, and -1.
Eigen::MatrixXd second_moments(const Moments& moments, const std::vector<int>& members) {
  const Index side = std::ssize(members);
  return Eigen::MatrixXd::NullaryExpr(side, side, [&](Index i, Index j) {
    return moments.at(times(monomial_of(members[i]), monomial_of(members[j])));
  });
}

/// Keeps the cuts of the lowest values. One that comes from two cliques is kept once.
class WorstCuts {
 public:
  explicit WorstCuts(Index most) : most_(most) {}

  void offer(double value, const Cut& cut) {
    if (!(value < threshold_)) return;
    kept_.emplace(std::pair(value, cut.variables), cut);
    if (std::ssize(kept_) <= most_) return;
    threshold_ = kept_.rbegin()->first.first;
    kept_.erase(std::prev(kept_.end()));
  }

  /// The very worst crowd on a few pairs and say much the same, so each pair gets only a few.
  std::vector<Cut> spread_out(Index most) const {
    constexpr int kMostOnPair = 2;
    std::map<std::pair<int, int>, int> uses;
    std::vector<Cut> cuts;
    for (const auto& [key, cut] : kept_) {
      const auto [a, b, c] = cut.variables;
      const std::array counts = {&uses[{a, b}], &uses[{a, c}], &uses[{b, c}]};
      const auto is_crowded = [](const int* count) { return *count >= kMostOnPair; };
      if (a >= 0 && std::ranges::any_of(counts, is_crowded)) continue;
      for (int* count : counts) ++*count;
      cuts.push_back(cut);
      if (std::ssize(cuts) == most) break;
    }
    return cuts;
  }

 private:
  Index most_;
  double threshold_ = -1e-4;
  std::map<std::pair<double, std::array<int, 3>>, Cut> kept_;
};

}  // namespace

std::vector<Cut> violated_cuts(const Relaxation& relaxation, const Moments& moments, Index most) {
  constexpr Index kCandidatesForEach = 20;
  if (most <= 0) return {};
  WorstCuts worst(kCandidatesForEach * most);
  for (const Clique& clique : relaxation.cliques) {
    std::vector<int> members = {-1};
    std::ranges::copy_if(clique, std::back_inserter(members),
                         [&](int j) { return relaxation.box[j].is_finite(); });
    const Index side = std::ssize(members);
    Vector shrink = Vector::Ones(side);
    for (Index i = 1; i < side; ++i) shrink[i] /= relaxation.box[members[i]].magnitude();
    const Eigen::MatrixXd m =
        shrink.asDiagonal() * second_moments(moments, members) * shrink.asDiagonal();
    for (Index a = 0; a < side; ++a) {
      for (Index b = a + 1; b < side; ++b) {
        for (Index c = b + 1; c < side; ++c) {
          for (const int s : {-1, 1}) {
            const double rest = m(c, a) + s * m(c, b);
            worst.offer(1 + s * m(b, a) - std::abs(rest),
                        {{members[a], members[b], members[c]}, {1, s, rest > 0 ? -1 : 1}});
          }
        }
      }
    }
  }
  return worst.spread_out(most);
}

std::vector<Vector> rounded_points(const Relaxation& relaxation, const Moments& moments,
                                   Index count, std::uint64_t seed) {
  Vector mean = Vector::Zero(relaxation.scale.size());
  for (const auto& [monomial, value] : moments) {
    if (degree_of(monomial) == 1) mean[monomial[0]] = value;
  }
  std::vector<Vector> points(count, mean);
  std::mt19937_64 bits(seed);
  std::normal_distribution<double> normal;
  SymmetricEigen eigen;
  for (const Clique& clique : relaxation.cliques) {
    const Vector own = mean(clique);
    Eigen::MatrixXd axes = second_moments(moments, clique) - own * own.transpose();
    Vector variances;
    eigen.decompose(axes, variances);
    const auto draw = [&](double variance) { return std::sqrt(variance) * normal(bits); };
    for (Index k = 1; k < count; ++k)
      points[k](clique) = own + axes * Vector(variances.cwiseMax(0).unaryExpr(draw));
  }
  for (Vector& point : points) point = relaxation.centre + relaxation.scale.cwiseProduct(point);
  std::erase_if(points, [](const Vector& point) { return !point.allFinite(); });
  return points;
}

}  // namespace sesqm::bound
