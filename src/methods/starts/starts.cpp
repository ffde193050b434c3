#include "methods/starts/starts.h"

#include <fmt/format.h>

#include <algorithm>

#include "methods/starts/basin_search.h"
#include "methods/starts/bifurcation.h"

namespace sesqm {
namespace {

/// So many starts begin at the user's point, and differ only in how soft they are.
constexpr Index kStartsFromGivenPoint = 3;
/// The cost of the user's functions is unknown, so they get few starts.
constexpr Index kMostStartsWithOracles = 6;
/// Beyond so many minima, random points seldom lead to the lowest.
constexpr Index kManyMinima = 10;
/// Otherwise the limit rises with the minima that have been seen.
constexpr Index kStartsPerMinimum = 10;
constexpr Index kMostStarts = 600;

}  // namespace

Index Starts::fewest() const {
  constexpr double kLargeSweep = 1e9;
  const Options& options = workspace_.options;
  if (options.starts > 0) return options.starts;
  const bool single = workspace_.convex || workspace_.warm ||
                      workspace_.evaluator.overview().sweep_work > kLargeSweep;
  // Starts on expansions have a budget of their own.
  return single ? 1 : workspace_.evaluator.overview().expands ? 2 : kStartsFromGivenPoint;
}

bool Starts::wants_another() const {
  constexpr double kBudget = 2e10;
  // A start on expansions costs few readings of the data, and their minima differ much.
  constexpr double kReadings = 200;
  // Starts go on while more than this share of one minimum is thought to be unseen.
  constexpr double kUnseenMinima = 0.25;
  const Index most =
      workspace_.has_oracles
          ? kMostStartsWithOracles
          : std::min(kStartsPerMinimum * std::max(std::ssize(minima_), kManyMinima), kMostStarts);
  if (count_of(StartState::unbounded) > 0) return false;
  if (begun_ < fewest()) return true;
  if (workspace_.options.starts > 0 || fewest() == 1 || endings_.empty()) return false;
  const auto ended = static_cast<double>(endings_.size());
  const Overview& overview = workspace_.evaluator.overview();
  const double budget = std::max(kBudget, overview.expands ? kReadings * overview.bytes : 0);
  if (begun_ >= most || work_ / ended * static_cast<double>(begun_ + 1) > budget) return false;
  // Boender and Rinnooy Kan's estimate of how many minima there are, against how many were seen.
  // A start that was outrun never showed which minimum it would reach.
  const double drawn = ended - static_cast<double>(count_of(StartState::outrun));
  const double seen = std::max<double>(minima_.size(), 1);
  return drawn < seen + 3 || seen * (drawn - 1) / (drawn - seen - 2) > seen + kUnseenMinima;
}

StartPlan Starts::plan_next(const Scaling& scaling) {
  constexpr std::array kSoftness = {1e-2, 1e-3, 1.0, 1e-1, 1e1};
  // Starts on expansions harden slowly, so they need not begin as soft, and are many.
  constexpr std::array kSlowSoftness = {1e-1, 1.0};
  const bool expands = workspace_.evaluator.overview().expands;
  const Index number = begun_++;
  const bool warm = number == 0 && workspace_.warm;
  const bool is_given = number < (expands || !varies_softness_ ? 1 : kStartsFromGivenPoint);
  const double softness =
      expands ? kSlowSoftness[number % kSlowSoftness.size()] : kSoftness[number % kSoftness.size()];
  return {.number = number,
          .x = is_given ? workspace_.start : later_point(number, scaling),
          .softness = workspace_.convex || warm ? 1 : softness,
          .warm = warm};
}

Vector Starts::later_point(Index number, const Scaling& scaling) {
  auto bits = random_bits(workspace_.options.seed, number, 0);
  const auto draw = [&] { return random_point(bits); };
  if (std::ssize(minima_) > kManyMinima && suits_bifurcation(workspace_)) {
    work_ += bifurcation_work(workspace_.evaluator.overview());
    return bifurcate(workspace_, draw(), bits);
  }
  std::optional<Vector> found;
  if (basin_search_pays(workspace_)) found = find_deep_basin(workspace_, scaling, draw);
  return found ? *found : draw();
}

// Uniform where the domain is of the size of the points seen, and normal about the start elsewhere.
Vector Starts::random_point(std::mt19937_64& bits) const {
  constexpr double kWidestUniform = 10;
  std::normal_distribution<double> normal;
  std::uniform_real_distribution<double> uniform;
  const DomainSet& domain = workspace_.nonsmooth.domain();
  const Vector sizes = workspace_.start.cwiseAbs().cwiseMax(workspace_.best.x().cwiseAbs());
  const double mean = sizes.norm() / std::sqrt(sizes.size());
  const double typical = mean > 0 && mean < kInfinity ? mean : 1;
  Vector x = workspace_.start;
  for (Index j = 0; j < x.size(); ++j) {
    const double spread = std::max(sizes[j], typical);
    const double width = domain.upper()[j] - domain.lower()[j];
    if (width <= kWidestUniform * spread) {
      x[j] = domain.lower()[j] + width * uniform(bits);
    } else {
      const double move = spread * normal(bits);
      x[j] += x[j] + move < domain.lower()[j] || x[j] + move > domain.upper()[j] ? -move : move;
    }
  }
  workspace_.nonsmooth.project(x);
  return x;
}

void Starts::note_end(StartState state, double objective, double work) {
  endings_.push_back(static_cast<double>(state));
  work_ += work;
  if (state != StartState::solved) return;
  const auto is_same = [&](double other) { return workspace_.is_same_minimum(objective, other); };
  if (std::ranges::none_of(minima_, is_same)) minima_.push_back(objective);
}

Index Starts::count_of(StartState state) const {
  return std::ranges::count(endings_, static_cast<double>(state));
}

std::string Starts::describe() const {
  if (begun_ == 1) return "";
  const Index outrun = count_of(StartState::outrun);
  return fmt::format("Of {} starts, {} ended certified, at {} distinct objective value{}{}.",
                     begun_, count_of(StartState::solved), minima_.size(),
                     minima_.size() == 1 ? "" : "s",
                     outrun > 0 ? fmt::format(", and {} fell behind and ended early", outrun) : "");
}

void Starts::persist(const Archive& archive) {
  archive("begun", begun_);
  archive("work", work_);
  archive("endings", endings_);
  archive("minima", minima_);
}

}  // namespace sesqm
