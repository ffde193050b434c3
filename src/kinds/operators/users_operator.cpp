// A pair of products of the user's own.
#include "kinds/operators/operator_kind.h"

namespace sesqm {
namespace {

class UsersMap final : public LinearMap {
 public:
  UsersMap(Operator op, const MapRequest& /*request*/) : op_(std::move(op)) {}

  void add_product(const double* x, RowRange /*rows*/, double* out) override {
    op_.multiply(Vector::Map(x, op_.columns), product_.setZero(op_.rows));
    Vector::Map(out, op_.rows) += product_;
  }
  void add_transposed(const double* y, RowRange /*rows*/, double* sum) override {
    op_.multiply_transposed(Vector::Map(y, op_.rows), product_.setZero(op_.columns));
    Vector::Map(sum, op_.columns) += product_;
  }

 private:
  Operator op_;
  Vector product_;
};

void check_users_operator(const Operator& op, const std::string& place) {
  demand(op.multiply && op.multiply_transposed, place,
         "an operator of your own needs both its product and that of its transpose");
  demand(op.rows >= 0 && op.columns >= 0, place, "its rows and columns must not be negative");
}

OperatorSize size_of_users_operator(const Operator& op) {
  // A guess: a call, and a transform of some kind.
  constexpr double kBytesPerCall = 5e5;
  constexpr double kBytesPerNumber = 200;
  return {op.rows, op.columns, op.rows, kBytesPerCall + kBytesPerNumber * (op.rows + op.columns)};
}

const OperatorKind kUsersOperator({kNoKind}, {check_users_operator, size_of_users_operator,
                                              construct<UsersMap>});

}  // namespace
}  // namespace sesqm
