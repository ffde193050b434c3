#include "cli/description.h"

#include <fmt/format.h>

#include <algorithm>

#include "cli/console.h"

namespace sesqm::cli {
namespace {

constexpr size_t kMostBlocksListed = 20;

std::string matrix_term(std::string_view name, const Matrix& matrix) {
  return fmt::format("{} [{} x {}{}]", name, matrix.rows, matrix.columns,
                     matrix.is_sparse() ? fmt::format(", {} stored", matrix.data.size()) : "");
}

std::string array_term(std::string_view name, const Array& array) {
  return fmt::format("{} [{}]", name, fmt::join(array.shape(), " x "));
}

std::vector<std::string> objective_terms(const Objective& objective) {
  std::vector<std::string> terms;
  if (objective.quadratic) terms.push_back(matrix_term("quadratic", objective.quadratic));
  if (const Matrix& matrix = objective.least_squares.matrix) {
    terms.push_back(matrix_term("least_squares", matrix));
  }
  if (objective.linear) terms.emplace_back("linear");
  if (objective.constant != 0) terms.emplace_back("constant");
  if (objective.function || objective.local_function) terms.emplace_back("function");
  return terms;
}

std::vector<std::string> block_terms(const Block& block) {
  std::vector<std::string> terms = {block.oracle ? "function" : "constant"};
  if (block.linear) terms.push_back(matrix_term("linear", block.linear));
  if (block.factors) terms.push_back(array_term("factors", block.factors));
  for (const auto& [order, array] : block.dense) {
    terms.push_back(array_term(fmt::format("dense{}", order), array));
  }
  for (const auto& [order, array] : block.packed) {
    terms.push_back(array_term(fmt::format("packed{}", order), array));
  }
  if (block.monomials.row) terms.push_back(array_term("monomials", block.monomials.variables));
  return terms;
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
  description.objective = objective_terms(problem.objective);
  description.regularizer = problem.regularizer.kind;
  description.concave = problem.concave.kind;
  description.domain = problem.domain.kind;
  for (const Block& block : problem.constraints) {
    description.blocks.push_back({block.name, block.set.kind, rows_of(block), block_terms(block)});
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
  add("regularizer", description.regularizer);
  add("concave", description.concave);
  add("domain", description.domain);
  const auto& blocks = description.blocks;
  add("constraints",
      counted(description.rows, "row") + " in " + counted(std::ssize(blocks), "block"));
  for (size_t b = 0; b < std::min(blocks.size(), kMostBlocksListed); ++b) {
    add("", fmt::format("{}: {}, {}: {}", blocks[b].name, blocks[b].kind,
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
