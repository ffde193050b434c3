#include "api/bounding.h"

#include <fmt/format.h>

#include "api/session.h"
#include "bound/gap.h"
#include "bound/moments.h"
#include "bound/proof.h"
#include "support/stopwatch.h"

namespace sesqm {
namespace {

struct BoundRounds {
  /// The largest dense block that the interior-point method is asked to factor.
  Index dense_side = 3600;
  /// The sum over the rounds of that side cubed, after which no round begins.
  double factor_work = 2.5e10;
  int most = 20;
  Index cuts_for_variable = 12;
  /// Rounds end when one closes less than this share of the gap.
  double least_gain = 0.05;
  /// A cut is dropped if its multiplier is below this share of the largest.
  double idle_cut = 1e-3;
  double interior_tolerance = 1e-8;
  Index interior_iterations = 100;
  double first_order_tolerance = 1e-7;
  /// First-order iterations times the rows of the relaxation.
  double first_order_work = 6e7;
  /// Of those iterations and of the time, the share for refining the multipliers afterwards.
  double refining_share = 0.15;
  /// A quadratic problem with so few variables in products goes on to order two.
  size_t few_variables = 8;
  Index rounded_points = 12;
  /// The cutoff lies this share above the objective, so that it leaves the optimum some room.
  double room = 0.01;
};
constexpr BoundRounds kRounds;

double sense_of(const Problem& problem) { return problem.maximize ? -1 : 1; }

double first_order_steps(const bound::Relaxation& relaxation) {
  return kRounds.first_order_work /
         static_cast<double>(relaxation.first_row(relaxation.conditions.size()) + 1);
}

/// Ends an interior-point solve when its path has no more to give. The proof needs no certificate
/// of the relaxation, for which the method would begin again.
class PathWatch {
 public:
  explicit PathWatch(double tolerance) : tolerance_(tolerance) {}

  bool goes_on(const Iteration& line) {
    constexpr double kNearTheEnd = 1e-4;
    constexpr Index kPatience = 4;
    if (line.iteration == 0) return true;
    if (line.residual < least_ / 2)
      std::tie(least_, best_) = std::tie(line.residual, line.iteration);
    has_ended_ =
        line.residual < tolerance_ || (least_ < kNearTheEnd && line.iteration >= best_ + kPatience);
    return !has_ended_;
  }
  bool has_ended() const { return has_ended_; }

 private:
  double tolerance_;
  double least_ = kInfinity;
  Index best_ = 0;
  bool has_ended_ = false;
};

class Bounding {
 public:
  Bounding(const LoadedProblem& loaded, const Options& options, const RunSetting& setting,
           Result& result)
      : loaded_(loaded),
        team_(loaded.team()),
        options_(options),
        setting_(setting),
        result_(result),
        sense_(sense_of(loaded.given())),
        is_stopped_(result.status == Status::interrupted) {}

  void search() {
    bound::PolynomialProblem problem;
    if (result_.status == Status::unbounded) {
      refusal_ = "the objective improves without end";
    } else if (result_.certificate.proves_infeasible) {
      refusal_ = "no point is feasible";
    } else if (attempt([&] { problem = bound::as_polynomials(loaded_.given()); })) {
      const int order = problem.degree() <= 2 ? 1 : 2;
      const size_t in_products = run_rounds(problem, order);
      if (order == 1 && in_products > 0 && in_products <= kRounds.few_variables && goes_on())
        run_rounds(problem, 2);
    }
    result_.bound = sense_ * best_;
    result_.solve_seconds += team_.max(clock_.seconds());
    if (best_ > -kInfinity) return;
    if (refusal_.empty()) {
      refusal_ = goes_on() ? "its relaxation gave none; finite bounds on all variables would help"
                           : "the run ended first";
    }
    const bool is_due = result_.convex && result_.status == Status::solved;
    result_.message +=
        fmt::format("{}There is no bound on this problem's global optimum, since {}{}.",
                    result_.message.empty() ? "" : " ",
                    is_due ? "the multipliers prove none, and " : "", refusal_);
  }

 private:
  /// Runs local work. False if it finds on any rank that there is no relaxation.
  bool attempt(const GuardedWork& work) {
    bool is_refused = false;
    team_.together([&] {
      try {
        work();
      } catch (const bound::NoRelaxation& reason) {
        is_refused = true;
        refusal_ = reason.what();
      }
    });
    const double teller = team_.max(is_refused ? team_.rank() : -1);
    if (teller >= 0) team_.broadcast(refusal_, static_cast<int>(teller));
    return teller < 0;
  }

