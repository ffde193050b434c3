#include "methods/starts/bifurcation.h"

namespace sesqm {
namespace {

constexpr int kBifurcationSteps = 60;

}  // namespace

bool suits_bifurcation(const Workspace& workspace) {
  const DomainSet& domain = workspace.nonsmooth.domain();
  return workspace.evaluator.overview().rows == 0 && all_finite(domain.lower()) &&
         all_finite(domain.upper());
}

double bifurcation_work(const Overview& overview) {
  constexpr double kWorkPerVariable = 1000;
  return kBifurcationSteps * (overview.sweep_work + kWorkPerVariable * overview.variables);
}

Vector bifurcate(const Workspace& workspace, Vector x, std::mt19937_64& bits) {
  // A typical step in half widths of the box, and the pull at a wall over the typical force. Each
  // run draws its own, since no choice suits all problems.
  const double length = std::uniform_real_distribution(0.6, 1.5)(bits);
  const double first_pull = std::uniform_real_distribution(1.0, 2.0)(bits);
  const Nonsmooth& nonsmooth = workspace.nonsmooth;
  const Vector centre = (nonsmooth.domain().lower() + nonsmooth.domain().upper()) / 2;
  const Vector widths = nonsmooth.domain().upper() - centre;
  Vector metric = (widths.array() > 0).select(widths.cwiseAbs2(), 1);
  nonsmooth.even_out(metric);
  Vector velocity = Vector::Zero(x.size());
  Vector best = x;
  double lowest = kInfinity;
  Iterate at;
  for (int done = 0; done < kBifurcationSteps; ++done) {
    at.x = x;
    at.at = workspace.evaluator.objective(x);
    at.at.pullback.setZero(x.size());
    at.complete(nonsmooth);
    const double force = at.gradient.cwiseProduct(widths).norm() / std::sqrt(x.size());
    if (at.objective() < lowest) std::tie(lowest, best) = std::pair(at.objective(), x);
    if (!std::isnormal(force)) break;
    const Vector steps = length / force * metric;
    const double pull = length * first_pull * (1 - static_cast<double>(done) / kBifurcationSteps);
    x += velocity - steps.cwiseProduct(at.gradient) - pull * (at.x - centre);
    nonsmooth.prox(x, steps);
    velocity = x - at.x;
  }
  return best;
}

}  // namespace sesqm
