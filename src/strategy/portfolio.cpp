#include "strategy/portfolio.h"

#include <algorithm>
#include <array>
#include <utility>

#include "methods/active_set/active_set.h"
#include "methods/augmented_lagrangian/multistart.h"
#include "methods/esqm/esqm.h"
#include "methods/interior_point/interior_point.h"
#include "methods/low_rank/low_rank.h"
#include "methods/multinomial/multinomial.h"
#include "methods/primal_dual/primal_dual.h"
#include "methods/sqp/sqp.h"
#include "strategy/inspection.h"
#include "strategy/policy.h"

namespace sesqm {
namespace {

struct MethodEntry {
  std::string_view name;
  std::unique_ptr<Method> (*make)(Workspace& workspace);
};

const MethodEntry& entry_of(Algorithm method) {
  static constexpr std::array<MethodEntry, 8> kMethods = {{
      {"augmented Lagrangian", make_augmented_lagrangian_method},
      {"SQP", make_sqp_method},
      {"interior-point", nullptr},  // It only ever interrupts the first, which may then go on.
      {"primal-dual", make_primal_dual_method},
      {"low-rank", make_low_rank_method},
      {"active-set", make_active_set_method},
      {"ESQM", make_esqm_method},
      {"multinomial", make_multinomial_method},
  }};
  return kMethods.at(static_cast<size_t>(method));
}

/// Fewer evaluations say little of how fast the residual falls.
constexpr Index kFirstPolicyReview = 20;
constexpr double kPolicyReviewGrowth = 1.25;

class Portfolio final : public Method {
 public:
  explicit Portfolio(Workspace& workspace) : work_(workspace), interior_(workspace) {}

  void begin() override {
    facts_ = inspect(work_);
    begin_with(*choose(facts_));
  }

  void step() override {
    if (interior_.is_running()) {
      interior_.step();
      return resume_if_left();
    }
    if (std::exchange(is_review_put_off_, false)) return review();
    const Evaluator::Counts& counts = work_.evaluator.counts();
    const Evaluator::Counts before = counts;
    method_->step();
    if (lead_ != Algorithm::augmented_lagrangian) return replace_if_spent();
    progress_.evaluations += counts.evaluations - before.evaluations;
    has_converged_ =
        has_converged_ || work_.monitor.history().back().residual <= work_.options.tolerance;
    // Newton steps are few and costly, so each is a reason to look again.
    if (counts.products > before.products) {
      ++progress_.newton_steps;
      next_review_ = 0;
    }
    review();
  }

  bool finished() const override {
    // Without convexity, other starts may find lower minima, and get this much work to do so.
    constexpr double kSearchWork = 2e10;
    if (interior_.is_running() || is_review_put_off_) return false;
    if (method_->has_given_way() || method_->finished()) return true;
    if (!interior_.has_succeeded()) return false;
    const Options& options = work_.options;
    if (work_.convex || work_.warm || options.starts == 1) return true;
    // Starts that converge have a budget of their own.
    return options.starts == 0 && !has_converged_ && spent() > kSearchWork;
  }

  Verdict conclude(std::optional<Status> limit) override {
    if (interior_.is_running()) interior_.offer_iterate();
    interior_.release();
    return method_->conclude(limit);
  }

  void persist(const Archive& archive) override {
    if (archive.restoring()) {
      facts_ = inspect(work_);
      if (archive.has("linearised/x")) lead_ = Algorithm::sqp;
    }
    if (archive.has("lead")) archive("lead", lead_);
    if (archive.has("budget")) archive("budget", budget_);
    if (archive.has("prefers_newton")) archive("prefers_newton", work_.prefers_newton);
    if (archive.restoring()) method_ = entry_of(lead_).make(work_);
    method_->persist(archive);
    if (lead_ == Algorithm::augmented_lagrangian) persist_reviews(archive.in("handover"));
  }

 private:
  using Knowledge = InteriorCost::Knowledge;

  void begin_with(const Choice& choice) {
    lead_ = choice.method;
    budget_ = choice.budget;
    work_.prefers_newton = choice.prefers_newton;
    work_.monitor.note_choice(entry_of(lead_).name, choice.reason);
    progress_.follows_ill_conditioning = work_.convex && work_.looks_ill_conditioned;
    facts_.warm = work_.warm;
    method_ = entry_of(lead_).make(work_);
    method_->begin();
    lead_ == Algorithm::augmented_lagrangian ? review() : replace_if_spent();
  }

  void replace_if_spent() {
    if (!method_->has_given_way() && (method_->finished() || method_->work() <= budget_)) return;
    const std::optional<Choice> next = choose(facts_, lead_);
    if (!next) return;
    // That leaves its iterate for the next method to start from.
    if (!method_->has_given_way()) method_->conclude({});
    begin_with(*next);
  }

  double spent() const {
    constexpr double kFactorsPerNewtonStep = 4;
    const double factors = interior_.has_begun() ? kFactorsPerNewtonStep * cost_.iteration : 0;
    return progress_.evaluations * plain_step_work(facts_.size) +
           work_.evaluator.counts().products * (facts_.size.sweep_work + factors);
  }

