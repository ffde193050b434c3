#include "methods/residuals.h"

#include <algorithm>

namespace sesqm {

double least_primal_residual(const Iterate& iterate) {
  return feasibility_of(iterate.at.violation, iterate.x.norm());
}

Residuals residuals_of(const Iterate& iterate, const Scaling& scaling, Judge& judge) {
  const Certificate figures = judge.certificate(iterate);
  const Vector& scales = scaling.scales();
  const double length = std::min(1.0, scaling.size(iterate.x));
  const double force = scaling.force_at(iterate);
  // A step that is short beside G keeps a bound from hiding how large G is.
  const double step = length / std::max(force, scaling.steepness(iterate.gradient));
  double longest_move = 0;
  // What the leftover gradient is worth in the objective, which matters where x is large.
  double gap = 0;
  Vector steps;
  judge.subject().nonsmooth.each_chunk([&](Chunk chunk) {
    steps = step * chunk.of(scales).cwiseAbs2();
    const Vector& move = judge.move(iterate, chunk, steps);
    longest_move = worse(longest_move, scaling.extent(chunk, move));
    gap += move.cwiseQuotient(steps).cwiseAbs().dot(chunk.of(iterate.x).cwiseAbs());
  });
  const double stationarity = longest_move / (step * force);
  const double worth = std::max(std::abs(iterate.objective()), force * length);
  const double reach = std::clamp(scaling.norm(iterate.x), length, 100.0);
  // At the origin, a small residual may mean small units, so only one near rounding will do.
  const double doubt = scaling.has_length() ? 1 : 1e8;
  const double feasibility = doubt * iterate.at.scaled_violation / reach;
  const double complementarity = iterate.at.slack / worth;
  return {figures, worse(figures.feasibility, feasibility),
          worse(figures.complementarity, complementarity),
          worse(figures.stationarity, worse(doubt * stationarity, 0.1 * gap / worth)),
          worse(feasibility, complementarity)};
}

}  // namespace sesqm
