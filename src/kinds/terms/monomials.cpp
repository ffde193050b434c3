#include <fmt/format.h>

#include "kinds/terms/term_kind.h"
#include "kinds/validate.h"

namespace sesqm {
namespace {

template <class Owner>
void describe_monomials(Owner& owner, Index n, Part& part) {
  auto& [row, variables, coefficient] = owner.monomials;
  const Index terms = coefficient.size();
  const Array::Shape& shape = variables.shape();
  const Index degree =
      shape.size() != 2 ? 1 : shape[shape[0] != terms && shape[1] == terms ? 0 : 1];
  demand(degree <= kMaxOrder && (degree >= 1 || terms == 0), part.path + "/monomials/variables",
         fmt::format("has {} columns; the degree must be from 1 to {}", degree, kMaxOrder));
  const Entries rows{Entries::indices, 0, row_count_of(owner) - 1};
  const Entries columns{Entries::indices, -1, n - 1};
  part.parts.push_back(
      {part.path + "/monomials",
       {{"coefficient", &coefficient, {terms}, "a vector", {}, true},
        {"row", &row, {terms}, "one for each coefficient", rows, true},
        {"variables", &variables, {terms, degree}, "[coefficients, degree]", columns, true}}});
  if (row_count_of(owner) >= 0) return;
  demand(!row, part.path + "/monomials/row", "the objective has no rows");
  std::vector<Field>& fields = part.parts.back().fields;
  fields.erase(fields.begin() + 1);
  fields.front().version = 3;
}

bool monomials_are_convex(const Block& block, Index /*n*/, double sign) {
  const Monomials& monomials = block.monomials;
  if (monomials.row.size() == 0) return true;
  if (monomials.variables.size() > kMostEntriesToInspect) return false;
  const Vector rows = monomials.row.to_vector();
  const Vector coefficients = sign * monomials.coefficient.to_vector();
  const Vector variables = monomials.variables.to_vector();
  const Index width = monomials.variables.shape().back();
  std::map<double, QuadraticTerms> forms;
  std::vector<int> used;
  for (Index t = 0; t < rows.size(); ++t) {
    used.assign(variables.data() + t * width, variables.data() + (t + 1) * width);
    std::erase(used, -1);
    if (used.size() <= 1 || coefficients[t] == 0) continue;
    const bool is_even_power =
        used.size() % 2 == 0 && std::ranges::count(used, used[0]) == std::ssize(used);
    if (used.size() > 2 && !(is_even_power && coefficients[t] > 0)) return false;
    if (used.size() == 2) forms[rows[t]].emplace_back(used[0], used[1], coefficients[t]);
  }
  return std::ranges::all_of(forms,
                             [](auto& form) { return is_convex_form(std::move(form.second)); });
}

const TermKind kMonomialsTerm({"monomials"}, {describe_monomials<Block>, monomials_are_convex,
                                              describe_monomials<Objective>});

}  // namespace
}  // namespace sesqm
