#include "api/outcome.h"

#include "api/leading.h"
#include "methods/incumbent.h"
#include "methods/monitor.h"

namespace sesqm {
namespace {

void broadcast_factors(std::map<std::string, Eigen::MatrixXd>& factors, const Team& team) {
  auto own = factors.begin();
  for (auto left = std::lround(team.max(static_cast<double>(factors.size()))); left > 0; --left) {
    std::string name = team.leads() ? own++->first : "";
    team.broadcast(name);
    Eigen::MatrixXd& factor = factors[name];
    factor.resize(std::lround(team.max(factor.rows())), std::lround(team.max(factor.cols())));
    team.broadcast({factor.data(), static_cast<size_t>(factor.size())});
  }
}

}  // namespace

void broadcast_outcome(Result& result, const Team& team) {
  team.broadcast(result.message);
  for (std::vector<std::string>* lines : {&result.warnings, &result.choices}) {
    lines->resize(static_cast<size_t>(team.max(static_cast<double>(lines->size()))));
    for (std::string& line : *lines) team.broadcast(line);
  }
  broadcast_factors(result.factors, team);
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
