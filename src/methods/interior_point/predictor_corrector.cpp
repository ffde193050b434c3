// After each step of the homogeneous embedding the iterate is divided by tau, so that it is always
// a point of the program itself.
#include <algorithm>

#include "methods/interior_point/central_start.h"
#include "methods/interior_point/path.h"

namespace sesqm::interior {
namespace {

class PredictorCorrector final : public Path {
 public:
  PredictorCorrector(Program& program, NewtonSystem& system, bool homogeneous)
      : Path(program, system), homogeneous_(homogeneous) {}

  void begin() override {
    const std::optional<PrimalDual> start = find_central_start(program_, system_);
    at_ = start.value_or(PrimalDual{program_.start(), system_.unit(), system_.unit()});
    standing_.ended = !start;
    const double degree = system_.degree();
    if (homogeneous_) at_.kappa = degree > 0 ? program_.dot_rows(at_.s, at_.z) / degree : 1;
    evaluate();
  }

  void advance() override {
    update_hessian();
    PrimalDual direction;
    if (!find_usable_direction(direction)) {
      standing_.ended = true;
      return;
    }
    Reach step = lengths(direction, kInfinity);
    if (system_.is_polyhedral()) correct_centrality(centring_ * mu(), direction, step);
    if (!system_.is_symmetric() && std::min(step.primal, step.dual) < kShortStep) {
      find_direction(std::max(centring_, kStrongCentring), nullptr, direction);
      step = lengths(direction, kInfinity);
    }
    proximal_ =
        std::max(proximal_ / 10, system_.is_searching() ? kWeakestWithSearch : kWeakestProximal);
    standing_.ended = !move(direction, step);
    evaluate();
    judge_progress();
  }

  void persist(const Archive& archive) override {
    Path::persist(archive);
    archive("proximal", proximal_);
    archive("is_factor_exact", is_factor_exact_);
    archive("shrinkage", shrinkage_);
  }

 private:
  static constexpr double kShortStep = 0.1;
  static constexpr double kStrongCentring = 0.5;
  static constexpr double kWeakestProximal = 1e-10;
  static constexpr double kWeakestWithSearch = 1e-14;
  /// In units of the accuracy that is asked for: a tenth of the residual, and a hundred times it.
  static constexpr double kPoorError = 1e2;
  static constexpr double kRuinousError = 1e5;

  double pairs() const { return std::max(system_.degree() + (homogeneous_ ? 1 : 0), 1.0); }
  double mu() const { return (complementarity_ + at_.kappa) / pairs(); }

  /// The corrector is always checked, and vouches for the other solves.
  NewtonSystem::Accuracy accuracy_of_aids() const {
    return is_factor_exact_ ? NewtonSystem::Accuracy{kInfinity, kInfinity} : accuracy();
  }

  void evaluate() {
    program_.evaluate(at_.v, values_);
    if (program_.update_jacobian()) system_.analyse();
    assess();
    if (program_.is_quadratic()) measure_proofs();
  }

  void measure_proofs() {
    const Values& origin = program_.first_values();
    const double contradiction = -program_.dot_rows(origin.rows, at_.z);
    const double fall = -program_.dot_variables(origin.gradient, at_.v);
    const double leak = std::max(program_.largest(residuals_.primal - origin.rows),
                                 program_.largest(values_.gradient - origin.gradient));
    standing_.from_infeasible =
        contradiction > 0
            ? program_.largest(pull_) / std::min(contradiction, program_.largest(at_.z))
            : kInfinity;
    standing_.from_unbounded =
        fall > 0 ? leak / std::min(fall, program_.largest(at_.v)) : kInfinity;
  }

