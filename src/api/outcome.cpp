#include "api/outcome.h"

#include "api/leading.h"
#include "methods/method.h"

namespace sesqm {

void broadcast_outcome(Result& result, const Team& team) {
  team.broadcast(result.message);
  result.warnings.resize(
      static_cast<size_t>(team.max(static_cast<double>(result.warnings.size()))));
  for (std::string& warning : result.warnings) team.broadcast(warning);
  broadcast_from_leader(team, [&](const Archive& archive) {
    archive("status", result.status);
    archive("x", result.x);
    archive("iterations", result.iterations);
    archive("evaluations", result.evaluations);
    archive("hessian_products", result.hessian_products);
    archive("starts", result.starts);
    archive("solve_seconds", result.solve_seconds);
    archive("ray", result.ray);
    archive("convex", result.convex);
    archive("steps", result.steps);
    persist_certificate(archive.in("certificate"), result.certificate);
    persist_history(archive.in("history"), result.history);
  });
}

}  // namespace sesqm
