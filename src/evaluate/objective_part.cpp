#include "evaluate/objective_part.h"

#include <numeric>

#include "evaluate/block_sizes.h"
#include "kinds/checked_read.h"

namespace sesqm {

ObjectivePart::MatrixRows::MatrixRows(const Matrix& matrix, const std::string& place,
                                      const TermPart& part)
    : term(part.rows.empty() ? nullptr : load_linear(matrix, place, part)) {
  std::vector<Row> numbers(part.row_count());
  std::iota(numbers.begin(), numbers.end(), 0);
  all_rows = std::make_shared<const std::vector<Row>>(std::move(numbers));
}

ObjectivePart::MatrixRows::MatrixRows(const MatrixRows& other)
    : term(other.term ? other.term->clone() : nullptr), all_rows(other.all_rows) {}

template <class Weigh>
void ObjectivePart::MatrixRows::sweep(const Vector& v, Vector& sum, Weigh weigh) {
  const Rows rows = this->rows();
  const size_t tile = term ? rows_in_cache(std::ssize(rows), term->traits()) : 0;
  for (size_t first = 0; first < rows.size(); first += tile) {
    const Rows part = rows.subspan(first, std::min(tile, rows.size() - first));
    products_.assign(part.size(), 0.0);
    term->add_derivative(part, v, products_.data());
    for (size_t k = 0; k < part.size(); ++k) products_[k] = weigh(part[k], products_[k]);
    term->add_pullback(part, products_.data(), sum);
  }
}

ObjectivePart::ObjectivePart(const Problem& problem, const std::vector<Placement>& placements,
                             const Team& team)
    : sign_(problem.maximize ? -1 : 1),
      variables_(problem.variables),
      leads_(team.leads()),
      quadratic_(problem.objective.quadratic, "objective/quadratic",
                 {placements[kQuadraticPlace].rows_of(team.rank())}),
      least_squares_(problem.objective.least_squares.matrix, "objective/least_squares/matrix",
                     {placements[kLeastSquaresPlace].rows_of(team.rank())}),
      losses_(problem, team.rank(), team.size()),
      polynomial_(problem, team.rank(), team.size()) {
  const Objective& objective = problem.objective;
  std::vector<int> numbers;
  for (const RowRange& range : placements[kQuadraticPlace].rows_of(team.rank())) {
    for (Index row = range.begin; row < range.end; ++row) numbers.push_back(row);
  }
  quadratic_rows_ = std::make_shared<const std::vector<int>>(std::move(numbers));
  Vector target(least_squares_.rows().size());
  read_rows(objective.least_squares.target, "objective/least_squares/target",
            placements[kLeastSquaresPlace].rows_of(team.rank()), target.data());
  target_ = std::make_shared<const Vector>(std::move(target));
  set_linear(objective.linear);
  if (leads_ && objective.function) {
    oracles_.emplace_back(objective.function, objective.hessian, sign_);
  }
  if (objective.local_function) {
    oracles_.emplace_back(objective.local_function, objective.local_hessian, sign_);
  }
}

void ObjectivePart::set_linear(const Array& linear) {
  if (leads_) linear_ = sign_ * read_finite(linear, "objective/linear");
}

double ObjectivePart::add_matrices(const Vector& x, double target_share, Vector& sum) {
  double twice_value = 0;
  quadratic_.sweep(x, sum, [&](Row row, double product) {
    const int i = (*quadratic_rows_)[row];
    twice_value += x[i] * product;
    sum[i] += sign_ * product / 2;
    return sign_ * x[i] / 2;
  });
  least_squares_.sweep(x, sum, [&](Row row, double product) {
    const double residual = product - target_share * (*target_)[row];
    twice_value += residual * residual;
    return sign_ * residual;
  });
  bytes_read_ += quadratic_.bytes() + least_squares_.bytes();
  return sign_ * twice_value / 2;
}

double ObjectivePart::add_gradient(const Vector& x, Vector& sum) {
  const double of_data = add_data_gradient(x, sum);
  return of_data + add_users_gradient(x, sum);
}

double ObjectivePart::add_data_gradient(const Vector& x, Vector& sum) {
  double value = add_matrices(x, 1, sum);
  value += losses_.add_gradient(x, sum) + polynomial_.add_gradient(x, sum);
  if (linear_.size() > 0) {
    value += linear_.dot(x);
    sum += linear_;
  }
  return value;
}

double ObjectivePart::add_users_gradient(const Vector& x, Vector& sum) {
  double value = 0;
  for (ObjectiveOracle& oracle : oracles_) value += oracle.add_gradient(x, sum);
  return value;
}

void ObjectivePart::add_product(const Vector& x, const Vector& v, Vector& sum) {
  add_matrices(v, 0, sum);
  losses_.add_product(x, v, sum);
  polynomial_.add_product(x, v, sum);
  for (ObjectiveOracle& oracle : oracles_) oracle.add_product(x, v, sum);
}

void ObjectivePart::add_hessian(const Vector& x, SparseRow& scratch, HessianSum& sum) {
  for (const Row row : quadratic_.rows()) {
    const int i = (*quadratic_rows_)[row];
    quadratic_.stored(row).each(
        [&](int j, double entry) { sum.add(i, j, sign_ * (i == j ? entry : entry / 2)); });
  }
  for (const Row row : least_squares_.rows()) {
    scratch.clear();
    least_squares_.term->add_gradient(row, scratch);
    sum.add_outer(scratch, sign_);
  }
  losses_.add_hessian(x, sum);
  polynomial_.add_hessian(x, sum);
  for (ObjectiveOracle& oracle : oracles_) oracle.add_hessian(x, sum);
}

void ObjectivePart::add_hessian_cost(HessianCost& cost) const {
  for (const Row row : quadratic_.rows()) {
    cost.entries += static_cast<double>(quadratic_.term->gradient_entries(row));
  }
  for (const Row row : least_squares_.rows()) {
    cost.entries += square(static_cast<double>(least_squares_.term->gradient_entries(row))) / 2;
  }
  losses_.add_hessian_cost(cost);
  polynomial_.add_hessian_cost(cost);
  for (const ObjectiveOracle& oracle : oracles_) oracle.add_hessian_cost(variables_, cost);
}

void ObjectivePart::add_diagonal(Vector& sum) {
  if (bytes() == 0) return;
  if (diagonal_->size() == 0) {
    Vector found = Vector::Zero(variables_);
    losses_.add_diagonal(found);
    add_quadratic_diagonal(found);
    const Rows rows = least_squares_.rows();
    for (const Row row : rows)
      least_squares_.stored(row).each([&](int j, double entry) { found[j] += square(entry); });
    if (least_squares_.is_operator())
      estimate_column_squares(*least_squares_.term, rows, Vector::Ones(std::ssize(rows)), found);
    *diagonal_ = std::move(found);
  }
  sum += *diagonal_;
}

void ObjectivePart::add_quadratic_diagonal(Vector& sum) {
  for (const Row row : quadratic_.rows()) {
    quadratic_.stored(row).each([&](int j, double entry) {
      if (j == (*quadratic_rows_)[row]) sum[j] += std::abs(entry);
    });
  }
}

Vector ObjectivePart::least_squares_products(const Vector& v) {
  Vector products = Vector::Zero(target_->size());
  if (least_squares_.term)
    least_squares_.term->add_derivative(least_squares_.rows(), v, products.data());
  return products;
}

double ObjectivePart::steepest_residual(const Vector& v) {
  // An operator's terms are unknown, so it is level only where it is exactly so.
  if (least_squares_.is_operator()) return least_squares_products(v).isZero(0) ? 0 : 1;
  double steepest = 0;
  for (const Row row : least_squares_.rows()) {
    double slope = 0;
    double terms = 0;
    least_squares_.stored(row).each([&](int j, double entry) {
      slope += entry * v[j];
      terms += std::abs(entry * v[j]);
    });
    if (terms > 0) steepest = std::max(steepest, std::abs(slope) / terms);
  }
  return steepest;
}

void ObjectivePart::add_gradient_terms(const Vector& x, Vector& sum) {
  losses_.add_gradient_terms(x, sum);
  polynomial_.add_gradient_terms(x, sum);
  if (linear_.size() > 0) sum += linear_.cwiseAbs();
  for (const Row row : quadratic_.rows()) {
    const int i = (*quadratic_rows_)[row];
    quadratic_.stored(row).each([&](int j, double entry) {
      sum[i] += std::abs(entry * x[j]) / 2;
      sum[j] += std::abs(entry * x[i]) / 2;
    });
  }
  // An error in a residual is one in the target, which moves the answer but no slope along it.
  const Vector residuals = least_squares_products(x) - *target_;
  for (const Row row : least_squares_.rows()) {
    least_squares_.stored(row).each(
        [&](int j, double entry) { sum[j] += std::abs(entry * residuals[row]); });
  }
  if (!least_squares_.is_operator()) return;
  Vector squares = Vector::Zero(variables_);
  estimate_column_squares(*least_squares_.term, least_squares_.rows(), residuals, squares);
  sum += squares.cwiseSqrt();
}

void ObjectivePart::each_fitted_line(const Vector& x, const FittedLineVisitor& visit) {
  for (const Row row : least_squares_.rows()) visit(least_squares_.stored(row), 1);
  losses_.each_line(x, visit);
}

bool ObjectivePart::has_diagonal_least_squares() const {
  return std::ranges::all_of(least_squares_.rows(), [&](Row row) {
    return least_squares_.term->gradient_entries(row) <= 1;
  });
}

}  // namespace sesqm