  /// Factors, predicts and corrects. Returns the larger error of the two solves.
  double predict_and_correct(bool is_last_chance, PrimalDual& direction) {
    // Each proximal term is in proportion to the size of the other's side.
    const double ratio =
        std::sqrt(std::max(1.0, program_.largest(at_.z)) / std::max(1.0, program_.largest(at_.v)));
    if (!system_.factor({proximal_ * ratio, proximal_ / ratio})) return kInfinity;
    if (homogeneous_) {
      const Values& origin = program_.first_values();
      system_.solve({origin.gradient, origin.rows, Vector::Zero(program_.rows())}, accuracy(),
                    along_tau_);
    }
    PrimalDual predicted;
    const double error = find_direction(0, nullptr, predicted);
    if (error > (is_last_chance ? kRuinousError : kPoorError)) return error;
    const Reach first = lengths(predicted, 1);
    centring_ = centring_after(predicted, first);
    // A prediction that can hardly be followed overstates its own second-order term.
    const double trust = std::min(1.0, 2 * std::sqrt(first.primal * first.dual));
    predicted.s *= trust;
    predicted.tau *= trust;
    const double corrected_error = find_direction(centring_, &predicted, direction);
    is_factor_exact_ = system_.unrefined_error() < 1;
    return std::max(error, corrected_error);
  }

  /// Rounding is met first by stronger proximal terms, and then by a search for stable pivots.
  bool find_usable_direction(PrimalDual& direction) {
    constexpr double kStrongEnough = 1e-8;
    constexpr double kStrongest = 1e-4;
    for (; proximal_ <= kStrongest; proximal_ *= 100) {
      const bool may_search = system_.may_search_for_pivots();
      const bool is_last_chance =
          system_.is_searching() || (proximal_ >= kStrongEnough && !may_search);
      const double error = predict_and_correct(is_last_chance, direction);
      if (error <= (is_last_chance ? kRuinousError : kPoorError)) return true;
      if (may_search && proximal_ >= kStrongEnough) {
        system_.search_for_pivots();
        proximal_ = kWeakestWithSearch / 100;
      }
    }
    return false;
  }

  double find_direction(double centring, const PrimalDual* predicted, PrimalDual& direction) {
    // Residuals that fall no faster than mu leave more room inside flat cones.
    const double share = homogeneous_ || system_.is_polyhedral() ? 1 - centring : 1;
    const Demand demand{share * residuals_.dual, share * residuals_.primal,
                        system_.aim(at_, centring * mu(), predicted)};
    const double error = system_.solve(
        demand, predicted == nullptr && centring == 0 ? accuracy_of_aids() : accuracy(), direction);
    if (!homogeneous_) return error;
    const double gap = at_.kappa + program_.dot_variables(values_.gradient, at_.v) +
                       program_.dot_rows(program_.first_values().rows, at_.z);
    const double second_order = predicted != nullptr ? predicted->tau * predicted->kappa : 0;
    add_move_of_tau(share * gap, centring * mu() - at_.kappa - second_order, direction);
    return error;
  }

  /// So that the duality gap with kappa falls by `gap`, and dkappa + kappa dtau = `t`.
  void add_move_of_tau(double gap, double t, PrimalDual& direction) const {
    const Values& origin = program_.first_values();
    const Vector curved = values_.gradient - origin.gradient;
    const auto rise = [&](const PrimalDual& move) {
      return program_.dot_variables(values_.gradient + curved, move.v) +
             program_.dot_rows(origin.rows, move.z);
    };
    direction.tau = (gap + t + rise(direction)) /
                    (at_.kappa + program_.dot_variables(curved, at_.v) - rise(along_tau_));
    direction.kappa = t - at_.kappa * direction.tau;
    direction.add(direction.tau, along_tau_);
  }

  Reach lengths(const PrimalDual& direction, double longest) {
    const Reach reach = system_.reach(at_, direction);
    const bool apart = !homogeneous_ && system_.is_symmetric() && program_.is_linear();
    if (apart) return {std::min(reach.primal, longest), std::min(reach.dual, longest)};
    double length = std::min({reach.primal, reach.dual, longest});
    if (direction.tau < 0) length = std::min(length, -1 / direction.tau);
    if (direction.kappa < 0) length = std::min(length, -at_.kappa / direction.kappa);
    return {length, length};
  }

