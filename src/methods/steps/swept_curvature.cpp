#include "methods/steps/curvature.h"

namespace sesqm {
namespace {

class SweptCurvature final : public Curvature {
 public:
  SweptCurvature(Evaluator& evaluator, double weight, const Vector& scales, const Vector& sample)
      : evaluator_(evaluator), weight_(weight) {
    Vector product;
    evaluator_.multiply_hessian(weight_, sample, product);
    const double size = product.cwiseProduct(scales).norm() / sample.cwiseQuotient(scales).norm();
    diagonal_ = (std::isfinite(size) ? size : 0.0) * scales.cwiseAbs2().cwiseInverse();
  }

  void multiply(const Vector& v, Vector& product) override {
    evaluator_.multiply_hessian(weight_, v, product);
    work_ += evaluator_.overview().sweep_work + kProductWork;
  }

  Vector diagonal() const override { return diagonal_; }

  bool prepare(const Addend& addend) override {
    inverse_ = (diagonal_.array() + addend.diagonal()).inverse();
    return true;
  }

  // Each group is a diagonal less a term of rank one, which Sherman and Morrison invert.
  void precondition(const Addend& addend, Vector& v) const override {
    const ProxDerivative& derivative = addend.derivative;
    v = v.cwiseProduct(inverse_);
    for (Index group = 0; group < derivative.group_weight.size(); ++group) {
      if (derivative.group_weight[group] == 0) continue;
      const auto members = derivative.groups->members(group);
      const double weight = -addend.group_weight(group);
      double inner = 0;
      for (const int j : members) inner += square(derivative.group_direction[j]) * inverse_[j];
      const double amount = weight * derivative.along_group(group, v.data()) / (1 - weight * inner);
      for (const int j : members) v[j] += amount * derivative.group_direction[j] * inverse_[j];
    }
  }

  bool is_factored() const override { return false; }

 private:
  Evaluator& evaluator_;
  double weight_;
  Vector diagonal_;
  Vector inverse_;
};

}  // namespace

std::unique_ptr<Curvature> swept_curvature(Evaluator& evaluator, double weight,
                                           const Vector& scales, const Vector& sample) {
  return std::make_unique<SweptCurvature>(evaluator, weight, scales, sample);
}

}  // namespace sesqm
