// The product of matrices or operators, with the first on the left.
#include <fmt/format.h>

#include "kinds/operators/operator_kind.h"

namespace sesqm {
namespace {

class ProductMap final : public LinearMap {
 public:
  ProductMap(const Operator& op, const MapRequest& request) {
    for (const Matrix& factor : op.factors) {
      const RowRange rows = maps_.empty() ? request.rows : RowRange{0, factor.rows};
      const std::string place = fmt::format("{}/{}", request.place, maps_.size());
      between_.emplace_back(maps_.empty() ? 0 : factor.rows);
      maps_.push_back(make_map(factor, {place, rows, request.load_stored}));
    }
  }

  void add_product(const double* x, RowRange rows, double* out) override {
    for (size_t k = maps_.size() - 1; k > 0; --k) {
      maps_[k]->add_product(x, {0, between_[k].size()}, between_[k].setZero().data());
      x = between_[k].data();
    }
    maps_[0]->add_product(x, rows, out);
  }

  void add_transposed(const double* y, RowRange rows, double* sum) override {
    for (size_t k = 1; k < maps_.size(); ++k) {
      maps_[k - 1]->add_transposed(y, rows, between_[k].setZero().data());
      y = between_[k].data();
      rows = {0, between_[k].size()};
    }
    maps_.back()->add_transposed(y, rows, sum);
  }

 private:
  std::vector<MapPointer> maps_;
  std::vector<Vector> between_;  ///< the rows of each factor but the first
};

void check_product(const Operator& op, const std::string& place) {
  demand(!op.factors.empty(), place + "/0", "is missing");
  for (size_t k = 1; k < op.factors.size(); ++k) {
    demand(op.factors[k].rows == op.factors[k - 1].columns, fmt::format("{}/{}", place, k),
           fmt::format("has {} rows, but the factor on its left has {} columns", op.factors[k].rows,
                       op.factors[k - 1].columns));
  }
}

// Ranks that share its rows each apply the other factors whole, which pays only beside a costly
// first one.
OperatorSize size_of_product(const Operator& op) {
  const OperatorSize first = size_of(op.factors.front());
  double work = 0;
  for (const Matrix& factor : op.factors) work += size_of(factor).work;
  return {first.rows, op.factors.back().columns, 2 * first.work > work ? first.grain : first.rows,
          work};
}

const OperatorKind kProduct({"product", {}, {"factors"}, 3},
                            {check_product, size_of_product, construct<ProductMap>});

}  // namespace

Matrix product_of(const Matrix& left, const Matrix& right) {
  return Operator{.kind = kProduct.name, .factors = {left, right}};
}

}  // namespace sesqm