  double centring_after(const PrimalDual& predicted, const Reach& step) const {
    if (!(mu() > 0)) return 0;
    const double products =
        program_.dot_rows(at_.s + step.primal * predicted.s, at_.z + step.dual * predicted.z) +
        (1 + step.primal * predicted.tau) * (at_.kappa + step.dual * predicted.kappa);
    const double shortest = std::min(step.primal, step.dual);
    // Curved cones need more centring after a short step.
    const double power = system_.is_polyhedral() ? 3 : std::max(1.0, 3 * square(shortest));
    return std::pow(std::clamp(products / (pairs() * mu()), 0.0, 1.0), power);
  }

  /// Gondzio's correctors, which aim the products of a longer step into a box around `target`.
  void correct_centrality(double target, PrimalDual& direction, Reach& step) {
    constexpr double kBox = 10;
    constexpr double kAmbition = 0.3;
    constexpr double kLongEnough = 0.9;
    constexpr double kMarginalGain = 1.1;
    constexpr int kMostCorrectors = 2;
    for (int k = 0; k < kMostCorrectors && std::min(step.primal, step.dual) < kLongEnough; ++k) {
      const double primal = std::min(1.0, step.primal + kAmbition);
      const double dual = std::min(1.0, step.dual + kAmbition);
      const Eigen::ArrayXd products =
          (at_.s + primal * direction.s).cwiseProduct(at_.z + dual * direction.z);
      const auto change =
          (products.max(target / kBox).min(target * kBox) - products).max(-kBox * target);
      PrimalDual corrected;
      system_.solve({Vector::Zero(program_.variables()), Vector::Zero(program_.rows()),
                     (system_.in_orthant().array() > 0).select(change / at_.z.array(), 0.0)},
                    accuracy_of_aids(), corrected);
      if (homogeneous_) add_move_of_tau(0, 0, corrected);
      corrected.add(1, direction);
      const Reach longer = lengths(corrected, kInfinity);
      const auto worth = [](const Reach& r) {
        return std::min(r.primal, 1.0) * std::min(r.dual, 1.0);
      };
      if (!(worth(longer) > worth(step))) return;
      const bool is_marginal = worth(longer) < kMarginalGain * worth(step);
      direction = std::move(corrected);
      step = longer;
      if (is_marginal) return;
    }
  }

  bool move(const PrimalDual& direction, const Reach& reach) {
    constexpr int kMostTrials = 30;
    constexpr double kRetreat = 0.8;
    const double shortest = std::min({reach.primal, reach.dual, 1.0});
    // How near the boundary a step may end: nearer after a long one, and in flat cones.
    double share = std::lerp(0.9, system_.is_polyhedral() ? 0.999 : 0.99, shortest);
    for (int trial = 0; trial < kMostTrials; ++trial) {
      const double primal = std::min(share * reach.primal, std::pow(kRetreat, trial));
      const double dual = std::min(share * reach.dual, std::pow(kRetreat, trial));
      const double tau = 1 + primal * direction.tau;
      PrimalDual next{(at_.v + primal * direction.v) / tau, (at_.s + primal * direction.s) / tau,
                      (at_.z + dual * direction.z) / tau, 0,
                      (at_.kappa + dual * direction.kappa) / tau};
      if (program_.largest(next.v) < kInfinity && system_.scale(next)) {
        shrinkage_ *= tau;
        take(std::move(next));
        return true;
      }
      share *= kRetreat;
    }
    return false;
  }

  void judge_progress() {
    constexpr Index kMostIterations = 300;
    constexpr Index kPatience = 15;
    constexpr double kPastRounding = 1e-30;
    const double measure =
        homogeneous_ ? mu() * square(shrinkage_) : std::max({primal_error_, dual_error_, mu()});
    note_progress(measure, kPatience);
    if (iterations_ >= kMostIterations || measure < kPastRounding) standing_.ended = true;
  }

  bool homogeneous_;
  bool is_factor_exact_ = false;
  double proximal_ = kWeakestProximal;
  double centring_ = 0;   ///< sigma
  double shrinkage_ = 1;  ///< tau, had it never been divided out
  PrimalDual along_tau_;
};

}  // namespace

std::unique_ptr<Path> make_predictor_corrector(Program& program, NewtonSystem& system,
                                               bool homogeneous) {
  return std::make_unique<PredictorCorrector>(program, system, homogeneous);
}

}  // namespace sesqm::interior
