#include "io/formats/conic_model.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <numbers>
#include <numeric>
#include <utility>

#include "sesqm/error.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// Coefficients by column, among them ConicModel::kConstant; the rows are not used.
using AffineRow = std::vector<SparseEntry>;

AffineRow one_variable(Index j) { return {{0, j, 1}}; }

AffineRow combined_rows(double a, AffineRow first, double b = 0, const AffineRow& second = {}) {
  for (SparseEntry& entry : first) entry.value *= a;
  for (const SparseEntry& entry : second) first.push_back({0, entry.column, b * entry.value});
  return first;
}

/// Gathers cones into one block for each kind of set.
class ConeBlocks {
 public:
  using Rows = std::function<AffineRow(Index k)>;

  /// `variables` grows if a cone needs some of its own.
  explicit ConeBlocks(Index& variables) : variables_(variables) {}

  void add(const FileCone& cone, const Rows& row) {
    using enum FileCone::Kind;
    constexpr double kRoot = std::numbers::sqrt2 / 2;
    switch (cone.kind) {
      case free:
        return;
      case nonnegative:
        return add_rows("nonpositive", cone.size,
                        [&](Index k) { return combined_rows(-1, row(k)); });
      case nonpositive:
        return add_rows("nonpositive", cone.size, row);
      case zero:
        return add_rows("zero", cone.size, row);
      case second_order:
        return add_curved("second_order", cone.size, row);
      case rotated:
        return add_curved("second_order", cone.size, [&](Index k) {
          return k < 2 ? combined_rows(kRoot, row(0), k == 0 ? kRoot : -kRoot, row(1)) : row(k);
        });
      case semidefinite:
        return add_curved("semidefinite", cone.size, row);
      case exponential:
        return add_triple("exponential", {row(2), row(1), row(0)});
      case dual_exponential:
        return add_triple("exponential", {combined_rows(1, row(2), -1, row(1)),
                                          combined_rows(-1, row(2)), row(0)});
      case power:
      case dual_power:
        return add_power(cone, row);
    }
  }

  void move_into(Problem& problem, const std::string& prefix) {
    for (auto& [kind, part] : parts_) {
      Block block{.name = prefix + kind, .set = {.kind = kind}};
      const Index rows = std::ssize(part.constant);
      if (part.sizes.size() > 1) block.set.sizes = to_array(std::move(part.sizes));
      if (!part.exponents.empty()) block.set.exponent = to_array(std::move(part.exponents));
      block.constant = to_array(std::move(part.constant));
      if (!part.linear.empty()) block.linear = to_csr(rows, variables_, std::move(part.linear));
      problem.constraints.push_back(std::move(block));
    }
  }

 private:
  struct Part {
    std::vector<double> constant;
    std::vector<SparseEntry> linear;
    std::vector<double> sizes;
    std::vector<double> exponents;
  };

  void add_rows(const std::string& kind, Index count, const Rows& row) {
    for (Index k = 0; k < count; ++k) {
      Part& part = parts_[kind];
      part.constant.push_back(0);
      for (const auto& [unused, column, value] : row(k)) {
        if (column == ConicModel::kConstant) {
          part.constant.back() += value;
        } else {
          part.linear.push_back({std::ssize(part.constant) - 1, column, value});
        }
      }
    }
  }

  /// Such a cone of one entry is a sign.
  void add_curved(const std::string& kind, Index count, const Rows& row) {
    if (count <= 1) return add({FileCone::Kind::nonnegative, count}, row);
    add_rows(kind, count, row);
    parts_[kind].sizes.push_back(count);
  }

  void add_triple(const std::string& kind, const std::vector<AffineRow>& rows) {
    add_rows(kind, 3, [&](Index k) { return rows[k]; });
  }

  /// A mean of more than two entries is a chain of triples, joined by new variables.
  void add_power(const FileCone& cone, const Rows& row) {
    const Index count = std::ssize(cone.weights);
    const Index rest = cone.size - count;
    const double total = std::reduce(cone.weights.begin(), cone.weights.end());
    const auto factor = [&](Index k) {
      const bool dual = cone.kind == FileCone::Kind::dual_power;
      return combined_rows(dual ? total / cone.weights[k] : 1, row(k));
    };
    if (rest == 0) return add({FileCone::Kind::nonnegative, count}, row);
    AffineRow mean = factor(0);
    double weight = cone.weights[0];
    for (Index k = 1; k < count; ++k) {
      const bool closes = k + 1 == count && rest == 1;
      AffineRow next = closes ? row(count) : one_variable(variables_++);
      add_triple("power", {mean, factor(k), next});
      parts_["power"].exponents.push_back(weight / (weight + cone.weights[k]));
      if (closes) return;
      weight += cone.weights[k];
      mean = std::move(next);
    }
    add_curved("second_order", rest + 1,
               [&](Index k) { return k == 0 ? mean : row(count + k - 1); });
  }

