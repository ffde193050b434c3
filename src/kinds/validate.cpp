#include "kinds/validate.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "kinds/checked_read.h"
#include "kinds/concave/concave.h"
#include "kinds/domains/domain.h"
#include "kinds/in_source.h"
#include "kinds/regularizers/regularizer.h"
#include "kinds/sets/coupled_set.h"

namespace sesqm {
namespace {

/// `meaning` spells the expected shape in words, such as "[rows, variables]".
void validate_shape(const std::string& place, const Array::Shape& shape,
                    const Array::Shape& expected, std::string_view meaning) {
  if (shape == expected) return;
  const bool reversed = std::equal(shape.rbegin(), shape.rend(), expected.begin(), expected.end());
  demand(false, place,
         fmt::format("has shape [{}], but must have shape [{}], that is {}{}",
                     fmt::join(shape, ", "), fmt::join(expected, ", "), meaning,
                     reversed ? "; the dimensions look reversed, as MATLAB and Julia store them: "
                                "transpose the array, or declare the whole file with the root "
                                "attribute layout = \"column-major\""
                              : ""));
}

void validate_csr(const std::string& place, const Matrix& matrix) {
  const auto validate_length = [&](const char* name, const Array& array, Index length,
                                   const char* meaning) {
    demand(static_cast<bool>(array), place + name, "is missing");
    validate_shape(place + name, array.shape(), {length}, meaning);
  };
  const Index entries = matrix.data.size();
  validate_length("/data", matrix.data, entries, "a vector");
  validate_length("/indices", matrix.indices, entries, "one for each entry of data");
  validate_length("/indptr", matrix.indptr, matrix.rows + 1, "[rows + 1] (CSR, not CSC)");
  double edge = 0;
  matrix.indptr.read(0, {&edge, 1});
  demand(edge == 0, place + "/indptr[0]",
         fmt::format("is {}, but must be 0; indices count from 0", edge));
  matrix.indptr.read(matrix.rows, {&edge, 1});
  demand(edge == static_cast<double>(entries), fmt::format("{}/indptr[{}]", place, matrix.rows),
         fmt::format("is {}, but must be {}, the length of data", edge, entries));
}

void validate_field(const std::string& place, const Field& field) {
  if (field.array() == nullptr) {
    if (!field.entries.allow(field.number()))
      demand(false, place, field.entries.refusal(field.number()));
    return;
  }
  if (const auto* held = std::get_if<Matrix*>(&field.value)) {
    const Matrix& matrix = **held;
    validate_shape(place, {matrix.rows, matrix.columns}, field.shape, field.meaning);
    if (matrix.op) return;  // It was checked when it was made.
    if (matrix.indices || matrix.indptr) return validate_csr(place, matrix);
  }
  const Array& array = *field.array();
  validate_shape(place, array.shape(), field.shape, field.meaning);
  in_slabs(field.small ? array.size() : 0,
           [&](Index first, auto slab) { field.entries.read(array, place, first, slab); });
}

void validate_oracle_block(const Part& part, const ConstraintOracle& oracle) {
  const auto is_term = [&](const Field& field) {
    return field.is_given() && part.takers_of(field).empty();
  };
  demand(std::ranges::none_of(part.fields, is_term) &&
             std::ranges::none_of(part.parts, &Part::holds_data),
         part.path, "a block with an oracle can have no constant and no other term");
  demand(oracle.local_rows >= 0, part.path, "the oracle's local_rows is negative");
  demand(oracle.local_rows == 0 || (oracle.values && oracle.pullback), part.path,
         "an oracle needs both its values and its pullback");
}

void validate_names(const std::string& place, const std::vector<std::string>& names, Index count) {
  demand(names.empty() || std::ssize(names) == count, place,
         fmt::format("has {} names, but must have {}", names.size(), count));
}

void validate_block(const Block& block, Index n) {
  validate_name(block.name, "constraints", "a block");
  const Part part = view_of(block, n);
  if (block.oracle) validate_oracle_block(part, *block.oracle);
  validate_part(part);
  demand(!block.set.projection || block.set.kind == Set{}.kind, part.path,
         "has both a kind and a projection");
  demand(!block.set.projection || !block.set.price, part.path + "/price",
         "needs a kind, not a projection");
  demand(!block.oracle || !block.set.entries, part.path + "/entries", "needs terms, not an oracle");
  if (block.oracle) return;  // Its rows are checked once all ranks have counted theirs.
  validate_rows(block.set, block.constant.size(), part.path);
  validate_names("names/" + part.path, block.row_names, block.constant.size());
}

void validate_weights(const Problem& problem) {
  const Array& weights = problem.regularizer.weights;
  if (!weights) return;
  const bool grouped = shape_of(problem.regularizer) == RegularizerShape::group_norms;
  require_length(weights, "regularizer/weights",
                 grouped ? Groups(problem.variables, problem.groups).count() : problem.variables,
                 grouped ? "group" : "variable");
}

void validate_parts(const Problem& problem) {
  const Index n = problem.variables;
  demand(n >= 1 && n <= kMaxVariables, "@variables",
         fmt::format("is {}; it must be from 1 to {}", n, kMaxVariables));
  validate_part(view_of(problem));
  const auto& [value, prox] = problem.regularizer.oracle;
  demand(!value == !prox, "regularizer", "an oracle needs both its value and its prox");
  demand(!value || problem.regularizer.kind == kNoKind, "regularizer",
         "has both a kind and an oracle");
  demand(!problem.concave.function || problem.concave.kind == kNoKind, "concave",
         "has both a kind and a function");
  demand(!problem.objective.quadratic.op, "objective/quadratic",
         "must be stored; an operator can stand in least_squares");
  validate_weights(problem);
  if (const auto check = RegularizerKind::named(problem.regularizer.kind).check) check(problem);
  if (const auto check = ConcaveKind::named(problem.concave.kind).check) check(problem);
  if (const auto check = DomainKind::named(problem.domain.kind).check) check(problem.domain);
  validate_names("names/variables", problem.variable_names, n);
  std::set<std::string_view> names;
  for (const Block& block : problem.constraints) {
    validate_block(block, n);
    demand(names.insert(block.name).second, "constraints/" + block.name,
           "two blocks have this name");
  }
}

}  // namespace

void validate_part(const Part& part) {
  if (part.kind == nullptr && part.parts.empty() && !part.holds_data()) return;
  if (part.kind != nullptr) part.own_kind();
  for (const Field& field : part.fields) {
    if (!field.is_given()) {
      const bool is_number = field.array() == nullptr && field.entries.allow(field.absent);
      demand(is_number || !part.needs(field), part.place_of(field), "is missing");
    } else if (part.uses(field)) {
      validate_field(part.place_of(field), field);
    } else if (!field.harmless) {
      demand(false, part.place_of(field),
             fmt::format("needs the kind {}, but the kind is {}",
                         fmt::join(part.takers_of(field), " or "), *part.kind));
    }
  }
  std::set<std::string_view> paths;
  for (const Part& inner : part.parts) {
    demand(paths.insert(inner.path).second, inner.path, "two parts have this name");
    validate_part(inner);
  }
}

Problem with_sizes_spelt_out(Problem problem) {
  for (Block& block : problem.constraints) {
    Array& sizes = block.set.sizes;
    const auto rows = static_cast<double>(block.constant.size());
    const double each = sizes.size() == 1 ? sizes.to_vector()[0] : 0;
    if (sizes.size() == 1) sizes = Vector::Constant(1, each);
    if (!(each >= 1 && each < rows && std::fmod(rows, each) == 0)) continue;
    sizes = Array({std::lround(rows / each)},
                  [each](Index, std::span<double> out) { std::ranges::fill(out, each); });
  }
  return problem;
}

void validate_name(const std::string& name, const std::string& place, const char* what) {
  demand(!name.empty() && name != "." &&
             name.find_first_of(std::string_view("/\0", 2)) == std::string::npos,
         place,
         fmt::format(R"("{}" cannot name {}: a name is not empty or ".", and has no "/")",
                     name.c_str(), what));
}

void validate(const Problem& problem) try {
  validate_parts(with_sizes_spelt_out(problem));
} catch (const InputError& error) {
  rethrow_in(problem.source, error);
}

}  // namespace sesqm
