#include "evaluate/objective_part.h"

#include <array>

#include "evaluate/block_sizes.h"
#include "kinds/checked_read.h"
#include "kinds/shapes.h"

namespace sesqm {
namespace {

constexpr std::array<Row, 1> kOnlyRow = {0};

}  // namespace

ObjectivePart::ObjectivePart(const Problem& problem, const std::vector<Placement>& placements,
                             const Team& team)
    : sign_(problem.maximize ? -1 : 1), variables_(problem.variables), leads_(team.leads()) {
  const Objective& f = problem.objective;
  const TermPart of_q{placements[kQuadraticPlace].rows_of(team.rank())};
  if (!of_q.rows.empty()) quadratic_ = load_linear(f.quadratic, "objective/quadratic", of_q);
  for (const RowRange& range : of_q.rows) {
    for (Index row = range.begin; row < range.end; ++row) {
      quadratic_rows_.push_back(static_cast<Row>(rows_of_q_.size()));
      rows_of_q_.push_back(static_cast<int>(row));
    }
  }
  for (const Loss& fit : fits_of(f)) {
    const TermPart samples{
        fit.name == kLeastSquaresName
            ? placements[kLeastSquaresPlace].rows_of(team.rank())
            : std::vector{even_share(fit.target.size(), team.rank(), team.size())}};
    if (samples.row_count() > 0) terms_.push_back(load_fit(fit, "objective/" + fit.name, samples));
  }
  load_terms(polynomial_of(f), variables_, "objective/", leads_ ? TermPart{{{0, 1}}} : TermPart{},
             {{{0, 1}}, team.rank(), team.size()}, [&](TermPointer term, const TermPart& part) {
               if (part.row_count() > 0) terms_.push_back(std::move(term));
             });
  list_fits();
  set_linear(f.linear);
  if (leads_ && f.function) oracles_.emplace_back(f.function, f.hessian, sign_);
  if (f.local_function) oracles_.emplace_back(f.local_function, f.local_hessian, sign_);
}

ObjectivePart::ObjectivePart(const ObjectivePart& other)
    : sign_(other.sign_),
      variables_(other.variables_),
      leads_(other.leads_),
      quadratic_(other.quadratic_ ? other.quadratic_->clone() : nullptr),
      quadratic_rows_(other.quadratic_rows_),
      rows_of_q_(other.rows_of_q_),
      diagonal_(other.diagonal_),
      linear_(other.linear_),
      oracles_(other.oracles_) {
  for (const TermPointer& term : other.terms_) terms_.push_back(term->clone());
  list_fits();
}

void ObjectivePart::list_fits() {
  for (const TermPointer& term : terms_) {
    if (auto* const fit = dynamic_cast<SampleTerm*>(term.get())) fits_.push_back(fit);
  }
}

void ObjectivePart::set_linear(const Array& linear) {
  if (leads_) linear_ = sign_ * read_finite(linear, "objective/linear");
}

void ObjectivePart::move_to(const Vector& x) {
  if (terms_.empty() || (x_.size() > 0 && x_ == x)) return;
  x_ = x;
  for (const TermPointer& term : terms_) term->move_to(x_);
}

double ObjectivePart::add_quadratic(const Vector& v, Vector& sum) {
  if (!quadratic_) return 0;
  const size_t tile = rows_in_cache(std::ssize(quadratic_rows_), quadratic_->traits());
  double twice_value = 0;
  for (size_t first = 0; first < quadratic_rows_.size(); first += tile) {
    products_.assign(std::min(tile, quadratic_rows_.size() - first), 0.0);
    const Rows rows = Rows(quadratic_rows_).subspan(first, products_.size());
    quadratic_->add_derivative(rows, v, products_.data());
    for (size_t k = 0; k < rows.size(); ++k) {
      const int i = rows_of_q_[first + k];
      twice_value += v[i] * products_[k];
      sum[i] += sign_ * products_[k] / 2;
      products_[k] = sign_ * v[i] / 2;
    }
    quadratic_->add_pullback(rows, products_.data(), sum);
  }
  bytes_read_ += quadratic_->traits().bytes;
  return sign_ * twice_value / 2;
}

template <class Visit>
void ObjectivePart::each_quadratic_entry(Visit visit) {
  for (const Row row : quadratic_rows_) {
    quadratic_->stored_row(row).value().each(
        [&](int j, double entry) { visit(rows_of_q_[row], j, entry); });
  }
}

double ObjectivePart::add_gradient(const Vector& x, Vector& sum) {
  const double of_data = add_data_gradient(x, sum);
  return of_data + add_users_gradient(x, sum);
}

double ObjectivePart::add_data_gradient(const Vector& x, Vector& sum) {
  double value = add_quadratic(x, sum);
  move_to(x);
  double of_terms = 0;
  for (const TermPointer& term : terms_) {
    term->add_values(kOnlyRow, &of_terms);
    term->add_pullback(kOnlyRow, &sign_, sum);
  }
  value += sign_ * of_terms;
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
  add_quadratic(v, sum);
  move_to(x);
  for (const TermPointer& term : terms_) term->add_curvature(kOnlyRow, &sign_, v, sum);
  for (ObjectiveOracle& oracle : oracles_) oracle.add_product(x, v, sum);
}

void ObjectivePart::add_hessian(const Vector& x, HessianSum& sum) {
  each_quadratic_entry(
      [&](int i, int j, double entry) { sum.add(i, j, sign_ * (i == j ? entry : entry / 2)); });
  move_to(x);
  for (const TermPointer& term : terms_) term->add_hessian(kOnlyRow, &sign_, sum);
  for (ObjectiveOracle& oracle : oracles_) oracle.add_hessian(x, sum);
}

void ObjectivePart::add_hessian_cost(HessianCost& cost) const {
  for (const Row row : quadratic_rows_)
    cost.entries += static_cast<double>(quadratic_->gradient_entries(row));
  for (const TermPointer& term : terms_) term->add_hessian_cost(kOnlyRow, cost);
  for (const ObjectiveOracle& oracle : oracles_) oracle.add_hessian_cost(variables_, cost);
}

void ObjectivePart::add_diagonal(Vector& sum) {
  if (bytes() == 0) return;
  if (diagonal_->size() == 0) {
    Vector found = Vector::Zero(variables_);
    for (SampleTerm* fit : fits_) fit->add_diagonal(kOnlyRow, found);
    add_quadratic_diagonal(found);
    *diagonal_ = std::move(found);
  }
  sum += *diagonal_;
}

void ObjectivePart::add_quadratic_diagonal(Vector& sum) {
  each_quadratic_entry([&](int i, int j, double entry) {
    if (i == j) sum[j] += std::abs(entry);
  });
}

double ObjectivePart::steepest_residual(const Vector& v) const {
  double steepest = 0;
  for (const SampleTerm* fit : fits_) {
    if (fit->held().kind.has_constant_curvature)
      steepest = std::max(steepest, fit->held().steepest_line(v));
  }
  return steepest;
}

void ObjectivePart::add_gradient_terms(const Vector& x, Vector& sum) {
  move_to(x);
  for (SampleTerm* fit : fits_) fit->add_gradient_terms(kOnlyRow, sum);
  // By Euler's theorem, a polynomial's Hessian times x has the terms that cancel in its gradient.
  Vector part;
  for (const TermPointer& term : std::span(terms_).subspan(fits_.size())) {
    term->add_pullback(kOnlyRow, &sign_, part.setZero(variables_));
    sum += part.cwiseAbs();
    term->add_curvature(kOnlyRow, &sign_, x, part.setZero());
    sum += part.cwiseAbs();
  }
  if (linear_.size() > 0) sum += linear_.cwiseAbs();
  each_quadratic_entry([&](int i, int j, double entry) {
    sum[i] += std::abs(entry * x[j]) / 2;
    sum[j] += std::abs(entry * x[i]) / 2;
  });
}

void ObjectivePart::each_fitted_line(const Vector& x, const FittedLineVisitor& visit) {
  move_to(x);
  for (SampleTerm* fit : fits_) fit->each_line(kOnlyRow, visit);
}

bool ObjectivePart::has_diagonal_fits() const {
  for (const SampleTerm* fit : fits_) {
    for (Row sample = 0; sample < fit->held().count(); ++sample) {
      if (fit->held().matrix->gradient_entries(sample) > 1) return false;
    }
  }
  return true;
}

void ObjectivePart::join_variables(const Vector& x, DisjointSets& sets) {
  int root = -1;
  const auto join = [&](int j, double entry) { root = entry != 0 ? sets.join(root, j) : root; };
  const auto is_opaque = [](const SampleTerm* fit) { return fit->held().classes > 0; };
  if (!oracles_.empty() || std::ranges::any_of(fits_, is_opaque)) {
    for (int j = 0; j < variables_; ++j) join(j, 1);
  }
  for (size_t k = 0; k < quadratic_rows_.size() && sets.count() > 1; ++k) {
    root = sets.find(rows_of_q_[k]);
    quadratic_->stored_row(quadratic_rows_[k]).value().each(join);
  }
  for (const SampleTerm* fit : fits_) {
    for (Row sample = 0; sample < fit->held().count() && sets.count() > 1; ++sample) {
      root = -1;
      fit->held().matrix->line(sample).each(join);
    }
  }
  move_to(x);
  for (const TermPointer& term : std::span(terms_).subspan(fits_.size())) {
    Vector slopes = Vector::Zero(variables_);
    term->add_pullback(kOnlyRow, &sign_, slopes);
    root = -1;
    for (int j = 0; j < variables_; ++j) join(j, slopes[j]);
  }
}

double ObjectivePart::bytes() const {
  double sum = quadratic_ ? quadratic_->traits().bytes : 0;
  for (const TermPointer& term : terms_) sum += term->traits().bytes;
  return sum;
}

double ObjectivePart::bytes_read() const {
  double sum = bytes_read_;
  for (const TermPointer& term : terms_) sum += term->bytes_read();
  return sum;
}

}  // namespace sesqm
