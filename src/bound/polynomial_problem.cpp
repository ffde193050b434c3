#include "bound/polynomial_problem.h"

#include "kinds/checked_read.h"
#include "kinds/groups.h"
#include "kinds/shapes.h"

namespace sesqm::bound {
namespace {

/// Takes terms from the arrays, and gives up before that costs more than a few seconds.
class TermReader {
 public:
  explicit TermReader(Index variables) : variables_(variables) {}

  Polynomial objective(const Objective& f) {
    Polynomial sum = rows(polynomial_of(f))[0];
    sum[kOne] += {f.constant};
    each_entry(f.linear, [&](Index j, double value) { sum[variable(j)] += {value}; });
    each_entry(f.quadratic, [&](Index i, Index j, double value) {
      sum[times(variable(i), variable(j))] += {value / 2};
    });
    for (const Polynomial& residual : residuals(f.least_squares.matrix, f.least_squares.target))
      add_square(sum, 0.5, residual);
    return sum;
  }

  std::vector<Polynomial> rows(const Block& block) {
    spend(kCostOfTerm * block.constant.size());
    std::vector<Polynomial> rows(block.constant.size());
    each_entry(block.constant, [&](Index i, double value) { rows[i][kOne] += {value}; });
    each_entry(block.linear,
               [&](Index i, Index j, double value) { rows[i][variable(j)] += {value}; });
    for (const auto& [order, tensor] : block.dense) add_tensors(tensor, order, false, rows);
    for (const auto& [order, tensor] : block.packed) add_tensors(tensor, order, true, rows);
    add_monomials(block.monomials, rows);
    std::map<Index, Polynomial> lines;
    each_entry(block.factors, [&](Index k, double value) {
      lines[k / variables_][variable(k % variables_)] = {value};
    });
    for (const auto& [k, line] : lines) add_square(rows[k / block.factors.shape()[1]], 1, line);
    return rows;
  }

  void add_square(Polynomial& sum, double weight, const Polynomial& line) {
    spend(std::ssize(line) * std::ssize(line));
    add_to(sum, {weight}, times(line, line));
  }

 private:
  static constexpr Index kBudget = 30'000'000;
  static constexpr Index kCostOfTerm = 10;  ///< which is kept, against an entry that is only read

  static Monomial variable(Index j) { return monomial_of(static_cast<int>(j)); }
  static void require_degree(Index degree) {
    if (degree > kHighestDegree) throw NoRelaxation("it has a term of a degree above four");
  }
  void spend(Index cost) {
    spent_ += cost;
    if (spent_ > kBudget) throw NoRelaxation(kTooLarge);
  }

  /// Those that are not zero, by flat position.
  template <class Visit>
  void each_entry(const Array& array, Visit visit) {
    spend(array.size());
    in_slabs(array.size(), [&](Index first, std::span<double> slab) {
      array.read(first, slab);
      for (Index k = 0; k < std::ssize(slab); ++k) {
        if (slab[k] == 0) continue;
        spend(kCostOfTerm);
        visit(first + k, slab[k]);
      }
    });
  }

  template <class Visit>
  void each_entry(const Matrix& matrix, Visit visit) {
    if (matrix.op) throw NoRelaxation("it has a matrix that is never stored");
    spend(matrix.indices.size());
    const Vector columns = matrix.indices.to_vector();
    const Vector starts = matrix.indptr.to_vector();
    Index row = 0;
    each_entry(matrix.data, [&](Index k, double value) {
      if (!matrix.is_sparse()) return visit(k / matrix.columns, k % matrix.columns, value);
      while (starts[row + 1] <= static_cast<double>(k)) ++row;
      return visit(row, static_cast<Index>(columns[k]), value);
    });
  }

  std::vector<Polynomial> residuals(const Matrix& matrix, const Array& target) {
    spend(target.size());
    return rows({.constant = Vector(-target.to_vector()), .linear = matrix});
  }

  void add_tensors(const Array& tensors, int order, bool is_packed, std::vector<Polynomial>& rows) {
    require_degree(order);
    std::vector<Index> place(order, 0);
    Index row = 0;
    Index reached = 0;
    const auto advance = [&] {
      int axis = order - 1;
      while (axis >= 0 && place[axis] == variables_ - 1) --axis;
      const Index next = axis >= 0 ? ++place[axis] : 0;
      std::fill(place.begin() + axis + 1, place.end(), is_packed ? next : 0);
      if (axis < 0) ++row;
    };
    each_entry(tensors, [&](Index k, double value) {
      for (; reached < k; ++reached) advance();
      Monomial monomial = kOne;
      for (const Index j : place) monomial = times(monomial, variable(j));
      rows[row][monomial] += {value};
    });
  }

  void add_monomials(const Monomials& terms, std::vector<Polynomial>& rows) {
    spend(terms.variables.size());
    const Vector row = terms.row.to_vector();
    const Vector variables = terms.variables.to_vector();
    each_entry(terms.coefficient, [&](Index t, double value) {
      const Index width = variables.size() / row.size();
      const auto own = variables.segment(t * width, width);
      require_degree((own.array() >= 0).count());
      Monomial monomial = kOne;
      for (const double j : own) monomial = times(monomial, variable(static_cast<Index>(j)));
      rows[static_cast<Index>(row[t])][monomial] += {value};
    });
  }

