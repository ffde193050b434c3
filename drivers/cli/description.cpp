#include "cli/description.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "cli/console.h"
#include "kinds/schema.h"

namespace sesqm::cli {
namespace {

constexpr size_t kMostBlocksListed = 20;

std::string shape_text(const Field& field) {
  const auto* held = std::get_if<Matrix*>(&field.value);
  if (held != nullptr && (*held)->op)
    return fmt::format(" [{}, {}]", fmt::join(field.shape, " x "), (*held)->op->kind);
  const bool sparse = held != nullptr && (*held)->is_sparse();
  return fmt::format(" [{}{}]", fmt::join(field.shape, " x "),
                     sparse ? fmt::format(", {} stored", field.array()->size()) : "");
}

/// The summands of the objective or of a block, each with the shape of its table.
std::vector<std::string> terms_of(const Part& part, bool has_function) {
  const auto is_table = [](const Field& field) { return field.shape.size() > 1; };
  std::vector<std::string> terms;
  if (has_function) terms.emplace_back("function");
  for (const Field& field : part.fields) {
    if (!field.is_given() || !part.takers_of(field).empty()) continue;
    terms.push_back(field.name + (is_table(field) ? shape_text(field) : ""));
  }
  const auto add = [&](const Part& inner) {
    terms.push_back(inner.path.substr(part.path.size() + 1) +
                    (inner.kind != nullptr ? " (" + *inner.kind + ")" : "") +
                    shape_text(*std::ranges::find_if(inner.fields, is_table)));
  };
  for (const Part& inner : part.parts) {
    if (!inner.fields.empty() && inner.holds_data()) add(inner);
    std::ranges::for_each(inner.parts, add);
  }
  return terms;
}

/// Such as "with sizes and price": the datasets that a part's kind takes.
std::string settings_of(const Part& part) {
  std::vector<std::string> names;
  for (const Field& field : part.fields) {
    if (field.version > 1 && field.is_given()) names.push_back(field.name);
  }
  return names.empty() ? "" : fmt::format(" with {}", fmt::join(names, " and "));
}

Index count_distinct_labels(const Array& groups) {
  Vector labels = groups.to_vector();
  std::sort(labels.begin(), labels.end());
  return std::unique(labels.begin(), labels.end()) - labels.begin();
}

Index rows_of(const Block& block) {
  return block.oracle ? block.oracle->local_rows : block.constant.size();
}

}  // namespace

std::string sizes_text(const Problem& problem) {
  Index rows = 0;
  for (const Block& block : problem.constraints) rows += rows_of(block);
  return fmt::format("{}, {} in {}", counted(problem.variables, "variable"), counted(rows, "row"),
                     counted(std::ssize(problem.constraints), "block"));
}

Description describe(const Problem& problem, int ranks) {
  Description description;
  description.source = problem.source;
  description.variables = problem.variables;
  description.groups = problem.groups ? count_distinct_labels(problem.groups) : problem.variables;
  description.maximize = problem.maximize;
  description.objective = terms_of(view_of(problem.objective, problem.variables),
                                   problem.objective.function || problem.objective.local_function);
  description.regularizer = problem.regularizer.kind;
  description.regularizer_settings = settings_of(view_of(problem.regularizer));
  description.concave = problem.concave.kind;
  description.domain = problem.domain.kind;
  for (const Block& block : problem.constraints) {
    const Part part = view_of(block, problem.variables);
    description.blocks.push_back({block.name, block.set.kind, rows_of(block),
                                  terms_of(part, block.oracle.has_value()), settings_of(part)});
    description.rows += rows_of(block);
  }
  description.ranks = ranks;
  description.footprint = estimate_footprint(problem, ranks);
  return description;
}

std::string description_text(const Description& description) {
  std::string text;
  const auto add = [&](std::string_view label, const std::string& value) {
    text += fmt::format("{:<13}{}\n", label, printable(value));
  };
  add("file", description.source);
  add("variables",
      description.groups == description.variables
          ? std::to_string(description.variables)
          : fmt::format("{} in {}", description.variables, counted(description.groups, "group")));
  add("sense", description.maximize ? "maximize" : "minimize");
  add("objective", description.objective.empty()
                       ? "none"
                       : fmt::format("{}", fmt::join(description.objective, " + ")));
  add("regularizer", description.regularizer + description.regularizer_settings);
  add("concave", description.concave);
  add("domain", description.domain);
  const auto& blocks = description.blocks;
  add("constraints",
      counted(description.rows, "row") + " in " + counted(std::ssize(blocks), "block"));
  for (size_t b = 0; b < std::min(blocks.size(), kMostBlocksListed); ++b) {
    add("", fmt::format("{}: {}, {}: {}", blocks[b].name, blocks[b].kind + blocks[b].settings,
                        counted(blocks[b].rows, "row"), fmt::join(blocks[b].terms, " + ")));
  }
  if (blocks.size() > kMostBlocksListed) {
    add("", fmt::format("and {} more; --json lists all", blocks.size() - kMostBlocksListed));
  }
  add("memory",
      fmt::format("{} of data; about {} per rank on {}", bytes_in_words(description.footprint.data),
                  bytes_in_words(description.footprint.largest_rank),
                  counted(description.ranks, "rank")));
  return text;
}

}  // namespace sesqm::cli
