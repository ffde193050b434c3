#include "evaluate/linearised_rows.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "kinds/shapes.h"

namespace sesqm {
namespace {

/// Whether a model needs the row, if its value is known to within `doubt`.
bool is_near_a_bound(BlockSlice& slice, Row row, double value, double doubt, double distance) {
  return !slice.set().by_rows() ||
         !((slice.set().interval(row).h(value) + doubt) * slice.scales()[row] < -distance) ||
         std::ranges::binary_search(slice.centre().rows, row);
}

}  // namespace

template <class Visit>
void LinearisedRows::on_tangents(Visit visit) {
  for (const auto& slice : local_.slices()) {
    const BlockFunction::Expanded scope(slice->function(), Degree::first);
    visit(*slice);
  }
}

void LinearisedRows::linearise(const Vector& x, const Vector& scales, double distance,
                               bool seeks_nonconvexity) {
  move_ = anchor_.size() == 0 ? Vector::Zero(x.size()) : Vector(x - anchor_);
  length_ = move_.cwiseQuotient(scales).norm();
  local_.x() = anchor_ = x;
  anchor_norm_ = x.cwiseQuotient(scales).norm();
  saw_nonconvexity_ = false;
  const bool looks = seeks_nonconvexity && length_ > 0;
  const KeptObjective last = std::exchange(objective_, {0, Vector::Zero(x.size())});
  objective_.value = local_.objective().add_users_gradient(anchor_, objective_.gradient);
  if (looks) look_for_nonconvexity(last, scales);
  for (size_t s = 0; s < tangents_.size(); ++s) {
    if (is_affine(local_.problem().constraints[local_.block_of(s)])) continue;
    BlockSlice& slice = *local_.slices()[s];
    if (!tangents_[s]) tangents_[s] = std::make_shared<Tangents>(slice.function().rows(), x.size());
    const std::vector<Row> rows = read_rows(slice, distance);
    if (looks && slice.set().by_rows()) look_for_nonconvexity(slice, *tangents_[s], rows);
    take_tangents(slice, rows, scales, distance, *tangents_[s]);
    slice.function().linearise(tangents_[s]);
  }
  Evaluation& sum = start_from_objective(anchor_);
  on_tangents([&](BlockSlice& slice) {
    slice.multipliers() = slice.centre();
    slice.certify(local_.x(), sum);
  });
  sum.objective += sum.paid;
  saw_nonconvexity_ = local_.team().max(saw_nonconvexity_ ? 1 : 0) > 0;
}

void LinearisedRows::look_for_nonconvexity(const KeptObjective& last, const Vector& scales) {
  // Only the sum of the ranks' pieces need be convex.
  std::array sums = {objective_.value - last.value - last.gradient.dot(move_),
                     noise_in_bend(last.value, last.gradient.cwiseProduct(scales).norm())};
  local_.team().sum(sums);
  saw_nonconvexity_ = sums[0] < -sums[1];
}

// The choice depends on the true values alone. Bounds on them only save reading the others.
std::vector<Row> LinearisedRows::read_rows(BlockSlice& slice, double distance) {
  BlockFunction& function = slice.function();
  function.move_to(anchor_);
  std::vector<Row> rows(function.rows());
  std::iota(rows.begin(), rows.end(), 0);
  values_.resize(function.rows());
  Vector numbers(function.rows());
  if (function.traits().screening == Screening::by_expansion) {
    function.enclosure(rows, values_.data(), numbers.data());
    std::erase_if(rows, [&](Row row) {
      return !is_near_a_bound(slice, row, values_[row], numbers[row], distance);
    });
  }
  function.values(rows, numbers.data());
  values_(rows) = numbers.head(rows.size());
  std::erase_if(rows,
                [&](Row row) { return !is_near_a_bound(slice, row, values_[row], 0, distance); });
  return rows;
}

// A convex problem's rows bend towards their bounds.
void LinearisedRows::look_for_nonconvexity(BlockSlice& slice, Tangents& last, Rows rows) {
  std::vector<Row> both;
  std::ranges::set_intersection(rows, last.rows(), std::back_inserter(both));
  if (both.empty()) return;
  Vector foreseen = Vector::Zero(std::ssize(both));
  last.move_to(anchor_);
  last.add_values(both, foreseen.data());
  slice.function().join(as_span(foreseen));
  for (Index k = 0; const Row row : both) {
    const double bend = values_[row] - slice.function().constant(row) - foreseen[k++];
    const Interval interval = slice.set().interval(row);
    const double size = std::abs(values_[row]) + std::abs(slice.function().constant(row));
    if (std::abs(bend) > noise_in_bend(size, 1 / slice.scales()[row]) &&
        std::isfinite(bend > 0 ? interval.lower : interval.upper))
      saw_nonconvexity_ = true;
  }
}

double LinearisedRows::noise_in_bend(double value, double slope) const {
  // The user's gradients may come from differences.
  constexpr double kSlopeError = 1e-6;
  constexpr double kRounding = 1e-12;
  return kSlopeError * slope * length_ + kRounding * (std::abs(value) + slope * anchor_norm_);
}

void LinearisedRows::take_tangents(BlockSlice& slice, Rows rows, const Vector& scales,
                                   double distance, Tangents& tangents) {
  BlockFunction& function = slice.function();
  tangents.move_anchor(anchor_);
  Vector gradient;
  Vector whole;
  for (const Row row : rows) {
    function.dense_gradient(row, gradient);
    if (slice.set().by_rows()) {
      function.join(as_span(whole = gradient));
      // Where a gradient vanishes, that which was measured nearby stands in.
      const double norm = whole.cwiseProduct(scales).norm();
      if (std::isnormal(norm)) slice.scales()[row] = 1 / norm;
    }
    // By its new scale too, so that a run that resumes here keeps the same rows.
    if (!is_near_a_bound(slice, row, values_[row], 0, distance)) continue;
    tangents.add_row(row, slice.owns_rows() ? values_[row] - function.constant(row) : 0, gradient);
  }
}

void LinearisedRows::penalise(const Vector& x, double weight) {
  Evaluation& sum = start_from_objective(local_.x() = x);
  on_tangents([&](BlockSlice& slice) { slice.penalise(local_.x(), weight, sum); });
  sum.objective += sum.paid;
}

void LinearisedRows::recentre(double weight) {
  Evaluation& sum = local_.begin_evaluation();
  on_tangents([&](BlockSlice& slice) {
    slice.recentre();
    slice.reweigh(weight, sum);
  });
}

Evaluation& LinearisedRows::start_from_objective(const Vector& x) {
  Evaluation& sum = local_.begin_evaluation();
  sum.objective = local_.objective().add_data_gradient(x, sum.objective_gradient) +
                  objective_.value + objective_.gradient.dot(x - anchor_);
  sum.objective_gradient += objective_.gradient;
  return sum;
}

}  // namespace sesqm