  Index variables_;
  Index spent_ = 0;
};

void require_polynomials(const Problem& problem) {
  if (!oracles_of(problem).empty()) throw NoRelaxation("it has functions of your own");
  if (has_concave_part(problem)) throw NoRelaxation("its concave part is not a polynomial");
  const auto has_losses = [](const auto& owner) { return !owner.losses.empty(); };
  if (has_losses(problem.objective) || std::ranges::any_of(problem.constraints, has_losses))
    throw NoRelaxation("losses are not taken as polynomials");
  if (shape_of(problem.regularizer) == RegularizerShape::other)
    throw NoRelaxation("its regulariser is not a sum of norms of variables");
  for (const Block& block : problem.constraints) {
    if (shape_of(block.set) == SetShape::sparse_semidefinite) throw NoRelaxation(kTooLarge);
  }
}

Polynomial square_of(int j) { return {{times(monomial_of(j), monomial_of(j)), {1}}}; }

Range up_to_square_of(double radius) { return {.upper = square(radius) * (1 + 2 * kEpsilon)}; }

void add_domain(const Problem& problem, const Groups& groups, PolynomialProblem& model) {
  const Domain& domain = problem.domain;
  const DomainShape shape = shape_of(domain);
  model.box.resize(problem.variables);
  const Vector lower = domain.lower.to_vector();
  const Vector upper = domain.upper.to_vector();
  for (Index j = 0; j < lower.size(); ++j) model.box[j].lower = lower[j];
  for (Index j = 0; j < upper.size(); ++j) model.box[j].upper = upper[j];
  if (shape == DomainShape::box) return;
  const bool is_one = shape == DomainShape::ball;
  model.rows.resize(is_one ? 1 : groups.count(), {{}, up_to_square_of(domain.radius)});
  for (int j = 0; j < problem.variables; ++j)
    model.rows[is_one ? 0 : groups.of(j)].polynomial.merge(square_of(j));
}

/// A norm is the price of leaving a ball of radius zero.
void add_regularizer(const Problem& problem, const Groups& groups, PolynomialProblem& model) {
  const Regularizer& given = problem.regularizer;
  const RegularizerShape shape = shape_of(given);
  if (shape == RegularizerShape::none) return;
  const Groups parts =
      shape == RegularizerShape::group_norms ? groups : Groups(problem.variables, {});
  Vector weights = effective_weights(given, parts.count());
  if (shape == RegularizerShape::elastic_net) {
    for (int j = 0; j < problem.variables; ++j)
      add_to(model.objective, Inexact{weights[j]} * Inexact{(1 - given.ratio) / 2}, square_of(j));
    weights *= given.ratio;
  }
  const bool is_l1 = parts.largest_size() == 1;
  const bool is_in_ball = shape_of(problem.domain) != DomainShape::box;
  std::vector<Polynomial> rows;
  Vector sizes(parts.count());
  for (Index g = 0; g < parts.count(); ++g) {
    const Index first = std::ssize(rows);
    for (const int j : parts.members(g)) rows.push_back({{monomial_of(j), {1}}});
    // |x| is also at least x^2 over its reach, which moments cannot cancel by mixing x with -x.
    const int j = parts.members(g)[0];
    const double reach = is_in_ball ? problem.domain.radius : model.box[j].magnitude();
    if (is_l1 && std::isnormal(reach))
      add_to(rows.emplace_back(), {1 / reach, kEpsilon / reach}, square_of(j));
    sizes[g] = static_cast<double>(std::ssize(rows) - first);
  }
  model.conditions.push_back(
      {{.kind = "norm_ball", .norm = is_l1 ? kInfinity : 2, .sizes = sizes, .price = weights},
       std::move(rows)});
}

void add_block(const Block& block, TermReader& reader, PolynomialProblem& model) {
  std::vector<Polynomial> rows = reader.rows(block);
  const Index count = std::ssize(rows);
  const SetShape shape = shape_of(block.set);
  if (count == 0) return;
  if (shape == SetShape::interval && !block.set.price) {
    Vector lower(count);
    Vector upper(count);
    read_row_bounds(block.set, 0, as_span(lower), as_span(upper));
    for (Index i = 0; i < count; ++i) model.rows.push_back({rows[i], {lower[i], upper[i]}});
    return;
  }
  // A ball or cone as it stands holds only the first moments. Its square holds the second ones too.
  const bool is_cone = shape == SetShape::second_order;
  const bool is_ball = shape == SetShape::two_norm_ball || shape == SetShape::one_norm_ball;
  const auto is_line = [](const Polynomial& row) { return degree_of(row) <= 1; };
  if ((is_ball || is_cone) && !block.set.price && std::ranges::all_of(rows, is_line)) {
    const std::vector<Index> starts = piece_starts(block.set, count);
    for (size_t piece = 0; piece + 1 < starts.size(); ++piece) {
      model.rows.push_back({{}, up_to_square_of(is_ball ? block.set.radius : 0)});
      for (Index i = starts[piece]; i < starts[piece + 1]; ++i)
        reader.add_square(model.rows.back().polynomial, is_cone && i == starts[piece] ? -1 : 1,
                          rows[i]);
    }
  }
  model.conditions.push_back({block.set, std::move(rows)});
}

}  // namespace

int PolynomialProblem::degree() const {
  int highest = 0;
  each(*this, [&](const Polynomial& one) { highest = std::max(highest, degree_of(one)); });
  return highest;
}

PolynomialProblem as_polynomials(const Problem& problem) {
  constexpr Index kMostVariables = 200'000;
  require_polynomials(problem);
  if (problem.variables > kMostVariables) throw NoRelaxation(kTooLarge);
  TermReader reader(problem.variables);
  const Groups groups(problem.variables, problem.groups);
  PolynomialProblem model;
  add_to(model.objective, {problem.maximize ? -1.0 : 1.0}, reader.objective(problem.objective));
  add_domain(problem, groups, model);
  add_regularizer(problem, groups, model);
  for (const Block& block : problem.constraints) add_block(block, reader, model);
  return model;
}

}  // namespace sesqm::bound