  double objective() const {
    const bool is_feasible = bound::is_feasible(result_.certificate, options_.tolerance);
    return is_feasible ? sense_ * result_.certificate.objective : kInfinity;
  }
  double seconds_left() const {
    return std::max(options_.time_limit - team_.max(setting_.load_seconds + clock_.seconds()), 0.0);
  }
  bool goes_on() const {
    return !is_stopped_ && seconds_left() > 0 &&
           !(bound::relative_gap(objective(), best_) <= options_.tolerance);
  }

  /// Returns how many variables the cliques hold.
  size_t run_rounds(const bound::PolynomialProblem& problem, int order) {
    const bound::Recipe recipe{order, objective() + kRounds.room * std::abs(objective()),
                               result_.x.array().isFinite().select(result_.x, 0)};
    std::optional<bound::Relaxation> relaxation;
    if (!attempt([&] { relaxation.emplace(problem, recipe); })) return 0;
    size_t members = 0;
    for (const bound::Clique& clique : relaxation->cliques) members += clique.size();
    std::vector<bound::Cut> cuts;
    offer(*relaxation, recipe, cuts,
          Vector::Zero(relaxation->first_row(relaxation->conditions.size())));
    double work = 0;
    for (int round = 0; round < kRounds.most && work < kRounds.factor_work && goes_on(); ++round) {
      std::optional<bound::ConicProgram> program;
      team_.together([&] { program.emplace(*relaxation); });
      if (program->problem().variables == 0) break;
      const bound::RelaxedSolution solution = solve(*program, *relaxation);
      const double before = best_;
      offer(*relaxation, recipe, cuts, solution.multipliers);
      start_from(*relaxation, solution.moments);
      if (program->dense_side() > kRounds.dense_side && goes_on())
        offer(*relaxation, recipe, cuts, refine(*program, *relaxation, solution.multipliers));
      const double gap = objective() < kInfinity ? objective() - best_ : std::abs(best_);
      if (order > 1 || (round > 0 && !(best_ - before > kRounds.least_gain * gap))) break;
      work += std::pow(program->dense_side(), 3);
      bool has_more = false;
      team_.together([&] { has_more = renew_cuts(*relaxation, solution, members, cuts); });
      if (!has_more) break;
    }
    return members;
  }

  static bool renew_cuts(bound::Relaxation& relaxation, const bound::RelaxedSolution& solution,
                         size_t members, std::vector<bound::Cut>& cuts) {
    const Index first = relaxation.first_row(bound::Relaxation::kCuts);
    const Vector y = solution.multipliers.segment(first, std::ssize(cuts));
    const double idle = kRounds.idle_cut * largest_magnitude(y);
    std::vector<bound::Cut> next;
    for (Index k = 0; k < y.size(); ++k) {
      if (y[k] > idle) next.push_back(cuts[k]);
    }
    const Index room = kRounds.dense_side - std::ssize(next) - 2 * static_cast<Index>(members);
    const std::vector<bound::Cut> found = bound::violated_cuts(
        relaxation, solution.moments,
        std::min(kRounds.cuts_for_variable * static_cast<Index>(members), room));
    next.insert(next.end(), found.begin(), found.end());
    cuts = std::move(next);
    relaxation.set_cuts(cuts);
    return !found.empty();
  }

  bound::RelaxedSolution solve(const bound::ConicProgram& program,
                               const bound::Relaxation& relaxation) {
    const bool is_small = program.dense_side() <= kRounds.dense_side;
    const Session session(program.problem(), team_, Radii::fixed);
    Options options{
        .tolerance = is_small ? kRounds.interior_tolerance : kRounds.first_order_tolerance,
        .max_iterations = is_small ? kRounds.interior_iterations
                                   : static_cast<Index>(first_order_steps(relaxation)),
        .time_limit = seconds_left() * (is_small ? 1 : 1 - kRounds.refining_share),
        .starts = 1,
        .inner_step = is_small ? "interior-point" : "lbfgs",
        .stop_requested = options_.stop_requested};
    PathWatch watch(options.tolerance);
    if (is_small)
      options.on_iteration = [&](const Iteration& line, const Vector&) {
        return watch.goes_on(line);
      };
    const Result solved = session.solve(options, {.convex = true});
    const bool was_ended = team_.max(watch.has_ended() ? 1 : 0) > 0;
    is_stopped_ = solved.status == Status::interrupted && !was_ended;
    bound::RelaxedSolution solution;
    team_.together([&] { solution = program.read(solved); });
    return solution;
  }

