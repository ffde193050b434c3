// `denseD` and `packedD`: a tensor of order D for each row, whole or by its monomials.
#include <fmt/format.h>

#include "kinds/terms/term_kind.h"
#include "kinds/validate.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// `rows` is negative in the objective, whose tensors lack that axis.
template <bool kPacked>
Field tensor_field(Array& tensor, int order, Index rows, Index n, const std::string& path) {
  const std::string name = fmt::format("{}{}", kPacked ? "packed" : "dense", order);
  demand(order >= 1 && order <= kMaxOrder, path + "/" + name,
         fmt::format("the order must be from 1 to {}", kMaxOrder));
  Array::Shape shape = kPacked ? Array::Shape{monomial_count(n, order)} : Array::Shape(order, n);
  demand(!kPacked || shape[0] >= 0, path + "/" + name,
         fmt::format("{} variables have too many monomials to store", n));
  if (rows < 0) {
    const char* meaning =
        kPacked ? "[binomial(variables + order - 1, order)]" : "[variables, ..., variables]";
    return {name, &tensor, shape, meaning, {}, true, false, false, 0, Field::as_usual, 3};
  }
  shape.insert(shape.begin(), rows);
  const char* meaning = kPacked ? "[rows, binomial(variables + order - 1, order)]"
                                : "[rows, variables, ..., variables]";
  return {name, &tensor, shape, meaning, {}, true};
}

template <bool kPacked, class Owner>
void describe_tensors(Owner& owner, Index n, Part& part) {
  std::map<int, Array>& tensors = kPacked ? owner.packed : owner.dense;
  const Index rows = row_count_of(owner);
  for (auto& [order, array] : tensors)
    part.fields.push_back(tensor_field<kPacked>(array, order, rows, n, part.path));
  part.admit.emplace_back([&tensors, rows, n](const std::string& member, Part& grown) {
    const std::string stem = kPacked ? "packed" : "dense";
    const std::string digits = member.substr(member.find_last_not_of("0123456789") + 1, 4);
    const int order = digits.empty() ? 2 : std::stoi(digits);
    std::string name = stem + std::to_string(order);
    if (member != name) return name;
    grown.fields.push_back(tensor_field<kPacked>(tensors[order], order, rows, n, grown.path));
    return name;
  });
}

template <bool kPacked>
bool is_convex_row(const Vector& row, Index n) {
  // In a fuller matrix, an ordering costs more than it saves.
  constexpr Index kSparsestWhole = 4;
  const auto each_term = [&](auto visit) {
    const double* value = row.data();
    for (int i = 0; i < n; ++i) {
      for (int j = kPacked ? i : 0; j < n; ++j) visit(i, j, *value++);
    }
  };
  if (kSparsestWhole * (row.array() != 0).count() < row.size()) {
    QuadraticTerms terms;
    each_term([&](int i, int j, double value) { terms.emplace_back(i, j, value); });
    return is_convex_form(std::move(terms));
  }
  Eigen::MatrixXd lower = Eigen::MatrixXd::Zero(n, n);
  each_term([&](int i, int j, double value) {
    lower(std::max(i, j), std::min(i, j)) += i == j ? value : value / 2;
  });
  return is_convex_form(std::move(lower));
}

template <bool kPacked>
bool tensors_are_convex(const Block& block, Index n, double sign) {
  for (const auto& [order, tensors] : kPacked ? block.packed : block.dense) {
    if (order == 1) continue;
    if (order > 2 || tensors.size() > kMostEntriesToInspect) return false;
    Vector row(tensors.shape()[1] * (kPacked ? 1 : n));
    for (Index first = 0; first < tensors.size(); first += row.size()) {
      tensors.read(first, as_span(row));
      if (!is_convex_row<kPacked>(sign * row, n)) return false;
    }
  }
  return true;
}

const TermKind kDenseTerm({"dense"}, {describe_tensors<false, Block>, tensors_are_convex<false>,
                                      describe_tensors<false, Objective>});
const TermKind kPackedTerm({"packed"}, {describe_tensors<true, Block>, tensors_are_convex<true>,
                                        describe_tensors<true, Objective>});

}  // namespace

Index monomial_count(Index n, int order) {
  __extension__ __int128 count = 1;
  for (int degree = 1; degree <= order; ++degree) {
    count = count * (n + degree - 1) / degree;
    if (count > std::numeric_limits<Index>::max()) return -1;
  }
  return static_cast<Index>(count);
}

}  // namespace sesqm
