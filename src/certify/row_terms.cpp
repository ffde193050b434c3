#include "certify/row_terms.h"

#include <algorithm>
#include <array>

namespace sesqm {
namespace {

/// At the default tolerance, this forgives a cone its rounding errors and no more.
constexpr double kRoundingSpill = 1e-8;
/// A row may be violated by so many tolerances of its terms.
constexpr double kRowAllowance = 3;
/// Also by no more than so many of its constant, however large the terms that cancel in it are,
/// down to this part of those.
constexpr double kConstantAllowance = 1e3;
constexpr double kMostRowDiscount = 1e-4;
/// Terms may cancel unseen inside the user's rows, so there no entry of x counts for less than this
/// part of the largest.
constexpr double kBesideLargest = 1e-7;

double share(double part, double whole) { return whole > 0 ? part / whole : 0; }

/// What a row of the user's has beyond a homogeneous function of low degree, by Euler's theorem.
double apparent_constant(double value, double product) {
  constexpr double kDifferenceError = 1e-6;
  double least = kInfinity;
  for (const double degree : {1, 2, 3, 4})
    least = std::min(least, std::abs(value - product / degree));
  return least > kDifferenceError * std::abs(product) ? least : 0;
}

}  // namespace

RowTerms::Part RowTerms::list(BlockSlice& slice, bool wrong_sign, bool all) const {
  const Index variables = local_.x().size();
  ListedMultipliers excess = multipliers_about(slice, {}, 1, variables);
  for (size_t k = 0; k < excess.rows.size(); ++k) {
    excess.values[k] /= square(slice.scales()[excess.rows[k]]);
  }
  std::vector<Row> active;
  std::ranges::set_union(excess.rows, slice.multipliers().rows, std::back_inserter(active));
  Part part{all ? SliceRows(slice) : SliceRows(slice, std::move(active))};
  part.excess = part.rows.prices().array().isInf().select(part.rows.gather(excess), 0);
  part.y = part.rows.gather(slice.multipliers());
  if (!wrong_sign) return part;
  const Vector prices = part.rows.prices();
  part.y = part.rows.right_signed(part.y, variables);
  if (part.rows.by_rows()) part.y = part.y.cwiseMin(prices).cwiseMax(-prices);
  return part;
}

void RowTerms::measure(Part& part) {
  BlockFunction& function = part.rows.slice().function();
  Vector values = Vector::Zero(part.rows.size());
  if (function.is_opaque()) function.values(part.rows.rows(), values.data());
  part.constants.resize(part.rows.size());
  part.terms.resize(part.rows.size());
  const auto weigh = [&](Index k, const TermSizes& sizes) -> ColumnSizes::Weights {
    const double push = part.excess[k] != 0 ? part.excess[k] : part.y[k];
    part.constants[k] = function.is_opaque()
                            ? apparent_constant(values[k] - part.rows.bound(k, push), sizes.product)
                            : part.rows.constant(k, push);
    part.terms[k] = part.constants[k] + sizes.sum;
    spread = std::max(spread, share(part.terms[k], part.constants[k]));
    return {std::abs(part.y[k]), share(1, part.terms[k])};
  };
  const Vector& x = local_.x();
  const double least = function.is_opaque() ? kBesideLargest * largest_magnitude(x) : 0;
  part.rows.read((x.array().abs() < least).select(least, x), weigh, columns);
}

double RowTerms::error_of(const Part& part, const Vector& terms_that_matter) const {
  const SliceRows& rows = part.rows;
  Vector sizes = kRowAllowance * part.terms;
  if (rows.by_rows()) {
    const Vector by_constant =
        (kConstantAllowance * part.constants).cwiseMax(kMostRowDiscount * sizes);
    sizes = (part.constants.array() > 0).select(sizes.cwiseMin(by_constant), sizes);
  }
  const Vector errors = rows.relative_excess(part.excess, sizes, kRoundingSpill);
  sizes.resize(0);
  const Vector mattering = rows.piece_sums(part.excess.cwiseAbs().cwiseProduct(terms_that_matter));
  Vector weights = rows.piece_sums(part.excess.cwiseAbs().cwiseProduct(part.terms));
  const auto whole = kFullShare * weights.array();
  weights = (mattering.array() < whole).select(mattering.array() / whole, 1);
  return largest_magnitude(errors.cwiseProduct(weights));
}

void RowTerms::open(bool wrong_sign, bool all_rows) {
  parts_.clear();
  columns.clear(local_.x().size());
  pullback.setZero(wrong_sign ? local_.x().size() : 0);
  dual_terms = row_error = least_error = spread = worth_of_violation = 0;
  double estimated = 0;
  for (const auto& slice : local_.slices()) {
    Part& part = parts_.emplace_back(list(*slice, wrong_sign, all_rows));
    measure(part);
    if (wrong_sign) part.rows.add_pullback(part.y, pullback);
    dual_terms += part.rows.own_sum(part.y.cwiseAbs().cwiseProduct(part.terms));
    if (shape_of(slice->set().description()) == SetShape::sparse_semidefinite)
      worth_of_violation += part.rows.own_sum(part.y.cwiseProduct(part.excess).cwiseAbs());
    if (slice->is_estimated()) estimated = 1;
    row_error = worse(row_error, error_of(part, part.terms));
    least_error = worse(least_error, error_of(part, part.constants));
  }
  const Team& team = local_.team();
  columns.join(team);
  if (wrong_sign) team.sum(as_span(pullback));
  dual_terms = team.sum(dual_terms);
  // A maximum over ranks might drop a NaN.
  std::array maxima = {std::isnan(row_error) ? kInfinity : row_error, least_error, spread,
                       estimated};
  team.max(maxima);
  std::tie(row_error, least_error, spread, estimated) = std::tuple_cat(maxima);
  is_estimated = estimated > 0;
  if (!local_.overview().projects) worth_of_violation = team.sum(worth_of_violation);
}

void RowTerms::weigh_rows(const Vector& sizes) {
  columns.clear(sizes.size());
  row_error = 0;
  for (Part& part : parts_) {
    Vector mattering(part.rows.size());
    const auto weigh = [&](Index k, const TermSizes& found) -> ColumnSizes::Weights {
      mattering[k] = std::min(part.constants[k] + found.sum, part.terms[k]);
      return {.in_largest = share(share(mattering[k], part.terms[k]), part.terms[k])};
    };
    part.rows.read(sizes, weigh, columns);
    row_error = worse(row_error, error_of(part, mattering));
  }
  local_.team().max(as_span(columns.largest));
  row_error = local_.team().max(std::isnan(row_error) ? kInfinity : row_error);
}

void RowTerms::bend(const Vector& v) {
  product.setZero(v.size());
  for (const Part& part : parts_) part.rows.add_curvature(part.y, v, product);
  local_.objective().add_product(local_.x(), v, product);
  local_.team().sum(as_span(product));
}

}  // namespace sesqm
