#include "methods/interior/handover.h"

#include <algorithm>
#include <utility>

#include "methods/interior/interior_run.h"

namespace sesqm {
namespace {

/// Work is counted in bytes that could be streamed meanwhile, so that the choice is reproducible.
struct HandoverConstants {
  /// Fewer evaluations say little of how fast the residual falls.
  Index first_review = 20;
  double review_growth = 1.25;
  /// Of a typical interior-point solve.
  double iterations = 25;
  /// And of a typical first-order solve, in sweeps.
  double sweeps = 150;
  /// Times their data, the work of sets that are worth a look before any step.
  double costly_sets = 10;
  /// The first steps get at least this share of that work, since many problems need no more.
  double least_share = 0.1;
  /// More before a selection, which their early iterates would guess badly.
  double least_share_to_select = 0.25;
  /// And at most this many times it, whatever their trend.
  double most_share = 4;
  /// Of the work, before a sparse system is ordered.
  double usual_underestimate = 2;
  /// Once the survey is paid for, an end that has receded over the second half of the run is
  /// thought this many times as far.
  double receding = 2;
  /// On a linear objective the first steps seldom win, and are left out if so many of them would
  /// cost a whole solve and more than a moment.
  double hopeless_steps = 40;
  double moment = 3e9;
  /// The same for priced rows, whose many kinks take the first steps about this long.
  double steps_on_prices = 1500;
  /// Fewer rows are not worth a search for slack variables before the first steps.
  Index many_rows = 2000;
  /// Of a quasi-Newton step, beside its sweep.
  double step_work_per_variable = 8000;
  double step_work = 1e6;
  /// A Newton step of the recentred method factors several times.
  double iterations_per_newton_step = 4;
  /// Up to this work the step replaces those at once, since it needs far fewer.
  double quick = 3e11;
  /// Unless they are near the end, which they then get this many steps to reach.
  Index finishing_steps = 10;
  /// An ordering that takes this long may well find too much fill, so they get more before it.
  double long_ordering = 2e10;
  Index steps_before_long_ordering = 20;
  /// Beyond this, the step is no remedy for a failure unless the failure took as long.
  double affordable = 3e12;
  /// Without convexity, other starts may find lower minima, and get this much work to do so.
  double search_work = 2e10;
};
constexpr HandoverConstants kHandover;

using interior::Selecting;

double beyond_a_moment(double work) { return work > kHandover.moment ? work : 0; }

class Handover final : public Method {
 public:
  Handover(Workspace& workspace, std::unique_ptr<Method> first)
      : work_(workspace), first_(std::move(first)), interior_(workspace) {}

  void begin() override {
    follows_failure_ = work_.convex && work_.looks_ill_conditioned;
    first_->begin();
    review();
  }

  void step() override {
    if (interior_.is_running()) return interior_.step();
    if (std::exchange(is_review_put_off_, false)) return review();
    const Evaluator::Counts& counts = work_.evaluator.counts();
    const Evaluator::Counts before = counts;
    first_->step();
    evaluations_ += counts.evaluations - before.evaluations;
    const std::vector<Iteration>& history = work_.monitor.history();
    first_converges_ = first_converges_ || history.back().residual <= work_.options.tolerance;
    // Newton steps are few and costly, so each is a reason to look again.
    if (counts.products > before.products) {
      ++newton_steps_;
      next_review_ = 0;
    }
    review();
  }

  bool finished() const override {
    if (interior_.is_running() || is_review_put_off_) return false;
    if (first_->finished() || !interior_.has_succeeded()) return first_->finished();
    const Options& options = work_.options;
    if (work_.convex || work_.warm || options.starts == 1) return true;
    // First steps that converge have a budget of their own.
    return options.starts == 0 && !first_converges_ && spent() > kHandover.search_work;
  }

  Verdict conclude(std::optional<Status> limit) override {
    if (interior_.is_running()) interior_.offer_iterate();
    interior_.release();
    return first_->conclude(limit);
  }

