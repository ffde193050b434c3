#include "io/formats/nl_expression.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace sesqm {
namespace {

/// The library reads and evaluates expressions by recursion.
constexpr size_t kDeepestNlExpression = 10'000;
constexpr Index kMostNlOperands = 100'000'000;
constexpr Index kNlPiecewiseLinear = 64;

struct NlOperator {
  Index code = 0;
  Index operands = 0;  ///< if negative, a count of at least that many follows
  std::string_view nonsmooth{};
};

// clang-format off
constexpr auto kNlOperators = std::to_array<NlOperator>({
    // + - * / ^ atan2, negation, a sum
    {0, 2}, {1, 2}, {2, 2}, {3, 2}, {5, 2}, {48, 2}, {16, 1}, {54, -3},
    // sqrt, log10, log, exp, and the circular and hyperbolic functions with their inverses
    {39, 1}, {42, 1}, {43, 1}, {44, 1}, {37, 1}, {38, 1}, {40, 1}, {41, 1}, {45, 1}, {46, 1},
    {47, 1}, {49, 1}, {50, 1}, {51, 1}, {52, 1}, {53, 1},
    {4, 2, "mod"}, {6, 2, "less"}, {11, -1, "min"}, {12, -1, "max"}, {13, 1, "floor"},
    {14, 1, "ceil"}, {15, 1, "abs"}, {35, 3, "if"}, {55, 2, "div"}, {57, 2, "round"},
    {58, 2, "trunc"}, {20, 2, "or"}, {21, 2, "and"}, {34, 1, "not"}, {22, 2, "<"}, {23, 2, "<="},
    {24, 2, "=="}, {28, 2, ">="}, {29, 2, ">"}, {30, 2, "!="},
    {kNlPiecewiseLinear, 0, "a piecewise-linear term"},
});
// clang-format on

bool is_nl_constant(char key) { return key == 'n' || key == 's' || key == 'l'; }

}  // namespace

NlExpressions::NlExpressions(NlScanner& in, std::string& out, Index unknowns, Index defined)
    : in_(in), out_(out), known_(unknowns, true) {
  known_.resize(unknowns + defined, false);
}

void NlExpressions::copy() {
  std::vector<Awaited> open = {{1}};
  while (!open.empty()) {
    --open.back().operands;
    open.push_back(copy_node());
    if (open.size() > kDeepestNlExpression) {
      in_.fail(fmt::format("an expression is nested more than {} deep", kDeepestNlExpression));
    }
    for (; !open.empty() && open.back().operands == 0; open.pop_back()) out_ += open.back().ending;
  }
}

Index NlExpressions::variable() {
  const Index index = in_.whole("a variable's index", 0, std::ssize(known_) - 1);
  if (!known_[index]) in_.fail(fmt::format("variable {} is used before its definition", index));
  return index;
}

NlExpressions::Awaited NlExpressions::copy_node() {
  const char key = in_.key("the end of an expression");
  if (key == 'o') return copy_operator();
  if (key == 'v') {
    out_ += fmt::format("v{}\n", variable());
  } else if (is_nl_constant(key)) {
    out_ += fmt::format("n{}\n", in_.constant(key));
  } else if (key == 'f' || key == 'h') {
    in_.fail("imported functions and strings are not supported");
  } else {
    in_.fail("expected an operator (o), a variable (v) or a number (n) of an expression");
  }
  return {};
}

NlExpressions::Awaited NlExpressions::copy_operator() {
  const Index code = in_.operator_code();
  const auto* found = std::ranges::find(kNlOperators, code, &NlOperator::code);
  if (found == kNlOperators.end()) in_.fail(fmt::format("operator o{} is not supported", code));
  if (nonsmooth_.empty()) nonsmooth_ = found->nonsmooth;
  if (code >= 20 && code <= 34) {
    // The library gets the derivative of a truth value wrong, but not that of "if it then 1 else
    // 0".
    out_ += fmt::format("o35\no{}\n", code);
    return {found->operands, "n1\nn0\n"};
  }
  out_ += fmt::format("o{}\n", code);
  if (code == kNlPiecewiseLinear) copy_piecewise_linear();
  if (found->operands >= 0) return {found->operands};
  in_.item("the number of operands");
  const Index operands = in_.whole("the number of operands", -found->operands, kMostNlOperands);
  out_ += fmt::format("{}\n", operands);
  return {operands};
}

void NlExpressions::copy_piecewise_linear() {
  in_.item("the number of slopes");
  const Index slopes = in_.whole("the number of slopes", 2, kMostNlOperands);
  out_ += fmt::format("{}\n", slopes);
  for (Index left = 2 * slopes - 1; left > 0; --left) {
    const char key = in_.key("a slope or a breakpoint");
    if (!is_nl_constant(key)) in_.fail("expected a slope or a breakpoint");
    out_ += fmt::format("n{}\n", in_.constant(key));
  }
  if (in_.key("a variable") != 'v') in_.fail("expected the variable of a piecewise-linear term");
  out_ += fmt::format("v{}\n", variable());
}

}  // namespace sesqm
