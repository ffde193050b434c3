#include "methods/starts/basin_search.h"

#include <algorithm>

namespace sesqm {
namespace {

struct BasinConstants {
  /// For each start. Many more would send every start to the same few basins.
  int count = 10;
  /// Enough to tell a deep basin from a shallow one, though not to reach its floor.
  int steps = 20;
  double momentum = 0.7;
  /// As parts of the size of a descent's first point: its first step, and how far it may go.
  double first_step = 0.1;
  double reach = 3;
  /// Ends are alike if they differ by this part of the fall.
  double alike = 1e-2;
};
constexpr BasinConstants kBasin;

/// Prox-gradient steps with momentum, as long as the steepest change of the gradient allows.
class ShortDescent {
 public:
  ShortDescent(const Workspace& workspace, const Scaling& scaling, const Vector& start)
      : work_(workspace), scaling_(scaling), x_(start) {
    evaluate(start);
    first_objective_ = ahead_.objective();
  }

  /// False if it runs off, or meets a function that is not finite.
  bool descend() {
    const Vector& scales = scaling_.scales();
    const double size = scaling_.norm(x_);
    double bend = 0;
    double length = kBasin.first_step * size / ahead_.gradient.cwiseProduct(scales).norm();
    for (int done = 0; done < kBasin.steps && std::isnormal(length); ++done) {
      const Vector steps = length * scales.cwiseAbs2();
      Vector next = ahead_.x - steps.cwiseProduct(ahead_.gradient);
      work_.nonsmooth.prox(next, steps);
      const Iterate last = ahead_;
      evaluate(next + kBasin.momentum * (next - x_));
      x_ = std::move(next);
      if (!(scaling_.norm(x_) <= kBasin.reach * size) || !ahead_.is_finite()) return false;
      const double change = (ahead_.gradient - last.gradient).cwiseProduct(scales).norm();
      if (change > 0) bend = std::max(bend, change / scaling_.norm(ahead_.x - last.x));
      if (bend > 0) length = 1 / bend;
    }
    evaluate(x_);
    return ahead_.is_finite();
  }

  const Vector& x() const { return x_; }
  double objective() const { return ahead_.objective(); }
  double fall() const { return first_objective_ - objective(); }

 private:
  void evaluate(const Vector& x) {
    ahead_.x = x;
    const Evaluation& at = work_.evaluator.objective(x);
    ahead_.at.objective = at.objective;
    ahead_.at.objective_gradient = at.objective_gradient;
    ahead_.at.pullback.setZero(x.size());
    ahead_.complete(work_.nonsmooth);
  }

  const Workspace& work_;
  const Scaling& scaling_;
  Vector x_;
  Iterate ahead_;  ///< where the momentum leads from x
  double first_objective_ = 0;
};

}  // namespace

bool basin_search_pays(const Workspace& workspace) {
  const Overview& overview = workspace.evaluator.overview();
  return overview.expands && !workspace.has_oracles &&
         kBasin.count * kBasin.steps * overview.objective_bytes < overview.bytes;
}

std::optional<Vector> find_deep_basin(const Workspace& workspace, const Scaling& scaling,
                                      const std::function<Vector()>& draw) {
  std::optional<ShortDescent> best;
  double highest = -kInfinity;
  for (int count = 0; count < kBasin.count; ++count) {
    ShortDescent descent(workspace, scaling, draw());
    if (!descent.descend()) return std::nullopt;
    highest = std::max(highest, descent.objective());
    if (!best || descent.objective() < best->objective()) best.emplace(std::move(descent));
  }
  if (!best || highest - best->objective() <= kBasin.alike * best->fall()) return std::nullopt;
  return best->x();
}

}  // namespace sesqm
