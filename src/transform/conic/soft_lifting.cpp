#include "transform/conic/soft_lifting.h"

namespace sesqm::conic {

SoftLifting::SoftLifting(const Selection& selection, const Team& team, ConicForm& form)
    : selection_(selection),
      soft_(*selection.soft),
      team_(team),
      form_(form),
      ledgers_(soft_.accounts().size()) {
  for (size_t a = 1; a < ledgers_.size(); ++a) {
    if (soft_.accounts()[a].tail > 0)
      ledgers_[a].quantile = form.add_variable(-kInfinity, kInfinity);
    form.label_variable(ledgers_[a].quantile, {Label::Topic::account, static_cast<Index>(a)});
    for (int rank = 0; rank < team.size(); ++rank) {
      ledgers_[a].subtotals.push_back(form.add_variable(-kInfinity, kInfinity));
    }
  }
}

void SoftLifting::add_rows(SmoothFunctions& functions, const Vector& c) {
  add_selected();
  for (int account = 0; account < std::ssize(ledgers_); ++account) {
    if (!selection_.is_sample()) add_pool(account, functions, c);
    if (account > 0) add_limit(account, functions);
  }
}

int SoftLifting::add_excess(int account, double price) {
  const int excess = form_.add_variable(0, kInfinity, account == 0 ? price : 0);
  if (account > 0) ledgers_[account].charges.push_back({excess, -price});
  return excess;
}

void SoftLifting::add_selected() {
  Vector all = Vector::Zero(std::ssize(ledgers_));
  Vector selected = all;
  for (const SoftRows::SoftRow& soft : soft_.rows()) {
    all[soft.account] += soft.price;
    if (selection_.has_row(soft.row)) selected[soft.account] += soft.price;
  }
  for (const SoftRows::SoftRow& soft : soft_.rows()) {
    if (!selection_.has_row(soft.row)) continue;
    const double weight = selection_.is_sample() ? all[soft.account] / selected[soft.account] : 1;
    int excess = -1;
    form_.add_interval(soft.row, soft.interval, {{ledgers_[soft.account].quantile}},
                       [&] { return excess = add_excess(soft.account, weight * soft.price); });
    if (soft.slack >= 0) form_.kinks.push_back({soft.slack, excess, excess});
  }
}

void SoftLifting::add_pool(int account, SmoothFunctions& functions, const Vector& c) {
  Vector weights = Vector::Zero(c.size());
  double violation = 0;
  for (Index k = 0; k < selection_.sides.size(); ++k) {
    const SoftRows::SoftRow& soft = soft_.rows()[k];
    const double side = selection_.sides[k];
    if (soft.account != account || side == 0) continue;
    weights[soft.row] = side * soft.price;
    violation +=
        weights[soft.row] * (c[soft.row] - (side > 0 ? soft.interval.upper : soft.interval.lower));
  }
  const double price = weights.lpNorm<1>();
  if (price == 0) return;
  weights /= -price;
  std::vector<Term> terms = {{add_excess(account, price)}, {ledgers_[account].quantile}};
  const Vector slopes = functions.own_pullback(weights);
  for (int j = 0; j < slopes.size(); ++j) {
    if (slopes[j] != 0 && selection_.has_variable(j)) terms.push_back({j, slopes[j]});
  }
  form_.partial_sums.push_back({terms.front().variable, std::ssize(form_.rows)});
  form_.pools.push_back({std::ssize(form_.rows), weights.sparseView(0, 0)});
  form_.begin_cone(ConeShape::orthant);
  form_.add_row({.constant = -violation / price}, std::move(terms));
}

void SoftLifting::add_limit(int account, const SmoothFunctions& functions) {
  Ledger& ledger = ledgers_[account];
  ledger.charges.push_back({ledger.subtotals[team_.rank()]});
  form_.partial_sums.push_back({ledger.subtotals[team_.rank()], std::ssize(form_.rows)});
  form_.begin_cone(ConeShape::orthant);
  form_.add_row({}, std::move(ledger.charges));
  std::vector<Term> spent = {{ledger.quantile, -1}};
  for (const int subtotal : ledger.subtotals) spent.push_back({subtotal, -1});
  if (const Index row = soft_.accounts()[account].row; row >= 0) {
    form_.add_interval(row, functions.interval_of(row), std::move(spent), [] { return -1; });
  } else if (ledger.quantile >= 0 && team_.leads()) {
    if (const double price = soft_.accounts()[account].price; price < kInfinity) {
      const int paid = form_.add_variable(0, kInfinity, price);
      spent.push_back({form_.label_variable(paid, {Label::Topic::account, account, 1})});
    }
    form_.add_row({}, std::move(spent));
    form_.label_last_row({Label::Topic::account, account});
  }
}

}  // namespace sesqm::conic
