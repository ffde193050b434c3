#include "kinds/schema.h"

#include <fmt/format.h>

#include "kinds/checked_read.h"
#include "kinds/concave/concave.h"
#include "kinds/regularizers/regularizer.h"
#include "kinds/sets/coupled_set.h"
#include "kinds/terms/term_kind.h"
#include "kinds/validate.h"
#include "sesqm/error.h"
#include "support/names.h"

namespace sesqm {
namespace {

Field amount(const char* name, decltype(Field::value) value, bool harmless = false) {
  return {.name = name, .value = value, .entries = {Entries::not_negative}, .harmless = harmless};
}

Field by_variable(const char* name, Array& array, Index n, Entries entries = {}) {
  return {name, &array, {n}, "[variables]", entries, false, true};
}

/// A vector of version 2, whose length its kind checks.
Field setting(const char* name, Array& array, Entries entries) {
  return {.name = name,
          .value = &array,
          .shape = {array.size()},
          .entries = entries,
          .small = true,
          .version = 2};
}

}  // namespace

Part part_of(Regularizer& regularizer) {
  Field ratio = amount("ratio", &regularizer.ratio);
  ratio.absent = 1;
  Field shape = setting("shape", regularizer.shape, {Entries::indices, 1, kMaxVariables});
  shape.stored = Field::as_attribute;
  const std::vector fields = {amount("weight", &regularizer.weight),
                              setting("weights", regularizer.weights, {Entries::not_negative}),
                              ratio, shape};
  return {"regularizer", fields, &regularizer.kind, RegularizerKind::kFamily};
}

Part part_of(Concave& concave, double default_weight) {
  Field weight = amount("weight", &concave.weight, true);
  weight.absent = default_weight;
  const std::vector fields = {weight, amount("k", &concave.k, true),
                              amount("theta", &concave.theta, true)};
  return {"concave", fields, &concave.kind, ConcaveKind::kFamily};
}

Part part_of(Domain& domain, Index variables) {
  const std::vector fields = {
      amount("radius", &domain.radius),
      by_variable("lower", domain.lower, variables, {Entries::lower_bounds}),
      by_variable("upper", domain.upper, variables, {Entries::upper_bounds})};
  return {"domain", fields, &domain.kind, DomainKind::kFamily};
}

Part part_of(Set& set, const std::string& path) {
  const Field norm{.name = "norm",
                   .value = &set.norm,
                   .entries = {Entries::any},
                   .harmless = true,
                   .stored = Field::as_text};
  // A cvar has had a price only since the third version.
  Field price = setting("price", set.price, {Entries::not_negative});
  if (set.kind == "cvar") price.version = 3;
  const std::vector<Field> fields = {
      amount("radius", &set.radius),
      norm,
      {.name = "level", .value = &set.level, .entries = {Entries::any}},
      setting("lower", set.lower, {Entries::lower_bounds}),
      setting("upper", set.upper, {Entries::upper_bounds}),
      setting("exponent", set.exponent, {}),
      price,
      setting("sizes", set.sizes, {Entries::indices, 1, std::numeric_limits<int>::max()}),
      {.name = "side", .value = &set.side, .entries = {Entries::not_negative}, .version = 3},
      {.name = "entries",
       .value = &set.entries,
       .shape = {set.entries.size() / 2, 2},
       .meaning = "[rows, 2]",
       .entries = {Entries::indices, 0, kMaxVariables},
       .version = 3}};
  return {path, fields, &set.kind, SetKind::kFamily};
}

Part part_of(Objective& objective, Index variables) {
  auto& [matrix, target] = objective.least_squares;
  const Part least_squares{
      "objective/least_squares",
      {{"target", &target, {target.size()}, "a vector", {}, true},
       {"matrix", &matrix, {target.size(), variables}, "[length of target, variables]", {}, true}}};
  Part part{
      .path = "objective",
      .fields =
          {{"quadratic", &objective.quadratic, {variables, variables}, "[variables, variables]"},
           by_variable("linear", objective.linear, variables),
           {.name = "constant", .value = &objective.constant, .stored = Field::as_dataset}},
      .parts = {least_squares, part_of(objective.losses, variables, -1, "objective")}};
  for (const auto& [name, kind] : kinds_of(TermKind::kFamily)) {
    if (const auto describe = TermKind::named(name).describe_in_objective)
      describe(objective, variables, part);
  }
  return part;
}

Part part_of(Block& block, Index variables) {
  const Index rows = block.constant.size();
  Part part = part_of(block.set, "constraints/" + block.name);
  part.fields.push_back({"constant", &block.constant, {rows}, "a vector", {}, !block.oracle});
  for (const auto& [name, kind] : kinds_of(TermKind::kFamily)) {
    TermKind::named(name).describe(block, variables, part);
  }
  return part;
}

Part part_of(Problem& problem) {
  constexpr Index kExact = Index{1} << 53;
  const Index n = problem.variables;
  return {
      .path = "",
      .fields = {by_variable("x0", problem.x0, n),
                 by_variable("groups", problem.groups, n, {Entries::labels, -kExact, kExact})},
      .parts = {part_of(problem.objective, n), part_of(problem.regularizer),
                part_of(problem.concave, problem.regularizer.weight), part_of(problem.domain, n)}};
}

std::map<std::string, const Kind*>& kinds_of(const std::string& family) {
  static std::map<std::string, std::map<std::string, const Kind*>> families;
  return families[family];
}

void demand(bool holds, std::string_view place, std::string_view cause) {
  if (!holds) throw InputError(fmt::format("{}: {}", place, cause));
}

bool Entries::allow(double value) const {
  if (rule == any) return true;
  if (std::isinf(value)) return rule == (value < 0 ? lower_bounds : upper_bounds);
  return rule == positive ? value > 0 : rule == not_negative ? value >= 0 : !std::isnan(value);
}

std::string Entries::refusal(double value) const {
  const std::map<Rule, const char*> tails = {{finite, ""},
                                             {not_negative, " and not negative"},
                                             {positive, " and positive"},
                                             {lower_bounds, ", or -inf for none"},
                                             {upper_bounds, ", or inf for none"}};
  const std::string shown =
      std::isinf(value) && rule == finite ? "infinite" : fmt::to_string(value);
  return fmt::format("is {}; it must be finite{}", std::isnan(value) ? "NaN" : shown,
                     tails.at(rule));
}

void Entries::read(const Array& array, const std::string& place, Index first,
                   std::span<double> out) const {
  if (rule == finite) return read_finite(array, place, first, out);
  if (!are_whole()) {
    array.read(first, out);
    const auto bad = std::ranges::find_if_not(out, [&](double entry) { return allow(entry); });
    if (bad == out.end()) return;
    demand(false, position_in(array, place, first + (bad - out.begin())), refusal(*bad));
  }
  read_whole(array, place, first, out, lowest, highest);
  double previous = 0;
  if (rule == offsets && first > 0) array.read(first - 1, {&previous, 1});
  for (Index i = 0; rule == offsets && i < std::ssize(out); previous = out[i++]) {
    if (out[i] >= previous) continue;
    demand(false, position_in(array, place, first + i),
           fmt::format("{} is below the entry before it, {}", out[i], previous));
  }
}

const Array* Field::array() const {
  if (const auto* matrix = std::get_if<Matrix*>(&value)) return &(*matrix)->data;
  return std::holds_alternative<Array*>(value) ? std::get<Array*>(value) : nullptr;
}

double Field::number() const {
  if (const auto* whole = std::get_if<Index*>(&value)) return static_cast<double>(**whole);
  if (const auto* real = std::get_if<double*>(&value)) return **real;
  return std::get<std::optional<double>*>(value)->value_or(absent);
}

bool Field::is_given() const {
  const auto* matrix = std::get_if<Matrix*>(&value);
  if (matrix != nullptr && ((*matrix)->indices || (*matrix)->indptr || (*matrix)->op)) return true;
  return array() != nullptr ? static_cast<bool>(*array()) : number() != absent;
}

std::string Part::place_of(const Field& field) const {
  return path + (field.is_attribute() ? "@" : path.empty() ? "" : "/") + field.name;
}

bool Part::holds_data() const {
  return std::ranges::any_of(fields, &Field::is_given) ||
         std::ranges::any_of(parts, &Part::holds_data);
}

const Kind& Part::own_kind() const {
  std::vector<std::string> known;
  for (const auto& [name, candidate] : kinds_of(family)) {
    if (name == *kind) return *candidate;
    known.push_back(name);
  }
  throw InputError(fmt::format("{}@{}: {}", path, kind_attribute(),
                               unknown_name(kind_attribute(), *kind, known)));
}

std::vector<std::string> Part::takers_of(const Field& field) const {
  std::vector<std::string> names;
  if (kind == nullptr) return names;
  for (const auto& [name, candidate] : kinds_of(family)) {
    if (candidate->takes(field.name)) names.push_back(name);
  }
  return names;
}

bool Part::uses(const Field& field) const {
  return takers_of(field).empty() || own_kind().takes(field.name);
}

bool Part::needs(const Field& field) const {
  return field.required || (kind != nullptr && own_kind().needs(field.name));
}

}  // namespace sesqm
