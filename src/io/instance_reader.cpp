#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "io/formats/formats.h"
#include "io/hdf5/node.h"
#include "kinds/in_source.h"
#include "kinds/operators/operator_kind.h"
#include "kinds/validate.h"
#include "parallel/team.h"
#include "sesqm/files.h"
#include "support/names.h"

namespace sesqm {
namespace {

using hdf5::Node;
using NameList = std::vector<std::string>;

bool is_among(const std::string& name, const NameList& names) {
  return std::ranges::find(names, name) != names.end();
}

/// MATLAB, netCDF, PyTables and HDF5.jl add attributes of their own.
bool is_bookkeeping(const std::string& attribute) {
  return attribute.starts_with("_") || attribute.starts_with("MATLAB_") ||
         is_among(attribute, {"CLASS", "TITLE", "VERSION", "FILTERS", "PYTABLES_FORMAT_VERSION"});
}

/// Refuses any other member or attribute, since a misspelt one would change the problem unseen.
void allow_only(const Node& group, const NameList& members, const NameList& attributes) {
  for (const std::string& name : group.members()) {
    if (is_among(name, members)) continue;
    if (is_among(name, attributes)) group.at(name).fail("must be an attribute, not a dataset");
    group.at(name).fail(unknown_name("name", name, members));
  }
  for (const std::string& name : group.attributes()) {
    if (is_among(name, attributes) || is_bookkeeping(name)) continue;
    if (is_among(name, members)) group.fail_at(name, "must be a dataset, not an attribute");
    group.fail_at(name, unknown_name("attribute", name, attributes) +
                            "; anything of your own belongs in the group notes");
  }
}

Matrix operator_at(const Node& group, NameList& warnings);

Matrix matrix_at(const Node& node, NameList& warnings) {
  if (node.is_group() && node.has("operator")) return operator_at(node, warnings);
  if (!node.is_group()) {
    Array dense = node.array();
    if (dense.shape().size() == 2) return dense;
    node.fail(fmt::format("has shape [{}], but a matrix has 2 dimensions",
                          fmt::join(dense.shape(), ", ")));
  }
  allow_only(node, {"data", "indices", "indptr"}, {"shape", "operator"});
  const std::vector<Index> shape = node.integers("shape");
  if (shape.size() != 2) node.fail_at("shape", "must be two numbers: rows and columns");
  return {shape[0], shape[1], node.at("data").vector(), node.at("indices").vector(),
          node.at("indptr").vector()};
}

double scalar_at(const Node& node) {
  const Array array = node.array();
  if (array.size() != 1) node.fail(fmt::format("must be one number, not {}", array.size()));
  return array.to_vector()[0];
}

void read_field(const Node& group, const Field& field, NameList& warnings) {
  if (const auto* matrix = std::get_if<Matrix*>(&field.value)) {
    **matrix = matrix_at(group.at(field.name), warnings);
  } else if (field.stored == Field::as_attribute) {
    const std::vector<Index> list = group.integers(field.name);
    *std::get<Array*>(field.value) =
        Array({std::ssize(list)}, std::vector<double>(list.begin(), list.end()));
  } else if (const auto* array = std::get_if<Array*>(&field.value)) {
    const Node node = group.at(field.name);
    **array = field.entries.rule == Entries::labels ? node.labels()
              : field.shape.size() == 1             ? node.vector()
                                                    : node.array();
  } else if (const auto* whole = std::get_if<Index*>(&field.value)) {
    **whole = group.integer(field.name);
  } else if (const auto* real = std::get_if<double*>(&field.value)) {
    **real = field.is_attribute() ? group.number(field.name) : scalar_at(group.at(field.name));
  } else {
    *std::get<std::optional<double>*>(field.value) = group.number(field.name);
  }
}

std::string last_name(const std::string& path) { return path.substr(path.rfind('/') + 1); }

/// `members` and `attributes` are those that the caller reads itself.
void read_part(const Node& group, Part part, NameList& warnings, NameList members = {},
               NameList attributes = {}) {
  const NameList found = group.members();
  if (part.collect) part.parts = part.collect(found);
  for (const std::string& member : found) {
    for (const auto& admit : part.admit) members.push_back(admit(member, part));
  }
  for (const Field& field : part.fields)
    (field.is_attribute() ? attributes : members).push_back(field.name);
  for (const Part& inner : part.parts) members.push_back(last_name(inner.path));
  if (part.kind != nullptr) attributes.emplace_back(part.kind_attribute());
  std::ranges::sort(members);
  members.erase(std::unique(members.begin(), members.end()), members.end());
  allow_only(group, members, attributes);
  const auto is_there = [&](const Field& field) {
    return field.is_attribute() ? group.has(field.name) : is_among(field.name, found);
  };
  // A group keeps the default kind only if it has no parameter of another.
  const auto is_foreign = [&](const Field& field) { return is_there(field) && !part.uses(field); };
  if (part.kind != nullptr && (group.has(part.kind_attribute()) || part.kind->empty() ||
                               std::ranges::any_of(part.fields, is_foreign))) {
    *part.kind = group.word(part.kind_attribute());
  }
  for (const Field& field : part.fields) {
    if (field.is_attribute() && is_foreign(field)) {
      warnings.push_back(part.place_of(field) + ": is ignored, since the kind is " + *part.kind);
    } else if (is_there(field) || part.needs(field)) {
      read_field(group, field, warnings);
    }
  }
  for (const Part& inner : part.parts) {
    if (const auto node = group.find(last_name(inner.path))) read_part(*node, inner, warnings);
  }
}

Matrix operator_at(const Node& group, NameList& warnings) {
  // A link can lead back to a group that holds it.
  constexpr Index kDeepest = 64;
  if (std::ranges::count(group.place(), '/') > kDeepest) group.fail("is nested too deeply");
  Operator op;
  while (group.find(std::to_string(op.factors.size()))) op.factors.emplace_back();
  read_part(group, part_of(op, group.place()), warnings, {}, {"transpose"});
  if (op.kind == kNoKind) group.fail_at("operator", "names no operator");
  const Index transpose = group.has("transpose") ? group.integer("transpose") : 0;
  if (transpose != 0 && transpose != 1) group.fail_at("transpose", "must be 0 or 1");
  op.transpose = transpose == 1;
  return matrix_of(op, group.place());
}

void read_instance_names(const Node& group, Problem& problem) {
  allow_only(group, {"variables", "constraints"}, {});
  if (const auto node = group.find("variables")) problem.variable_names = node->strings();
  const std::optional<Node> rows = group.find("constraints");
  if (!rows) return;
  NameList blocks;
  size_t named = 0;
  for (Block& block : problem.constraints) {
    blocks.push_back(block.name);
    if (const auto node = rows->find(block.name)) {
      block.row_names = node->strings();
      ++named;
    }
  }
  if (named != rows->members().size()) allow_only(*rows, blocks, {});
}

/// Whether a root attribute has the second of its two values; absent, it has the first.
bool chooses(const Node& root, const std::string& attribute, const NameList& values) {
  if (!root.has(attribute)) return false;
  const std::string value = root.word(attribute);
  if (!is_among(value, values)) root.fail_at(attribute, unknown_name(attribute, value, values));
  return value == values[1];
}

Problem read_instance(const std::string& path, int ranks) try {
  const Node root = Node::open(path, ranks);
  root.require_format("sesqm-instance", 3);
  if (chooses(root, "layout", {"row-major", "column-major"})) root.declare_column_major();
  Problem problem{.maximize = chooses(root, "sense", {"minimize", "maximize"})};
  read_part(root, part_of(problem), problem.warnings, {"constraints", "names", "notes"},
            {"format", "version", "variables", "sense", "layout"});
  problem.variables = root.integer("variables");
  if (const auto node = root.find("constraints")) {
    for (const std::string& name : node->attributes()) {
      if (!is_bookkeeping(name)) node->fail_at(name, "belongs on a block, constraints/NAME");
    }
    for (const std::string& name : node->members()) {
      const Node group = node->at(name);
      if (!group.is_group()) group.fail("is a dataset, but must be a block: a group of terms");
      Block& block = problem.constraints.emplace_back(Block{.name = name});
      read_part(group, part_of(block, 1), problem.warnings);
    }
  }
  if (const auto node = root.find("names")) read_instance_names(*node, problem);
  return with_sizes_spelt_out(std::move(problem));
} catch (const InputError& error) {
  rethrow_in(path, error);
}

}  // namespace

Problem load_problem(const std::string& path, MPI_Comm communicator) {
  const Team team(communicator);
  Problem problem;
  team.together([&] {
    std::optional<Problem> foreign = read_foreign(path, team.rank());
    problem = foreign ? std::move(*foreign) : read_instance(path, team.size());
    if (problem.source.empty()) problem.source = path;
    validate(problem);
  });
  return problem;
}

}  // namespace sesqm