  void persist(const Archive& archive) override {
    first_->persist(archive);
    const Archive own = archive.in("handover");
    if (!own.has("evaluations")) return;
    own("evaluations", evaluations_);
    own("next_review", next_review_);
    own("spared", spared_);
    own("iteration_work", iteration_work_);
    own("survey_work", survey_work_);
    own("follows_failure", follows_failure_);
    own("first_converges", first_converges_);
    own("newton_steps", newton_steps_);
    own("knowledge", knowledge_);
    if (own.has("review_put_off")) own("review_put_off", is_review_put_off_);
    interior_.persist(own.in("interior"));
  }

 private:
  /// How well the work of an iteration is known.
  enum class Knowledge { none, lower_bound, counted };

  double step_work() const {
    const Overview& overview = work_.evaluator.overview();
    return overview.sweep_work - spared_ + kHandover.step_work +
           kHandover.step_work_per_variable * overview.variables;
  }

  /// What the step may cost, to be taken before any other. 0 if the others deserve a try.
  double worth_at_once() const {
    const Overview& overview = work_.evaluator.overview();
    if (!work_.convex || work_.warm) return 0;
    if (overview.sweep_work > kHandover.costly_sets * (overview.bytes + kHandover.step_work))
      return beyond_a_moment(kHandover.sweeps * overview.sweep_work);
    const Objective& f = work_.problem.objective;
    const bool is_linear =
        !f.quadratic && !f.least_squares.matrix && f.losses.empty() && !work_.has_oracles;
    // Until a glance has told, slack variables may be prices in disguise.
    const bool has_prices =
        overview.priced || (knowledge_ == Knowledge::none
                                ? work_.problem.domain.lower && overview.rows >= kHandover.many_rows
                                : selecting_ == Selecting::by_sample);
    const double steps = has_prices  ? kHandover.steps_on_prices
                         : is_linear ? kHandover.hopeless_steps
                                     : 0;
    return overview.affine ? beyond_a_moment(steps * step_work()) - survey_work_ : 0;
  }

  double spent() const {
    const Overview& overview = work_.evaluator.overview();
    const Evaluator::Counts& counts = work_.evaluator.counts();
    return evaluations_ * step_work() +
           counts.products *
               (overview.sweep_work + (interior_.has_begun()
                                           ? kHandover.iterations_per_newton_step * iteration_work_
                                           : 0));
  }

  /// In the second half of the first so many iterations.
  double least_residual(size_t count) const {
    double found = kInfinity;
    for (const Iteration& line :
         std::span(work_.monitor.history()).first(count).subspan(count / 2)) {
      found = std::min(found, line.residual);
    }
    return found;
  }

  /// The iterations that were left after so many, had the residual gone on falling as over the
  /// second half of those.
  double iterations_left(size_t count) const {
    const double now = least_residual(count);
    const double fallen = std::log(least_residual(count / 2) / now);
    const double to_fall = std::max(std::log(now / work_.options.tolerance), 1.0);
    return fallen > 0 ? static_cast<double>(count) / 2 * to_fall / fallen : kInfinity;
  }

  /// The work that is left to the first steps.
  double promised() const {
    const size_t count = work_.monitor.history().size();
    // The residual rests between rounds, so a poor trend must also have shown at the last review.
    const auto earlier = static_cast<size_t>(count / kHandover.review_growth);
    const double left = std::min(iterations_left(count), iterations_left(earlier));
    const double doubt = knowledge_ == Knowledge::counted && left > iterations_left(count / 2)
                             ? kHandover.receding
                             : 1;
    return doubt * left * spent() / static_cast<double>(count);
  }

  // Newton steps are costly, and worth it only to finish what is nearly done.
  bool newton_has_had_its_turn() const {
    const bool awaits_ordering = may_fill_ && knowledge_ != Knowledge::counted;
    if (awaits_ordering && survey_work_ > std::max(kHandover.long_ordering, spent() / 2))
      return newton_steps_ > kHandover.steps_before_long_ordering;
    const bool is_far =
        least_residual(work_.monitor.history().size()) > std::sqrt(work_.options.tolerance);
    return newton_steps_ > (is_far ? 0 : kHandover.finishing_steps);
  }

