#include "evaluate/linearised_rows.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "data/kernels/lines.h"
#include "kinds/shapes.h"

namespace sesqm {

bool is_modelled_whole(LocalProblem& local, size_t slice) {
  return !local.slices()[slice]->set().by_rows() ||
         is_affine(local.problem().constraints[local.block_of(slice)]);
}

LinearisedRows::LinearisedRows(LocalProblem& local) : local_(local), found_(local.found()) {
  const auto& slices = local.slices();
  for (size_t s = 0; s < slices.size(); ++s) {
    if (is_modelled_whole(local, s)) {
      whole_.push_back(slices[s].get());
    } else {
      kept_.emplace_back(*slices[s]);
    }
  }
}

void LinearisedRows::linearise(const Vector& x, const Vector& scales, double distance,
                               bool seeks_nonconvexity) {
  const Index variables = local_.overview().variables;
  move_ = anchor_.size() == 0 ? Vector::Zero(variables) : Vector(x - anchor_);
  const double length = move_.cwiseQuotient(scales).norm();
  anchor_ = x;
  anchor_norm_ = x.cwiseQuotient(scales).norm();
  saw_nonconvexity_ = false;
  const bool looks = seeks_nonconvexity && length > 0;
  const KeptObjective last = std::exchange(objective_, {0, Vector::Zero(variables)});
  objective_.value = local_.objective().add_users_gradient(anchor_, objective_.gradient);
  if (looks) look_for_nonconvexity(last, scales, length);
  start_from_objective(anchor_);
  for (KeptRows& kept : kept_) {
    kept.slice.function().move_to(anchor_);
    std::vector<Row> rows = choose_rows(kept.slice, distance);
    if (looks) look_for_nonconvexity(kept, rows, length);
    kept.values = values_.head(rows.size());
    kept.rows = std::move(rows);
    keep_gradients(scales, kept);
    add_centre(kept);
  }
  for (BlockSlice* slice : whole_) {
    slice->multipliers() = slice->centre();
    slice->certify(anchor_, found_);
    slice->function().expand(anchor_, Degree::first);
  }
  found_.objective += found_.paid;
  saw_nonconvexity_ = local_.team().max(saw_nonconvexity_ ? 1 : 0) > 0;
}

void LinearisedRows::look_for_nonconvexity(const KeptObjective& last, const Vector& scales,
                                           double length) {
  // Only the sum of the ranks' pieces need be convex.
  std::array sums = {objective_.value - last.value - last.gradient.dot(move_),
                     noise_in_bend(last.value, last.gradient.cwiseProduct(scales).norm(), length)};
  local_.team().sum(sums);
  saw_nonconvexity_ = sums[0] < -sums[1];
}

// The choice depends on the true values alone. Bounds on them only save reading the others.
std::vector<Row> LinearisedRows::choose_rows(BlockSlice& slice, double distance) {
  BlockFunction& function = slice.function();
  const auto is_near = [&](Row row, double value, double doubt) {
    return !((slice.set().interval(row).h(value) + doubt) * slice.scales()[row] < -distance) ||
           std::ranges::binary_search(slice.centre().rows, row);
  };
  std::vector<Row> read(function.rows());
  std::iota(read.begin(), read.end(), 0);
  values_.resize(function.rows());
  if (function.traits().screening == Screening::by_expansion) {
    Vector doubts(function.rows());
    function.enclosure(read, values_.data(), doubts.data());
    std::erase_if(read, [&](Row row) { return !is_near(row, values_[row], doubts[row]); });
  }
  function.values(read, values_.data());
  std::vector<Row> near;
  for (size_t k = 0; k < read.size(); ++k) {
    if (!is_near(read[k], values_[k], 0)) continue;
    values_[std::ssize(near)] = values_[k];
    near.push_back(read[k]);
  }
  return near;
}

// A convex problem's rows bend towards their bounds.
void LinearisedRows::look_for_nonconvexity(KeptRows& last, Rows rows, double length) {
  model_values(last);
  for (size_t k = 0; k < rows.size(); ++k) {
    const Index at = last.place_of(rows[k]);
    if (at < 0) continue;
    const double bend = values_[k] - last.modelled[at];
    const Interval interval = last.slice.set().interval(rows[k]);
    if (std::abs(bend) > noise_in_bend(last.values[at], last.norms[at], length) &&
        std::isfinite(bend > 0 ? interval.lower : interval.upper))
      saw_nonconvexity_ = true;
  }
}

double LinearisedRows::noise_in_bend(double value, double slope, double length) const {
  // The user's gradients may come from differences.
  constexpr double kSlopeError = 1e-6;
  constexpr double kRounding = 1e-12;
  return kSlopeError * slope * length + kRounding * (std::abs(value) + slope * anchor_norm_);
}

void LinearisedRows::keep_gradients(const Vector& scales, KeptRows& kept) {
  BlockFunction& function = kept.slice.function();
  kept.norms.resize(kept.values.size());
  kept.gradients.resize(round_up(anchor_.size(), kAlignedEntries), function.rows());
  prefer_huge_pages(kept.gradients.data(), kept.gradients.size() * sizeof(double));
  SparseRow listed(anchor_.size());
  Vector gradient;
  for (size_t k = 0; k < kept.rows.size(); ++k) {
    if (function.is_opaque()) {
      gradient.setZero(anchor_.size());
      function.gradient(kept.rows[k], listed);
      for (const int j : listed.columns()) gradient[j] = listed[j];
    } else {
      function.dense_gradient(kept.rows[k], gradient);
    }
    kept.gradients.col(k).head(gradient.size()) = gradient;
    function.join(as_span(gradient));
    kept.norms[k] = gradient.cwiseProduct(scales).norm();
  }
}

void LinearisedRows::add_centre(KeptRows& kept) {
  BlockSlice& slice = kept.slice;
  slice.multipliers() = slice.centre();
  kept.multipliers = kept.centre = slice.centre().dense(slice.function().rows())(kept.rows);
  for (Index k = 0; k < kept.values.size() && slice.owns_rows(); ++k)
    add_residuals(slice.set(), kept.at(k, kept.values[k]), kept.multipliers[k], found_);
  add_pullback(kept);
}

template <class Visit>
void LinearisedRows::on_tangents(Visit visit) {
  for (BlockSlice* slice : whole_) {
    const BlockFunction::Expanded scope(slice->function(), Degree::first);
    visit(*slice);
  }
}

void LinearisedRows::penalise(const Vector& x, double weight) {
  point_ = x;
  move_ = point_ - anchor_;
  start_from_objective(point_);
  for (KeptRows& kept : kept_) {
    model_values(kept);
    weigh(kept, weight);
  }
  on_tangents([&](BlockSlice& slice) { slice.penalise(point_, weight, found_); });
  found_.objective += found_.paid;
}

void LinearisedRows::recentre(double weight) {
  local_.begin_evaluation();
  for (KeptRows& kept : kept_) {
    kept.centre = kept.multipliers;
    weigh(kept, weight);
  }
  on_tangents([&](BlockSlice& slice) {
    slice.recentre();
    slice.reweigh(weight, found_);
  });
}

void LinearisedRows::model_values(KeptRows& kept) {
  kept.modelled.setZero(kept.values.size());
  add_dots(
      kept.rows.size(), [&](size_t k) { return &kept.gradients(0, k); }, as_span(move_),
      kept.modelled.data());
  kept.slice.function().join(as_span(kept.modelled));
  kept.modelled += kept.values;
}

void LinearisedRows::weigh(KeptRows& kept, double weight) {
  Evaluation unheard;
  Evaluation& figures = kept.slice.owns_rows() ? found_ : unheard;
  for (Index k = 0; k < kept.modelled.size(); ++k) {
    const RowValue at = kept.at(k, kept.modelled[k]);
    kept.multipliers[k] =
        add_penalty(kept.slice.set(), at, kept.centre[k], weight, figures).value_or(0);
  }
  add_pullback(kept);
}

void LinearisedRows::adopt() {
  for (KeptRows& kept : kept_) {
    ListedMultipliers& centre = kept.slice.centre();
    centre.clear(0);
    for (Index k = 0; k < kept.multipliers.size(); ++k) {
      if (kept.multipliers[k] != 0) centre.append(kept.rows[k], kept.multipliers[k]);
    }
    kept.slice.state_changed();
  }
  for (BlockSlice* slice : whole_) slice->recentre();
}

void LinearisedRows::add_pullback(const KeptRows& kept) {
  add_lines(
      as_span(kept.multipliers), [&](size_t k) { return &kept.gradients(0, k); },
      as_span(found_.pullback));
}

void LinearisedRows::start_from_objective(const Vector& x) {
  local_.begin_evaluation();
  found_.objective = local_.objective().add_data_gradient(x, found_.objective_gradient) +
                     objective_.value + objective_.gradient.dot(x - anchor_);
  found_.objective_gradient += objective_.gradient;
}

}  // namespace sesqm
