#include "api/session.h"

#include <fmt/format.h>

#include "api/bounding.h"
#include "api/leading.h"
#include "api/revision.h"
#include "api/split_run.h"
#include "certify/convexity.h"
#include "evaluate/outline.h"
#include "evaluate/row_transfer.h"
#include "kinds/in_source.h"
#include "kinds/validate.h"
#include "methods/incumbent.h"
#include "support/point_of.h"

namespace sesqm {
namespace {

std::optional<ChordalSplitting> split_if_cheap(const Problem& problem, const Team& team) {
  std::optional<ChordalSplitting> splitting;
  team.together([&] { splitting = ChordalSplitting::of(problem); });
  return splitting;
}

DenseRestatement restate(const Problem& problem, bool is_split, const Team& team) {
  const auto is_sparse = [](const Block& block) { return static_cast<bool>(block.set.entries); };
  std::optional<DenseRestatement> restatement;
  team.together([&] {
    // Loading validates too, which is all that a problem needs that is not restated.
    if (std::ranges::any_of(problem.constraints, is_sparse)) validate(problem);
    try {
      restatement.emplace(problem, is_split);
    } catch (const InputError& error) {
      rethrow_in(problem.source, error);
    }
  });
  return std::move(*restatement);
}

/// Rank 0 judges convexity, and does not see the other ranks' pieces of the objective.
bool has_unvouched_piece(const LoadedProblem& loaded) {
  const Objective& own = loaded.given().objective;
  return loaded.team().max(own.local_function && !own.convex ? 1 : 0) > 0;
}

void require_same_outline(const Update& changes, const Team& team) {
  std::string outline =
      fmt::format("{} {} {} {}", changes.weight.value_or(-1), changes.linear.size(),
                  changes.lower.size(), changes.upper.size());
  for (const auto& [name, constant] : changes.constant) outline += " " + name;
  for (const auto& [name, radius] : changes.radius) outline += fmt::format(" {} {}", name, radius);
  require_as_on_leader(outline, "its update", team);
}

}  // namespace

Session::Session(const Problem& problem, const Team& team, Radii radii)
    : splitting_(split_if_cheap(problem, team)),
      restatement_(restate(problem, splitting_.has_value(), team)),
      loaded_(restatement_.problem(), team, radii),
      is_convexity_in_doubt_(has_unvouched_piece(loaded_)) {}

Result Session::solve(Options options, const RunSetting& asked) const {
  RunSetting setting = asked;
  if (is_convexity_in_doubt_) setting.convex = false;
  loaded_.team().together([&] {
    if (options.method == "paper" && !loaded_.overview().projects) {
      rethrow_in(loaded_.given().source,
                 InputError("the paper's method needs whole matrices, and these are too large; use "
                            "the recentred method"));
    }
    if (options.start) options.start = restatement_.forward(std::move(*options.start), false);
  });
  options.gather_multipliers |= options.bound || restatement_.changes_anything();
  const Stopwatch clock;
  const auto judge = [this](const Point& point) { return check(point); };
  Result result = splitting_ ? run_split(*splitting_, loaded_, options, setting, judge)
                             : run(loaded_, options, setting);
  if (options.bound && result.convex && has_dual_bound(result.certificate)) {
    std::optional<Result> restored;
    loaded_.team().together([&] { restatement_.back(restored.emplace(result)); });
    result.bound = dual_value(*restored);
  }
  if (options.bound && !std::isfinite(result.bound.value_or(kInfinity))) {
    setting.load_seconds += clock.seconds();
    add_relaxation_bound(loaded_, options, setting, result);
  }
  loaded_.team().together([&] { restatement_.back(result); });
  return result;
}

Certificate Session::check(const Point& given) const {
  const Team& team = loaded_.team();
  Point point;
  team.together([&] { point = restatement_.forward(given, true); });
  LocalProblem local(loaded_, false);
  keep_multipliers_of(point, local);
  Worker worker(local, nullptr);
  Certificate certificate;
  lead_or_serve(worker, [&](Evaluator& evaluator) {
    const Problem& problem = loaded_.given();
    const Nonsmooth nonsmooth(problem);
    const double factor_error = restatement_.factor_error(given);
    Judge judge(problem, evaluator, nonsmooth, !is_convexity_in_doubt_ && is_known_convex(problem));
    evaluator.recall();
    certificate = judge.check(point.x, point.ray);
    certificate.multiplier_sign = worse(certificate.multiplier_sign, factor_error);
  });
  broadcast_from_leader(team,
                        [&](const Archive& archive) { persist_certificate(archive, certificate); });
  return certificate;
}

double Session::dual_value(const Result& result) const {
  // The judge ends its search for the least value of the Lagrangian just short of it.
  constexpr double kGaps = 2;
  constexpr double kRounding = 1e-10;
  Point point;
  loaded_.team().together([&] { point = point_of(result); });
  const Certificate figures = check(point);
  const double sense = loaded_.given().maximize ? -1 : 1;
  const double gap = kGaps * figures.absolute_gap + kRounding * std::abs(figures.objective);
  return has_dual_bound(figures) && std::isfinite(gap) ? figures.objective - sense * gap
                                                       : -sense * kInfinity;
}

double Session::check_bound(const Result& result) const {
  return result.bound_proof.empty() ? dual_value(result)
                                    : bound_of_proof(loaded_, result.bound_proof);
}

void Session::update(Update changes) {
  Revision revision;
  loaded_.team().collectively([&] {
    for (auto& [name, constant] : changes.constant) constant = restatement_.forward(name, constant);
    revision = revise(loaded_.given(), changes);
    require_same_outline(changes, loaded_.team());
  });
  loaded_.team().together([&] { loaded_.revise(std::move(revision.problem), revision.constants); });
  if (splitting_)
    loaded_.team().together(
        [&] { splitting_->revise(revise(splitting_->given(), changes).problem); });
}

}  // namespace sesqm
