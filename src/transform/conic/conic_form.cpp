#include "transform/conic/conic_form.h"

#include <algorithm>

namespace sesqm::conic {

int ConicForm::add_variable(double low, double high, double price) {
  lower.push_back(low);
  upper.push_back(high);
  cost.push_back(price);
  variable_labels.emplace_back();
  return static_cast<int>(variables() - 1);
}

int ConicForm::label_variable(int variable, const Label& label) {
  if (variable >= 0) variable_labels[variable] = label;
  return variable;
}

void ConicForm::begin_cone(ConeShape shape, double exponent) {
  if (!cones.empty() && cones.back().shape == shape && cones.back().is_separable()) return;
  cones.push_back({shape, std::ssize(rows), 0, exponent});
}

void ConicForm::add_row(const Row& row, std::vector<Term> own) {
  std::ranges::sort(own, {}, &Term::variable);
  for (const Term& term : own) {
    if (term.variable >= 0) terms.append(term.variable, term.coefficient);
  }
  terms.end_row();
  rows.push_back(row);
  ++cones.back().size;
}

void ConicForm::add_interval(Index source, const Interval& interval, std::vector<Term> room,
                             const std::function<int()>& add_excess) {
  const double low = interval.lower;
  const double high = interval.upper;
  const auto labelled = [&](int variable, int part) {
    return label_variable(variable, {Label::Topic::row, source, part});
  };
  if (low == -kInfinity || high == kInfinity) {
    begin_cone(ConeShape::orthant);
    room.push_back({labelled(add_excess(), 1)});
    return add_row(high < kInfinity ? Row{source, -1, high} : Row{source, 1, -low},
                   std::move(room));
  }
  const int within = low < high ? add_variable(low, high) : -1;
  begin_cone(ConeShape::zero);
  add_row(
      {source, 1, low < high ? 0 : -low},
      {{labelled(within, 0), -1}, {labelled(add_excess(), 1), 1}, {labelled(add_excess(), 2), -1}});
}

void ConicForm::drop_fixed(const FreeVariables& free) {
  if (free.are_all()) return;
  const auto given = static_cast<int>(free.numbers.size());
  const auto dropped = static_cast<int>(given - free.count());
  const auto number = [&](int j) { return j < given ? free.numbers[j] : j - dropped; };
  RowMatrix kept;
  for (Index i = 0; i < terms.rows(); ++i) {
    terms.each(i, [&](int j, double value) {
      if (number(j) >= 0) kept.append(number(j), value);
      if (number(j) < 0) rows[i].constant += value * free.fixed[j];
    });
    kept.end_row();
  }
  terms = std::move(kept);
  fixed_cost = Vector::Map(cost.data(), given).dot(free.fixed);
  const auto compact = [&](auto& list) {
    for (Index k = 0; k < free.count(); ++k) list[k] = list[free.list[k]];
    list.erase(list.begin() + free.count(), list.begin() + given);
  };
  for (std::vector<double>* list : {&lower, &upper, &cost}) compact(*list);
  compact(variable_labels);
  for (PartialSum& sum : partial_sums) sum.variable -= dropped;
  for (PartialNorm& norm : partial_norms) norm.first_variable -= dropped;
  for (Kink& kink : kinks) kink = {kink.variable, number(kink.first), number(kink.second)};
  shared -= dropped;
}

}  // namespace sesqm::conic
