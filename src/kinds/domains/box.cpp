#include "kinds/checked_read.h"
#include "kinds/domains/domain.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

class BoxDomain final : public DomainSet {
 public:
  BoxDomain(Vector lower, Vector upper)
      : DomainSet(std::move(lower), std::move(upper)),
        bounded_(this->lower().maxCoeff() > -kInfinity || this->upper().minCoeff() < kInfinity) {}

  void project(Vector& x, ProxDerivative* derivative) const override {
    project_chunk({0, x.size()}, x, derivative);
  }

  void project_chunk(Chunk chunk, Vector& x, ProxDerivative* derivative) const override {
    if (!bounded_) return;
    const auto low = chunk.of(lower());
    const auto high = chunk.of(upper());
    if (derivative != nullptr) {
      derivative->diagonal.array() *= one_if_positive((x - low).cwiseMin(high - x).array());
    }
    x = x.cwiseMax(low).cwiseMin(high);
  }

  Coupling coupling() const override { return Coupling::none; }

 private:
  bool bounded_;
};

std::unique_ptr<DomainSet> make_box(const Problem& problem, const Groups& /*groups*/) {
  const auto side = [&](const Array& given, double absent) -> Vector {
    return given ? given.to_vector() : Vector::Constant(problem.variables, absent);
  };
  return std::make_unique<BoxDomain>(side(problem.domain.lower, -kInfinity),
                                     side(problem.domain.upper, kInfinity));
}

void check_box(const Domain& box) { require_ordered(box.lower, box.upper, "domain"); }

const DomainKind kBox({"box", {}, {"lower", "upper"}},
                      {make_box, DomainShape::box, true, check_box});
const DomainKind kNoDomain({kNoKind}, {make_box, DomainShape::box, true});

}  // namespace

void set_bounds(Domain& domain, Array lower, Array upper) {
  if (domain.kind == kNoKind && (lower || upper)) domain.kind = kBox.name;
  if (lower) domain.lower = std::move(lower);
  if (upper) domain.upper = std::move(upper);
}

}  // namespace sesqm