  Vector refine(const bound::ConicProgram& program, const bound::Relaxation& relaxation, Vector y) {
    const double end = clock_.seconds() + seconds_left();
    double steps = kRounds.refining_share * first_order_steps(relaxation);
    const auto has_time = [&] {
      is_stopped_ = options_.stop_requested && options_.stop_requested();
      return --steps > 0 && clock_.seconds() < end && !is_stopped_;
    };
    team_.together([&] {
      if (team_.leads()) y = program.refined(y, has_time);
    });
    team_.broadcast(as_span(y));
    is_stopped_ = team_.max(is_stopped_ ? 1 : 0) > 0;
    return y;
  }

  void offer(const bound::Relaxation& relaxation, const bound::Recipe& recipe,
             const std::vector<bound::Cut>& cuts, const Vector& multipliers) {
    double proved = -kInfinity;
    team_.together([&] {
      if (team_.leads()) proved = bound::proved_bound(relaxation, multipliers);
    });
    proved = team_.max(proved);
    if (!(proved > best_)) return;
    best_ = proved;
    team_.together([&] { result_.bound_proof = bound::store_proof(recipe, cuts, multipliers); });
  }

  /// Draws on several cliques would not agree with each other, so those give only their mean.
  void start_from(const bound::Relaxation& relaxation, const bound::Moments& moments) {
    constexpr Index kFewestIterations = 500;
    const Index count = relaxation.cliques.size() == 1 ? kRounds.rounded_points : 1;
    std::vector<Vector> points;
    team_.together([&] {
      points = bound::rounded_points(relaxation, moments, count, options_.seed + draws_++);
    });
    for (const Vector& point : points) {
      const Index left =
          options_.max_iterations.value_or(std::numeric_limits<Index>::max()) - result_.iterations;
      if (left <= 0 || !goes_on()) return;
      std::optional<WarmStart> end;
      const Options options{.tolerance = options_.tolerance,
                            .max_iterations = std::min(left, kFewestIterations),
                            .time_limit = seconds_left(),
                            .starts = 1,
                            .inner_step = options_.inner_step,
                            .screening = options_.screening,
                            .start = Point{point},
                            .gather_multipliers = options_.gather_multipliers,
                            .stop_requested = options_.stop_requested};
      Result found = run(loaded_, options, {.convex = result_.convex, .last = &end});
      is_stopped_ = found.status == Status::interrupted;
      if (keep_better(std::move(found)) && setting_.last != nullptr) setting_.last->swap(end);
    }
  }

  bool keep_better(Result found) {
    const Index before = result_.iterations;
    result_.iterations += found.iterations;
    result_.evaluations += found.evaluations;
    result_.hessian_products += found.hessian_products;
    ++result_.starts;
    const double value = sense_ * found.certificate.objective;
    const double margin = options_.tolerance * std::abs(value);
    const double needed = objective() + (result_.status == Status::solved ? -margin : margin);
    if (found.status != Status::solved || !(value < needed)) return false;
    for (Iteration line : std::span(found.history).subspan(found.history.empty() ? 0 : 1)) {
      line.iteration += before;
      line.start = result_.starts - 1;
      line.evaluations += result_.evaluations - found.evaluations;
      line.seconds += result_.solve_seconds + clock_.seconds() - found.solve_seconds;
      result_.history.push_back(line);
    }
    result_.status = found.status;
    result_.message = "This point was reached from the answer of a relaxation.";
    result_.x = std::move(found.x);
    result_.multipliers = std::move(found.multipliers);
    result_.factors = std::move(found.factors);
    result_.certificate = std::move(found.certificate);
    result_.worst.clear();
    return true;
  }

  Stopwatch clock_;
  const LoadedProblem& loaded_;
  const Team& team_;
  const Options& options_;
  const RunSetting& setting_;
  Result& result_;
  double sense_;
  bool is_stopped_;
  double best_ = -kInfinity;  ///< like objective(), of the problem as one to minimise
  std::uint64_t draws_ = 0;
  std::string refusal_;
};

}  // namespace

void add_relaxation_bound(const LoadedProblem& loaded, const Options& options,
                          const RunSetting& setting, Result& result) {
  Bounding(loaded, options, setting, result).search();
}

double bound_of_proof(const LoadedProblem& loaded, const std::map<std::string, Vector>& proof) {
  double proved = -kInfinity;
  loaded.team().together([&] {
    if (loaded.team().leads()) proved = bound::proved_bound(loaded.given(), proof);
  });
  return sense_of(loaded.given()) * loaded.team().max(proved);
}

}  // namespace sesqm
