#include <algorithm>
#include <map>

#include "public_ipopt.h"
#include "sesqm/error.h"
#include "support/numbers.h"

namespace sesqm::bench {
namespace {

/// out[slot] += value * v[first] * v[second], where index -1 stands for the factor 1.
struct SlotTerm {
  int slot = 0;
  int first = -1;
  int second = -1;
  double value = 0;
};

SmoothModel::Function sum_of_terms(std::vector<SlotTerm> terms, size_t slots) {
  return [terms = std::move(terms), slots](const double* v, double* out) {
    std::fill_n(out, slots, 0.0);
    for (const auto& [slot, first, second, value] : terms) {
      out[slot] += value * (first < 0 ? 1 : v[first]) * (second < 0 ? 1 : v[second]);
    }
    return true;
  };
}

/// Gives each distinct pair a place in a pattern.
class PatternSlots {
 public:
  explicit PatternSlots(SmoothModel::Pattern& pattern) : pattern_(pattern) {}

  int operator()(int row, int column) {
    const auto [found, added] = slots_.emplace(std::pair(row, column), pattern_.size());
    if (added) pattern_.push_back(found->first);
    return found->second;
  }

 private:
  SmoothModel::Pattern& pattern_;
  std::map<std::pair<int, int>, int> slots_;
};

std::vector<double> values_of(const Array& array, Index size = 0, double fallback = 0) {
  std::vector<double> values(array ? array.size() : size, fallback);
  if (array) array.read(0, values);
  return values;
}

void for_each_entry(const Matrix& matrix, const std::function<void(int, int, double)>& visit) {
  const std::vector<double> data = values_of(matrix.data);
  const std::vector<double> indices = values_of(matrix.indices);
  const std::vector<double> indptr = values_of(matrix.indptr);
  for (int row = 0; row < matrix.rows; ++row) {
    for (auto at = static_cast<size_t>(indptr[row]); at < indptr[row + 1]; ++at) {
      visit(row, indices[at], data[at]);
    }
  }
}

std::vector<SlotTerm> objective_terms(const Objective& objective) {
  std::vector<SlotTerm> terms = {{0, -1, -1, objective.constant}};
  int variable = 0;
  for (const double cost : values_of(objective.linear)) terms.push_back({0, variable++, -1, cost});
  for_each_entry(objective.quadratic, [&](int i, int j, double value) {
    if (i >= j)
      terms.push_back({0, i, j, i == j ? value / 2 : value});  // the readers' Q is symmetric
  });
  return terms;
}

/// Joins the two sides of a range into one row again, by their name.
std::vector<SlotTerm> row_terms(const Problem& problem, NamedIntervals& rows) {
  std::vector<SlotTerm> terms;
  std::map<std::string, int> with_lower_side;
  for (const Block& block : problem.constraints) {
    if (block.row_names.empty())
      throw InputError(problem.source + ": Ipopt cannot take this block");
    const double sign = block.name == "lower" ? -1 : 1;
    const std::vector<double> constant = values_of(block.constant);
    std::vector<int> slots(constant.size(), -1);
    for (size_t k = 0; k < constant.size(); ++k) {
      const std::string& name = block.row_names[k];
      const double side = -sign * constant[k];
      if (sign > 0 && with_lower_side.contains(name)) {
        rows.upper[with_lower_side[name]] = side;
        continue;
      }
      slots[k] = rows.size();
      if (sign < 0) with_lower_side[name] = slots[k];
      rows.add(name, sign < 0 || block.name == "equal" ? side : -kInfinity,
               sign < 0 ? kInfinity : side);
    }
    const auto add = [&](int k, int i, int j, double value) {
      if (slots[k] >= 0) terms.push_back({slots[k], i, j, sign * value});
    };
    for_each_entry(block.linear, [&](int k, int j, double value) { add(k, j, -1, value); });
    const std::vector<double> row = values_of(block.monomials.row);
    const std::vector<double> pairs = values_of(block.monomials.variables);
    const std::vector<double> values = values_of(block.monomials.coefficient);
    for (size_t t = 0; t < row.size(); ++t) add(row[t], pairs[2 * t], pairs[2 * t + 1], values[t]);
  }
  return terms;
}

std::vector<SlotTerm> derivative_terms(const std::vector<SlotTerm>& terms,
                                       const std::function<int(int, int)>& slot_of) {
  std::vector<SlotTerm> derivatives;
  for (const auto& [row, first, second, value] : terms) {
    if (first >= 0) derivatives.push_back({slot_of(row, first), second, -1, value});
    if (second >= 0) derivatives.push_back({slot_of(row, second), first, -1, value});
  }
  return derivatives;
}

/// The Hessian is linear in the vector of the objective's weight and the multipliers.
void set_hessian(const std::vector<SlotTerm>& objective, const std::vector<SlotTerm>& rows,
                 SmoothModel& model) {
  PatternSlots slot_of(model.hessian_pattern);
  std::vector<SlotTerm> terms;
  const auto add = [&](const std::vector<SlotTerm>& source, int offset) {
    for (const auto& [row, i, j, value] : source) {
      if (j < 0) continue;
      const int slot = slot_of(std::max(i, j), std::min(i, j));
      terms.push_back({slot, row + offset, -1, i == j ? 2 * value : value});
    }
  };
  add(rows, 1);
  model.linear_rows = terms.empty();
  add(objective, 0);
  model.hessian = [sum = sum_of_terms(std::move(terms), model.hessian_pattern.size()),
                   m = model.rows.size()](const double*, double weight, const double* y,
                                          double* out) {
    std::vector<double> weights = {weight};
    weights.insert(weights.end(), y, y + m);
    return sum(weights.data(), out);
  };
}

}  // namespace

SmoothModel quadratic_model(const Problem& problem) {
  const Index n = problem.variables;
  SmoothModel model{.start = values_of(problem.x0), .maximize = problem.maximize};
  model.variables.lower = values_of(problem.domain.lower, n, -kInfinity);
  model.variables.upper = values_of(problem.domain.upper, n, kInfinity);
  const std::vector<SlotTerm> rows = row_terms(problem, model.rows);
  const std::vector<SlotTerm> objective = objective_terms(problem.objective);
  model.objective = sum_of_terms(objective, 1);
  model.gradient = sum_of_terms(derivative_terms(objective, [](int, int j) { return j; }), n);
  model.bodies = sum_of_terms(rows, model.rows.size());
  std::vector<SlotTerm> jacobian = derivative_terms(rows, PatternSlots(model.jacobian_pattern));
  model.jacobian = sum_of_terms(std::move(jacobian), model.jacobian_pattern.size());
  set_hessian(objective, rows, model);
  return model;
}

}  // namespace sesqm::bench
