#include "methods/interior_point/central_start.h"

#include <algorithm>

namespace sesqm::interior {
namespace {

std::optional<PrimalDual> solve_least_squares(Program& program, NewtonSystem& system) {
  constexpr double kLoosely = 1e-6;
  const Values& first = program.first_values();
  const Vector zero = Vector::Zero(program.variables());
  const Vector& from = program.is_quadratic() ? zero : program.start();
  // A far bound is no place to aim for, so it gets little weight.
  const Vector far = (system.in_orthant().array() * first.rows.array()).max(1.0);
  const PrimalDual weights{from, system.unit().cwiseProduct(far), system.unit().cwiseQuotient(far)};
  system.scale(weights);
  if (!program.is_quadratic()) {
    Values unused;
    program.evaluate(from, unused);
    const bool has_grown = program.update_jacobian();
    if (program.update_hessian(weights.z) || has_grown) system.analyse();
  }
  if (!system.factor({kLoosely, kLoosely})) return std::nullopt;
  const Vector none = Vector::Zero(program.rows());
  PrimalDual primal;
  PrimalDual dual;
  system.solve({zero, first.rows, none}, {kLoosely, kLoosely}, primal);
  system.solve({first.gradient + program.curve(primal.v), none, none}, {kLoosely, kLoosely}, dual);
  return PrimalDual{from + primal.v, std::move(primal.s), std::move(dual.z)};
}

/// Along the unit: first into the cones, and then so far as to even out the products.
bool shift_inside(const Program& program, NewtonSystem& system, PrimalDual& at) {
  constexpr double kLeastShift = 0.1;
  constexpr int kMostDoublings = 60;
  // The cones that are not symmetric allow only points near their central ray.
  const double overshoot = system.is_symmetric() ? 1.5 : 10;
  const Vector& unit = system.unit();
  const PrimalDual centre{at.v, unit, unit};
  system.scale(centre);
  if (system.degree() == 0) return true;
  const Reach reach = system.reach(centre, at);
  at.s += std::max(overshoot / reach.primal, kLeastShift) * unit;
  at.z += std::max(overshoot / reach.dual, kLeastShift) * unit;
  const double products = program.dot_rows(at.s, at.z);
  const double s_shift = products / (2 * program.dot_rows(unit, at.z));
  const double z_shift = products / (2 * program.dot_rows(unit, at.s));
  for (int doublings = 0; doublings < kMostDoublings; ++doublings) {
    at.s += std::ldexp(s_shift, doublings) * unit;
    at.z += std::ldexp(z_shift, doublings) * unit;
    if (system.scale(at)) return true;
  }
  return false;
}

}  // namespace

std::optional<PrimalDual> find_central_start(Program& program, NewtonSystem& system) {
  std::optional<PrimalDual> start = solve_least_squares(program, system);
  return start && shift_inside(program, system, *start) ? start : std::nullopt;
}

}  // namespace sesqm::interior