  bool would_pay() const {
    const double whole = kHandover.iterations * iteration_work_;
    if (work_.options.inner_step == "interior") return whole < kInfinity;
    if (first_->finished()) return whole <= std::max(kHandover.affordable, spent());
    if (follows_failure_ && whole <= kHandover.quick) return true;
    if (evaluations_ == 0) return whole <= worth_at_once();
    // A soft start finds better minima of costly rows than a barrier does.
    if (!work_.convex && work_.evaluator.overview().long_rows) return false;

    const bool is_counted = knowledge_ == Knowledge::counted;
    const double price = whole + (is_counted ? 0 : survey_work_);
    if (price <= std::max(kHandover.quick, spent()) && newton_has_had_its_turn()) return true;

    if (spent() >= kHandover.most_share * price) return true;
    return spent() >= (selecting_ == Selecting::by_first_steps ? kHandover.least_share_to_select
                                                               : kHandover.least_share) *
                          price &&
           promised() > (is_counted || !may_fill_ ? 1 : kHandover.usual_underestimate) * price;
  }

  Selecting allowed_selecting() const {
    if (!work_.convex || first_->finished() || work_.options.inner_step == "interior")
      return Selecting::never;
    return evaluations_ > 0 ? Selecting::by_first_steps : Selecting::by_sample;
  }

  bool is_due() const {
    const std::string& choice = work_.options.inner_step;
    if (interior_.has_begun() || iteration_work_ == kInfinity) return false;
    if (choice == "interior") return true;
    if ((choice != "auto" && choice != "linearised") || work_.best.grade() == Grade::certified)
      return false;
    if (first_->finished()) return !(work_.convex && work_.established());
    if (evaluations_ == 0) return follows_failure_ || worth_at_once() > 0;
    return evaluations_ >= next_review_;
  }

  void review() {
    if (!is_due()) return;
    // A resumed run then makes the same choice at the same point.
    is_review_put_off_ = work_.monitor.must_hurry();
    if (is_review_put_off_) return;
    next_review_ = std::max(kHandover.first_review,
                            static_cast<Index>(kHandover.review_growth * evaluations_) + 1);
    if (!first_->finished()) spared_ = work_.evaluator.hessian_cost(0).spared;
    // What a selection would save changes as the first steps go on.
    if (knowledge_ != Knowledge::counted) {
      const interior::InteriorService& seen = interior_.glance(allowed_selecting());
      selecting_ = seen.selecting();
      may_fill_ = seen.may_fill();
      iteration_work_ = seen.work();
      survey_work_ = seen.survey_work();
      knowledge_ = Knowledge::lower_bound;
    }
    if (knowledge_ == Knowledge::lower_bound && would_pay()) {
      iteration_work_ = interior_.survey();
      knowledge_ = Knowledge::counted;
      if (iteration_work_ == kInfinity) return interior_.release();
      // A selection would not keep.
      if (selecting_ != Selecting::never) return interior_.begin();
    }
    if (would_pay()) interior_.begin();
  }

  Workspace& work_;
  std::unique_ptr<Method> first_;
  interior::InteriorRun interior_;
  Index evaluations_ = 0;  ///< of the first steps
  Index next_review_ = kHandover.first_review;
  double spared_ = 0;  ///< of a sweep, by screening
  double iteration_work_ = 0;
  double survey_work_ = 0;
  Index newton_steps_ = 0;
  bool is_review_put_off_ = false;
  bool follows_failure_ = false;
  bool first_converges_ = false;
  bool may_fill_ = false;  ///< these two are from the last glance
  Selecting selecting_ = Selecting::never;
  Knowledge knowledge_ = Knowledge::none;
};

}  // namespace

std::unique_ptr<Method> with_interior_step(Workspace& workspace, std::unique_ptr<Method> first) {
  return std::make_unique<Handover>(workspace, std::move(first));
}

}  // namespace sesqm
