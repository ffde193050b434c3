#include "linalg/cholesky.h"
#include "linalg/dense.h"
#include "methods/steps/curvature.h"

namespace sesqm {
namespace {

class AssembledCurvature final : public Curvature {
 public:
  AssembledCurvature(Evaluator& evaluator, double weight, bool dense) : dense_(dense) {
    evaluator.assemble_hessian(weight, dense, hessian_, Precision::sampled);
    factor_work_ =
        dense ? Cholesky::dense_work(hessian_.dense.rows()) : factor_.analyse(hessian_.sparse);
  }

  void multiply(const Vector& v, Vector& product) override {
    if (dense_) {
      multiply_symmetric(hessian_.dense, v, product);
    } else {
      product.noalias() = hessian_.sparse.selfadjointView<Eigen::Lower>() * v;
    }
    const Index entries = hessian_.dense.size() + hessian_.sparse.nonZeros();
    work_ += kEntryWork * static_cast<double>(entries) + kProductWork;
  }

  Vector diagonal() const override {
    if (dense_) return hessian_.dense.diagonal().cwiseAbs();
    return hessian_.sparse.diagonal().cwiseAbs();
  }

  bool prepare(const Addend& addend) override {
    const Vector shift = addend.diagonal();
    const bool turns = !addend.derivative.group_weight.isZero(0);
    if (!turns && factored_shift_.size() > 0 && shift == factored_shift_) return true;
    work_ += factor_work_;
    const bool positive =
        dense_ ? factor_dense(addend, shift) : factor_sparse(addend, shift, turns);
    factored_shift_ = positive && !turns ? shift : Vector();
    return positive;
  }

  void precondition(const Addend& /*addend*/, Vector& v) const override { factor_.solve(v); }
  bool is_factored() const override { return true; }

 private:
  static constexpr double kEntryWork = 20;

  /// Visits the lower triangle of the terms of groups up to a size. Conjugate gradients make up for
  /// the rest, and for the term of a ball.
  template <class Visit>
  static void each_group_entry(const Addend& addend, size_t largest, Visit visit) {
    const ProxDerivative& derivative = addend.derivative;
    for (Index group = 0; group < derivative.group_weight.size(); ++group) {
      const auto members = derivative.groups->members(group);
      const double weight = addend.group_weight(group);
      for (size_t a = 0; weight != 0 && members.size() <= largest && a < members.size(); ++a) {
        const double scaled = weight * derivative.group_direction[members[a]];
        for (const int j : members.first(a + 1))
          visit(members[a], j, scaled * derivative.group_direction[j]);
      }
    }
  }

  bool factor_dense(const Addend& addend, const Vector& shift) {
    Eigen::MatrixXd sum = hessian_.dense;
    sum.diagonal() += shift;
    each_group_entry(addend, shift.size(), [&](int i, int j, double value) { sum(i, j) += value; });
    if (const ProxDerivative& derivative = addend.derivative; derivative.weight != 0) {
      sum.selfadjointView<Eigen::Lower>().rankUpdate(derivative.direction,
                                                     -addend.stiffness[0] * derivative.weight);
    }
    return factor_.factor(std::move(sum));
  }

  bool factor_sparse(const Addend& addend, const Vector& shift, bool turns) {
    constexpr size_t kLargestGroup = 32;
    Eigen::SparseMatrix<double> sum = hessian_.sparse;
    sum.diagonal() += shift;
    if (turns) {
      std::vector<Eigen::Triplet<double>> entries;
      each_group_entry(addend, kLargestGroup,
                       [&](int i, int j, double v) { entries.emplace_back(i, j, v); });
      Eigen::SparseMatrix<double> blocks(shift.size(), shift.size());
      blocks.setFromTriplets(entries.begin(), entries.end());
      sum += blocks;
    }
    if (turns || pattern_changed_) factor_.analyse(sum);
    pattern_changed_ = turns;
    return factor_.factor(sum);
  }

  bool dense_;
  Hessian hessian_;
  Cholesky factor_;
  double factor_work_ = 0;
  bool pattern_changed_ = false;
  Vector factored_shift_;
};

}  // namespace

std::unique_ptr<Curvature> assemble_curvature(Evaluator& evaluator, double weight, bool dense) {
  return std::make_unique<AssembledCurvature>(evaluator, weight, dense);
}

}  // namespace sesqm
