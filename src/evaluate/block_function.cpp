#include "evaluate/block_function.h"

#include <fmt/format.h>

#include <algorithm>

#include "sesqm/error.h"
#include "support/numbers.h"

namespace sesqm {

BlockFunction::BlockFunction(const Block& block, Index variables, const Placement& placement,
                             const Team& team)
    : team_(team),
      variables_(variables),
      cut_(placement.layout == Layout::cut),
      has_jacobian_(block.oracle ? block.oracle->jacobian && !cut_ : !block.linear.op) {
  const TermPart whole_rows{placement.rows_of(team.rank())};
  const TermPart coefficients =
      cut_ ? TermPart{{{0, placement.tiles.back().rows.end}}, team.rank(), team.size()}
           : whole_rows;
  held_ = coefficients.rows;
  rows_ = coefficients.row_count();
  if (rows_ > std::numeric_limits<Row>::max()) {
    throw InputError(fmt::format(
        "constraints/{}: {} rows are too many for one rank; use more ranks", block.name, rows_));
  }
  if (!block.oracle) {
    load_terms(block, variables, whole_rows, coefficients);
  } else if (block.oracle->local_rows > 0) {
    add_term(wrap_oracle(*block.oracle), whole_rows);
  }
  if (cut_ || block.oracle) traits_.screening = Screening::never;
}

BlockFunction::BlockFunction(const BlockFunction& other)
    : team_(other.team_),
      variables_(other.variables_),
      cut_(other.cut_),
      has_jacobian_(other.has_jacobian_),
      held_(other.held_),
      rows_(other.rows_),
      constant_(other.constant_),
      traits_(other.traits_) {
  for (const Entry& entry : other.terms_) terms_.push_back({entry.term->clone(), entry.window});
}

void BlockFunction::load_terms(const Block& block, Index variables, const TermPart& whole_rows,
                               const TermPart& coefficients) {
  const std::string place = "constraints/" + block.name + "/";
  auto constant = std::make_shared<Buffer<double>>(rows_);
  read_rows(block.constant, place + "constant", held_, constant->data());
  constant_ = std::move(constant);
  traits_.bytes = 8.0 * static_cast<double>(rows_);
  sesqm::load_terms(block, variables, place, whole_rows, coefficients,
                    std::bind_front(&BlockFunction::add_term, this));
}

void BlockFunction::add_term(TermPointer term, const TermPart& part) {
  const TermTraits added = term->traits();
  traits_ = {traits_.bytes + added.bytes,
             traits_.affine && added.affine,
             std::max(traits_.screening, added.screening),
             traits_.read_once + added.read_once,
             traits_.is_operator || added.is_operator,
             traits_.at_once || added.at_once};
  const Index first = cut_ && !part.rows.empty() ? part.rows.front().begin : 0;
  terms_.push_back({std::move(term), {first, first + part.row_count()}});
}

template <class Visit>
void BlockFunction::each_term(Rows rows, Visit visit) const {
  for (const Entry& entry : terms()) {
    const RowRange window = entry.window;
    if (window.size() == rows_) {
      visit(*entry.term, rows, Index{0});
      continue;
    }
    const auto first = std::ranges::lower_bound(rows, window.begin);
    shifted_.assign(first, std::ranges::lower_bound(rows, window.end));
    for (Row& row : shifted_) row -= static_cast<Row>(window.begin);
    visit(*entry.term, Rows(shifted_), first - rows.begin());
  }
}

double BlockFunction::bytes_read() const {
  double bytes = 0;
  for (const Entry& entry : terms_) bytes += entry.term->bytes_read();
  return bytes;
}

void BlockFunction::overwrite_constant(Index first, const Array& constant) {
  Index passed = 0;
  for (const RowRange& range : held_) {
    const RowRange shared = {std::max(range.begin, first),
                             std::min(range.end, first + constant.size())};
    if (shared.size() > 0) {
      constant.read(shared.begin - first,
                    constant_->part(passed + shared.begin - range.begin, shared.size()));
    }
    passed += range.size();
  }
}

void BlockFunction::join(std::span<double> parts) const {
  if (cut_) team_.sum(parts);
}

void BlockFunction::move_to(const Vector& x) {
  for (const Entry& entry : terms()) entry.term->move_to(x);
}

void BlockFunction::expand(const Vector& x) {
  degree_ = Degree::second;
  expansions_ = x.size() > 0 ? terms_ : std::vector<Entry>();
  for (Entry& entry : expansions_) {
    if (TermPointer expansion = entry.term->expand(x)) entry.term = std::move(expansion);
  }
}

void BlockFunction::linearise(std::shared_ptr<Tangents> tangents) {
  degree_ = Degree::first;
  expansions_ = {{std::move(tangents), {0, rows_}}};
}

void BlockFunction::start_from_constant(Rows rows, double* c) const {
  if (!constant_ || (cut_ && !team_.leads())) {
    std::fill_n(c, rows.size(), 0.0);
    return;
  }
  if (!rows.empty() && rows.back() - rows.front() + 1 == std::ssize(rows)) {
    std::copy_n(constant_->data() + rows.front(), rows.size(), c);
    return;
  }
  for (const Row row : rows) *c++ = (*constant_)[row];
}

void BlockFunction::values(Rows rows, double* c) {
  start_from_constant(rows, c);
  each_term(rows, [&](Term& term, Rows own, Index at) { term.add_values(own, c + at); });
  join({c, rows.size()});
}

void BlockFunction::derivative(Rows rows, const Vector& v, double* product) {
  std::fill_n(product, rows.size(), 0.0);
  each_term(rows,
            [&](Term& term, Rows own, Index at) { term.add_derivative(own, v, product + at); });
  join({product, rows.size()});
}

void BlockFunction::gradient(Row row, SparseRow& gradient) {
  gradient.clear();
  for (const Entry& entry : terms()) {
    const auto [begin, end] = entry.window;
    if (row >= begin && row < end) entry.term->add_gradient(row - begin, gradient);
  }
}

void BlockFunction::dense_gradient(Row row, Vector& gradient) {
  const double one = 1;
  gradient.setZero(variables_);
  // A pullback of the user's costs as much as their whole Jacobian.
  if (!is_opaque()) return add_pullback({&row, 1}, &one, gradient);
  SparseRow listed(variables_);
  this->gradient(row, listed);
  for (const int j : listed.columns()) gradient[j] = listed[j];
}

void BlockFunction::whole_gradient(Row row, SparseRow& gradient) {
  this->gradient(row, gradient);
  if (!cut_) return;
  Vector entries = Vector::Zero(variables_);
  for (const int j : gradient.columns()) entries[j] = gradient[j];
  join(as_span(entries));
  gradient.clear();
  gradient.add_dense(entries.data());
}

bool BlockFunction::measure_directly(const Vector& scales, Vector& squares, Vector& columns) {
  return terms_.size() == 1 && terms_.front().term->measure_directly(scales, squares, columns);
}

void BlockFunction::enclosure(Rows rows, double* middle, double* radius) {
  start_from_constant(rows, middle);
  std::fill_n(radius, rows.size(), 0.0);
  for (const Entry& entry : terms()) entry.term->add_enclosure(rows, middle, radius);
}

void BlockFunction::slopes(Rows rows, double reach, double* slopes) {
  std::fill_n(slopes, rows.size(), 0.0);
  for (const Entry& entry : terms_) entry.term->add_slopes(rows, reach, slopes);
}

void BlockFunction::add_pullback(Rows rows, const double* y, Vector& sum) {
  each_term(rows, [&](Term& term, Rows own, Index at) { term.add_pullback(own, y + at, sum); });
}

void BlockFunction::add_curvature(Rows rows, const double* y, const Vector& v, Vector& sum) {
  each_term(rows, [&](Term& term, Rows own, Index at) { term.add_curvature(own, y + at, v, sum); });
}

void BlockFunction::add_hessian(Rows rows, const double* y, HessianSum& sum) {
  each_term(rows, [&](Term& term, Rows own, Index at) { term.add_hessian(own, y + at, sum); });
}

void BlockFunction::add_outer(Row row, double weight, SparseRow& scratch, HessianSum& sum) {
  if (const std::optional<StoredRow> stored = stored_row(row))
    return sum.add_outer(*stored, weight);
  whole_gradient(row, scratch);
  if (!cut_ || team_.leads()) sum.add_outer(scratch, weight);
}

void BlockFunction::add_hessian_cost(Rows rows, HessianCost& cost) const {
  each_term(rows, [&](Term& term, Rows own, Index) { term.add_hessian_cost(own, cost); });
}

Index BlockFunction::gradient_entries(Row row) const {
  if (cut_) return variables_;
  Index entries = 0;
  for (const Entry& entry : terms()) entries += entry.term->gradient_entries(row);
  return entries;
}

}  // namespace sesqm