  Index& variables_;
  std::map<std::string, Part> parts_;
};

Index side_of(const FileCone& cone) {
  return cone.kind == FileCone::Kind::semidefinite ? static_cast<Index>(std::sqrt(2.0 * cone.size))
                                                   : 0;
}

/// The cone of the rows from `first` on, if it is a large and sparse matrix. It has no columns yet.
std::optional<Block> as_sparse_matrix(const FileCone& cone, Index first,
                                      const std::vector<SparseEntry>& sorted) {
  if (side_of(cone) < kLeastSparseSide) return std::nullopt;
  AffineRow own(std::ranges::lower_bound(sorted, first, {}, &SparseEntry::row),
                std::ranges::lower_bound(sorted, first + cone.size, {}, &SparseEntry::row));
  for (SparseEntry& entry : own) entry.row -= first;
  if (!is_large_and_sparse(side_of(cone), own)) return std::nullopt;
  Block block;
  std::vector<double> constant(list_entries(side_of(cone), own, block.set));
  const auto is_constant = [](const SparseEntry& e) { return e.column == ConicModel::kConstant; };
  for (const SparseEntry& entry : own) constant[entry.row] += is_constant(entry) ? entry.value : 0;
  std::erase_if(own, is_constant);
  block.linear = to_csr(std::ssize(constant), 0, std::move(own));
  block.constant = to_array(std::move(constant));
  return block;
}

bool is_a_bound(const FileCone& cone) {
  using enum FileCone::Kind;
  return cone.kind == nonnegative || cone.kind == nonpositive || cone.kind == zero;
}

Domain sign_bounds(const std::vector<FileCone>& cones, Index variables) {
  if (std::ranges::none_of(cones, is_a_bound)) return {};
  std::vector<double> lower;
  std::vector<double> upper;
  for (const FileCone& cone : cones) {
    const bool below = is_a_bound(cone) && cone.kind != FileCone::Kind::nonpositive;
    const bool above = is_a_bound(cone) && cone.kind != FileCone::Kind::nonnegative;
    lower.insert(lower.end(), cone.size, below ? 0 : -kInfinity);
    upper.insert(upper.end(), cone.size, above ? 0 : kInfinity);
  }
  lower.resize(variables, -kInfinity);
  upper.resize(variables, kInfinity);
  return {"box", to_array(std::move(lower)), to_array(std::move(upper))};
}

Objective linear_objective(const AffineRow& row, Index variables) {
  Objective objective;
  std::vector<double> costs(variables, 0.0);
  for (const auto& [unused, column, value] : row) {
    (column == ConicModel::kConstant ? objective.constant : costs[column]) += value;
  }
  objective.linear = to_array(std::move(costs));
  return objective;
}

}  // namespace

Problem conic_problem(ConicModel model) {
  Problem problem{.maximize = model.maximize, .source = model.source, .warnings = model.warnings};
  for (const FileCone& cone : model.variable_cones) problem.variables += cone.size;
  if (problem.variables == 0) throw InputError(model.source + ": the problem has no variables");
  std::ranges::sort(model.entries, {}, &SparseEntry::row);
  const auto file_row = [&](Index i) {
    const auto found = std::ranges::equal_range(model.entries, i, {}, &SparseEntry::row);
    return AffineRow(found.begin(), found.end());
  };
  ConeBlocks of_rows(problem.variables);
  std::vector<Block> sparse;
  for (Index first = 0; const FileCone& cone : model.row_cones) {
    if (std::optional<Block> block = as_sparse_matrix(cone, first, model.entries)) {
      block->name = fmt::format("rows_semidefinite_{}", sparse.size() + 1);
      sparse.push_back(std::move(*block));
    } else {
      of_rows.add(cone, [&](Index k) { return file_row(first + k); });
    }
    first += cone.size;
  }
  ConeBlocks of_variables(problem.variables);
  for (Index first = 0; const FileCone& cone : model.variable_cones) {
    if (!is_a_bound(cone)) of_variables.add(cone, [&](Index k) { return one_variable(first + k); });
    first += cone.size;
  }
  of_rows.move_into(problem, "rows_");
  of_variables.move_into(problem, "variables_");
  for (Block& block : sparse) {
    block.linear.columns = problem.variables;
    problem.constraints.push_back(std::move(block));
  }
  problem.domain = sign_bounds(model.variable_cones, problem.variables);
  problem.objective = linear_objective(file_row(ConicModel::kObjective), problem.variables);
  return problem;
}

}  // namespace sesqm
