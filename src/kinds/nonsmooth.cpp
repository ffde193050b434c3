#include "kinds/nonsmooth.h"

#include <algorithm>

#include "kinds/concave/concave.h"

namespace sesqm {
namespace {

const ConcaveKind kNoConcavePart({kNoKind}, {[](const Problem& problem, const Groups&) {
                                   return problem.concave.function;
                                 }});

MakeConvexPart* convex_part_maker(const Regularizer& p1) {
  if (p1.oracle.prox) return make_prox_oracle;
  return RegularizerKind::named(p1.weight == 0 ? kNoKind : p1.kind).make;
}

}  // namespace

Nonsmooth::Nonsmooth(const Problem& problem)
    : groups_(problem.variables, problem.groups),
      domain_(DomainKind::named(problem.domain.kind).make(problem, groups_)),
      convex_(convex_part_maker(problem.regularizer)(problem, groups_, *domain_)),
      concave_(ConcaveKind::named(problem.concave.kind).make(problem, groups_)),
      plain_box_(domain_->coupling() == Coupling::none && !problem.regularizer.oracle.prox &&
                 problem.regularizer.weight == 0) {}

double Nonsmooth::concave_value(const Vector& x, Vector& subgradient) const {
  subgradient.setZero(x.size());
  return concave_ ? concave_(x, subgradient) : 0.0;
}

void Nonsmooth::prox(Chunk chunk, Vector& z, const Vector& steps,
                     ProxDerivative* derivative) const {
  const bool grouped =
      convex_->coupling() == Coupling::groups || domain_->coupling() == Coupling::groups;
  if (derivative != nullptr) derivative->set_identity(grouped ? &groups_ : nullptr, z.size());
  convex_->prox_chunk(chunk, z, steps, derivative);
}

void Nonsmooth::even_out(Vector& steps) const {
  const Coupling coupling = this->coupling();
  if (coupling == Coupling::all) steps.setConstant(std::exp(steps.array().log().mean()));
  if (coupling != Coupling::groups) return;
  for (Index group = 0; group < groups_.count(); ++group) {
    const auto members = groups_.members(group);
    double logs = 0;
    for (const int j : members) logs += std::log(steps[j]);
    const double mean = std::exp(logs / static_cast<double>(members.size()));
    for (const int j : members) steps[j] = mean;
  }
}

void Nonsmooth::pool(Vector& sizes) const {
  const Coupling coupling = this->coupling();
  if (coupling == Coupling::all) sizes.setConstant(sizes.maxCoeff());
  for (Index group = 0; coupling == Coupling::groups && group < groups_.count(); ++group) {
    double largest = sizes[groups_.members(group).front()];
    for (const int j : groups_.members(group)) largest = std::max(largest, sizes[j]);
    for (const int j : groups_.members(group)) sizes[j] = largest;
  }
}

}  // namespace sesqm
