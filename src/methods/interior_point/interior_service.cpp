#include "methods/interior_point/interior_service.h"

#include <algorithm>

#include "evaluate/rank_lists.h"
#include "methods/interior_point/repartition.h"
#include "transform/conic/selector.h"
#include "transform/conic/sifter.h"

namespace sesqm::interior {
namespace {

using conic::Estimate;
using conic::Selector;
using conic::Sifter;
using conic::SmoothFunctions;
using conic::SoftRows;

/// A trend below this marks an active row, and one above its inverse a slack one.
constexpr double kClearTrend = 0.1;
/// A rank's saved state begins with so many lists of the selection.
constexpr size_t kSelectionLists = 4;

}  // namespace

void InteriorService::estimate(Selecting allowed) {
  // Of a solve on selections, in solves of the first one.
  constexpr double kRounds = 3;
  // An iteration that costs less is not worth several rounds.
  constexpr double kLeastWorkToSelect = 2e8;
  constexpr double kLeastWorkToSample = 2e7;
  work_ = kInfinity;
  selecting_ = Selecting::never;
  if (!whole_) whole_ = Estimate::of_whole(local_);
  if (!whole_) return;
  const Estimate& whole = *whole_;
  consider(Selecting::never, whole.work(), whole.analysis_work());
  if (allowed == Selecting::never || whole.work() < kLeastWorkToSample) return;
  if (conic::is_quadratic_program(local_) && soft_rows()->total() > 0) {
    const double share = Sifter(local_, soft_).foresee();
    consider(Selecting::by_sample, share * whole.work(), share * whole.analysis_work());
  }
  if (allowed == Selecting::by_sample || whole.work() < kLeastWorkToSelect) return;
  const Selector::Shares shares = Selector(local_).foresee();
  const Estimate part = whole.of_shares(shares.rows, shares.variables);
  consider(Selecting::by_first_steps, kRounds * part.work(), kRounds * part.analysis_work());
}

void InteriorService::consider(Selecting way, double work, double analysis_work) {
  if (!(work < work_)) return;
  selecting_ = way;
  work_ = work;
  analysis_work_ = analysis_work;
}

const std::shared_ptr<const SoftRows>& InteriorService::soft_rows() {
  if (!soft_) {
    SmoothFunctions functions(local_);
    soft_ = std::make_shared<SoftRows>(local_, functions);
  }
  return soft_;
}

void InteriorService::open(bool convex, const Vector& start) {
  convex_ = convex;
  start_ = start;
  if (!whole_) estimate(Selecting::never);
}

void InteriorService::prepare() {
  if (selecting_ == Selecting::by_sample) return build(Sifter(local_, soft_).sample());
  build(selecting_ == Selecting::never ? Selection{} : Selector(local_).choose());
}

void InteriorService::widen() {
  // Selections grow by a share in each round, so this also bounds the number of rounds.
  constexpr double kMostShare = 0.7;
  Selector selector(local_);
  Selection next = selection();
  const bool has_changed =
      next.soft ? Sifter(local_, soft_).renew(point_, next)
                : selector.widen(point_, program_->user_multipliers(path_->iterate().z), next);
  if (!has_changed) return;
  const Selector::Shares shares = selector.shares_of(next);
  build(shares.rows * (next.soft ? 1 : shares.variables) > kMostShare ? Selection{}
                                                                      : std::move(next));
}

void InteriorService::build(Selection selection) {
  release();
  program_ =
      std::make_unique<Program>(local_, std::move(selection), start_, whole_->has_dense_hessian());
  system_ = std::make_unique<NewtonSystem>(*program_, convex_);
  counted_ = 0;
  const bool fits = system_->bytes() <= conic::spare_bytes(local_);
  work_ = fits ? system_->work() + (is_quadratic() ? 0 : whole_->hessian_work()) : kInfinity;
}

void InteriorService::open_path(Attempt attempt) {
  if (attempt == Attempt::nearest_point) program_->seek_nearest_point();
  path_ =
      attempt == Attempt::filter_search
          ? make_filter_search(*program_, *system_)
          : make_predictor_corrector(*program_, *system_, attempt != Attempt::predictor_corrector);
}

void InteriorService::begin(Attempt attempt) {
  open_path(attempt);
  path_->begin();
  point_ = program_->user_point(path_->iterate().v);
}

void InteriorService::advance() {
  path_->advance();
  point_ = program_->user_point(path_->iterate().v);
}

Vector InteriorService::without_traces(const Vector& entries) const {
  constexpr double kTimesMu = 1e3;
  constexpr double kRounding = 1e-14;
  const double trace = kTimesMu * standing().mu + kRounding * program_->largest(entries);
  return (entries.array().abs() < trace).select(0.0, entries);
}

Vector InteriorService::tidy_multipliers(Tidying tidying) const {
  const Vector& z = path_->iterate().z;
  if (tidying == Tidying::none) return z;
  const Vector tidy = (path_->trend().array() > 1 / kClearTrend).select(0.0, z);
  return tidying == Tidying::by_size ? without_traces(tidy) : tidy;
}

void InteriorService::offer_solution(Tidying tidying) {
  const Vector& v = path_->iterate().v;
  const Vector trend = path_->trend();
  std::vector<char> resting(program_->variables(), 0);
  for (Index k = 0; k < program_->bound_count() && tidying != Tidying::none; ++k) {
    if (trend[k] < kClearTrend) resting[program_->bounds()[k].variable] = 1;
  }
  point_ = program_->user_answer(tidying == Tidying::by_size ? without_traces(v) : v, resting);
  // In a mere system of equations, any multiplier is rounding.
  const bool needs_none = tidying != Tidying::none && path_->is_objective_flat();
  program_->hand_over(needs_none ? Vector(Vector::Zero(trend.size())) : tidy_multipliers(tidying),
                      point_);
}

void InteriorService::offer_contradiction(Tidying tidying) {
  program_->hand_over(tidy_multipliers(tidying), {});
}

void InteriorService::save() {
  NamedNumbers numbers;
  path_->persist({numbers, Archive::Mode::save});
  const Selection& held = selection();
  const std::vector<double> round(held.soft ? 1 : 0, static_cast<double>(held.round));
  saved_.state = gather_lists(
      {as_span(held.rows), as_span(held.variables), as_span(held.sides), round}, numbers, local_);
  const NamedNumbers layout = describe_layout(*program_, SmoothFunctions(local_).row_numbers());
  saved_.layout = gather_lists({}, layout, local_);
}

void InteriorService::restore(Attempt attempt, const Vector& state, const Vector& layout) {
  const std::vector<Lists> states = lists_in(as_span(state));
  const Lists* const mine = own_lists(states, local_);
  const bool has_moved = mine == nullptr;
  if (has_moved && layout.size() == 0) {
    build({});
    return begin(attempt);
  }
  const Lists& own = has_moved ? states.front() : *mine;
  const auto vector_of = [&](size_t list) {
    return Vector::Map(own[list].data(), std::ssize(own[list]));
  };
  Selection saved{.rows = vector_of(0), .variables = vector_of(1), .sides = vector_of(2)};
  if (!own[3].empty()) {
    saved.soft = soft_rows();
    saved.round = std::lround(own[3].front());
  }
  std::vector<NamedNumbers> layouts;
  std::vector<Index> row_numbers;
  if (has_moved) {
    layouts = all_named_like(empty_layout(), lists_in(as_span(layout)));
    row_numbers = SmoothFunctions(local_).row_numbers();
    repartition_selection(layouts, row_numbers, saved);
  }
  build(std::move(saved));
  open_path(attempt);
  NamedNumbers names;
  path_->persist({names, Archive::Mode::save});
  // Lists go by their places, and those of earlier releases lack this one.
  if (own.size() < kSelectionLists + names.size()) names.erase("short_steps");
  std::optional<NamedNumbers> numbers =
      has_moved ? repartition_path(all_named_like(names, states), layouts, row_numbers, *program_,
                                   *system_)
                : named_like(names, own);
  if (!numbers) return begin(attempt);
  path_->persist({*numbers, Archive::Mode::restore});
  point_ = program_->user_point(path_->iterate().v);
}

double InteriorService::user_objective() const {
  const Problem& problem = local_.problem();
  return (problem.maximize ? -1 : 1) * standing().objective + problem.objective.constant;
}

void InteriorService::release() {
  path_.reset();
  system_.reset();
  program_.reset();
}

}  // namespace sesqm::interior
