#include <algorithm>

#include "methods/interior_point/cone.h"

namespace sesqm::interior {
namespace {

/// Equalities: s stays zero, and z is free.
class ZeroCone final : public Cone {
 public:
  using Cone::Cone;

  double degree() const override { return 0; }
  void set_unit(Vector& /*unit*/) const override {}
  bool scale(const PrimalDual& /*at*/) override { return true; }
  void aim(const PrimalDual& /*at*/, double /*mu*/, const PrimalDual* /*predicted*/,
           Vector& t) override {
    part(t).setZero();
  }
  void weigh(const Vector& /*dz*/, Vector& product) override { part(product).setZero(); }
  void shorten(const PrimalDual& /*at*/, const PrimalDual& /*direction*/,
               Reach& /*reach*/) override {}

  void list_pattern(Index offset, SystemPattern& pattern) override {
    for (Index i = 0; i < rows().size; ++i) pattern.unknowns[offset + rows().first + i].weak = true;
  }
  void list_values(Index offset, Vector& diagonal, std::vector<double>& /*entries*/) override {
    diagonal.segment(offset + rows().first, rows().size).setZero();
  }
};

class Orthant final : public Cone {
 public:
  using Cone::Cone;

  double degree() const override { return static_cast<double>(rows().size); }
  void set_unit(Vector& unit) const override { part(unit).setOnes(); }

  bool scale(const PrimalDual& at) override {
    weights_ = part(at.s).cwiseQuotient(part(at.z));
    return (weights_.array() > 0 && part(at.z).array() > 0).all();
  }

  void aim(const PrimalDual& at, double mu, const PrimalDual* predicted, Vector& t) override {
    part(t).setConstant(mu);
    if (predicted != nullptr) part(t) -= part(predicted->s).cwiseProduct(part(predicted->z));
    part(t) = part(t).cwiseQuotient(part(at.z)) - part(at.s);
  }

  void weigh(const Vector& dz, Vector& product) override {
    part(product) = weights_.cwiseProduct(part(dz));
  }

  void shorten(const PrimalDual& at, const PrimalDual& direction, Reach& reach) override {
    const auto limit = [&](const Vector& point, const Vector& move, double& length) {
      const double fastest = part(move).cwiseQuotient(part(point)).minCoeff();
      if (fastest < 0) length = std::min(length, -1 / fastest);
    };
    limit(at.s, direction.s, reach.primal);
    limit(at.z, direction.z, reach.dual);
  }

  void list_values(Index offset, Vector& diagonal, std::vector<double>& /*entries*/) override {
    diagonal.segment(offset + rows().first, rows().size) = -weights_;
  }

 private:
  Vector weights_;
};

}  // namespace

std::unique_ptr<Cone> make_zero_cone(const ConeRows& rows) {
  return std::make_unique<ZeroCone>(rows);
}

std::unique_ptr<Cone> make_orthant(const ConeRows& rows) { return std::make_unique<Orthant>(rows); }

}  // namespace sesqm::interior