  /// The iterations that are left to the augmented Lagrangian method, over those it has taken.
  double share_left() const {
    // Once the analysis is paid for, an end that has receded is thought this many times as far.
    constexpr double kReceding = 2;
    const std::span<const Iteration> history = work_.monitor.history();
    const auto count = static_cast<double>(history.size());
    const auto left_after = [&](double iterations) {
      return iterations_left(history.first(static_cast<size_t>(iterations)), facts_.tolerance);
    };
    // The residual rests between rounds, so a poor trend must also have shown at the last review.
    const double left = std::min(left_after(count), left_after(count / kPolicyReviewGrowth));
    const bool recedes = cost_.knowledge == Knowledge::counted && left > left_after(count / 2);
    return (recedes ? kReceding : 1) * left / count;
  }

  const Progress& progress() {
    progress_.has_ended = method_->finished();
    progress_.spent = spent();
    progress_.promised = share_left() * progress_.spent;
    progress_.residual = least_recent_residual(work_.monitor.history());
    return progress_;
  }

  bool is_review_due() {
    if (interior_.has_begun() || cost_.iteration == kInfinity || facts_.size.has_operators)
      return false;
    if (facts_.asked == Algorithm::interior_point) return true;
    if (facts_.asked == Algorithm::augmented_lagrangian || work_.best.grade() == Grade::certified)
      return false;
    if (method_->finished()) return !(work_.convex && work_.established());
    if (progress_.evaluations > 0) return progress_.evaluations >= next_review_;
    return progress_.follows_ill_conditioning || worth_at_once(facts_, cost_) > 0;
  }

  void estimate_interior_cost() {
    using interior::Selecting;
    const bool may_select =
        work_.convex && !method_->finished() && facts_.asked != Algorithm::interior_point;
    const Selecting way =
        progress_.evaluations > 0 ? Selecting::by_first_steps : Selecting::by_sample;
    const interior::InteriorService& seen = interior_.estimate(may_select ? way : Selecting::never);
    cost_ = {.knowledge = Knowledge::lower_bound,
             .iteration = seen.work(),
             .analysis = seen.analysis_work(),
             .may_fill = seen.may_fill(),
             .selects_by_sample = seen.selecting() == Selecting::by_sample,
             .selects_by_iterate = seen.selecting() == Selecting::by_first_steps};
  }

  /// Asks the policy whether the interior-point method should take over.
  void review() {
    if (!is_review_due()) return;
    // A resumed run then makes the same choice at the same point.
    is_review_put_off_ = work_.monitor.must_hurry();
    if (is_review_put_off_) return;
    next_review_ = std::max(kFirstPolicyReview,
                            static_cast<Index>(kPolicyReviewGrowth * progress_.evaluations) + 1);
    // What a selection would save changes as the first steps go on.
    if (cost_.knowledge != Knowledge::counted) estimate_interior_cost();
    std::optional<Choice> choice = hand_over(facts_, progress(), cost_);
    if (choice && cost_.knowledge == Knowledge::lower_bound) {
      cost_.iteration = interior_.analyse();
      cost_.knowledge = Knowledge::counted;
      if (cost_.iteration == kInfinity) choice.reset();
      if (choice && !cost_.selects_by_sample) choice = hand_over(facts_, progress(), cost_);
      // A selection would not keep, so it is made anew if its time comes.
      if (!choice && (cost_.selects_by_iterate || cost_.iteration == kInfinity))
        interior_.release();
      if (!choice) resume_if_left();
    }
    if (!choice) return;
    work_.monitor.note_choice(entry_of(choice->method).name, choice->reason);
    interior_.begin();
    resume_if_left();
  }

  /// After the interior-point method has used the evaluator.
  void resume_if_left() {
    if (!interior_.is_running() && !finished()) method_->resume();
  }

  void persist_reviews(const Archive& archive) {
    if (!archive.has("evaluations")) return;
    archive("evaluations", progress_.evaluations);
    archive("next_review", next_review_);
    archive("iteration_work", cost_.iteration);
    archive("survey_work", cost_.analysis);
    archive("follows_failure", progress_.follows_ill_conditioning);
    archive("first_converges", has_converged_);
    archive("newton_steps", progress_.newton_steps);
    archive("knowledge", cost_.knowledge);
    if (archive.has("review_put_off")) archive("review_put_off", is_review_put_off_);
    interior_.persist(archive.in("interior"));
  }

  Workspace& work_;
  Facts facts_;
  Algorithm lead_ = Algorithm::augmented_lagrangian;
  std::unique_ptr<Method> method_;
  double budget_ = kInfinity;

  interior::InteriorPointMethod interior_;
  InteriorCost cost_;
  Progress progress_;
  Index next_review_ = kFirstPolicyReview;
  bool is_review_put_off_ = false;
  bool has_converged_ = false;  ///< whether some start of the augmented Lagrangian method has
};

}  // namespace

std::unique_ptr<Method> make_portfolio(Workspace& workspace) {
  return std::make_unique<Portfolio>(workspace);
}

}  // namespace sesqm
