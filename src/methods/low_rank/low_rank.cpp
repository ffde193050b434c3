#include "methods/low_rank/low_rank.h"

#include <fmt/format.h>

#include "linalg/dense.h"
#include "linalg/kernels/factor_rows.h"
#include "linalg/sparse_symmetric.h"
#include "methods/low_rank/factor_descent.h"
#include "support/memory_limit.h"

namespace sesqm {
namespace {

/// Gradients and gaps are relative to the objective.
struct LowRankConstants {
  Index first_rank = 16;
  double rank_growth = 1.25;
  /// The factor lacks rank if its least squared singular value is above this share of the mean.
  double full_rank = 1e-2;
  /// The size of a new column beside the mean one, and of the noise in it.
  double new_column = 0.1;
  double noise = 0.01;
  /// A negative eigenvalue of so many times the gradient shows a saddle. A penalty makes x noisier.
  double saddle = 10;
  double saddle_with_penalty = 300;
  Index lanczos_steps = 100;
  Index closer_steps = 400;  ///< for an eigenvalue that those have missed
  Index most_unreviewed_rounds = 10;

  Index steps_in_a_line = 50;
  double first_target = 1e-2;
  double target_fall = 0.5;
  /// Of the tolerance, what the shift that makes the matrix definite may add to the objective.
  /// A run that is still short affords a closer answer.
  double shift_share = 0.9;
  double early_shift_share = 0.25;
  double short_run = 5e10;

  /// A round with a penalty has been solved well if its gradient is this share of the equations'
  /// residual. Then the weight grows, unless that residual has fallen by the next factor.
  double balance = 0.5;
  double good_fall = 0.5;
  double least_round_fall = 0.3;  ///< of the gradient
  Index most_round_steps = 300;
  double first_weight = 2;
  double weight_growth = 1.5;
  /// Rounds without a better gap that end the run.
  Index idle_rounds = 200;
};
constexpr LowRankConstants kLowRank;

class LowRankMethod final : public Method {
 public:
  explicit LowRankMethod(Workspace& workspace)
      : work_(workspace),
        descent_(workspace.evaluator.request<&FactorDescent::open>()),
        matrix_(descent_.program().pattern) {}

  void begin() override {
    require_room();
    gate_ = work_.options.tolerance;
    recentre(work_.start);
    load(starting_factor());
    record();
  }

  void step() override {
    const double norm = target_ * size() / std::sqrt(point().trace);
    work_.evaluator.request<&FactorDescent::descend>(kLowRank.steps_in_a_line, norm);
    work_.evaluator.counts().evaluations += descent_.evaluations;
    spent_ += descent_.evaluations * step_work();
    round_steps_ += descent_.steps;
    work_.monitor.note_step("low-rank");
    record();
    const bool is_long = descent_.dual().has_penalty() && round_steps_ >= kLowRank.most_round_steps;
    if (!std::isfinite(point().value)) idle_rounds_ = kLowRank.idle_rounds;
    if (has_given_way()) return;
    if (descent_.gradient_norm() <= norm || descent_.is_stuck || is_long) return end_round(is_long);
    if (seems_definite_ && !descent_.dual().has_penalty() && is_test_due()) try_to_certify();
  }

  bool finished() const override { return is_certified_; }
  bool has_given_way() const override { return idle_rounds_ >= kLowRank.idle_rounds; }
  double work() const override { return spent_; }

  Verdict conclude(std::optional<Status> limit) override {
    if (is_certified_) return *work_.established();
    // Where another method may follow, it does better from its own start.
    if (limit || !work_.evaluator.overview().projects)
      work_.evaluator.past_any_deadline([&] { offer_unjudged(); });
    if (limit) return {*limit};
    return {Status::stalled,
            "The low-rank method stopped gaining. The problem may have no solution, which this "
            "method cannot prove, or be degenerate; a looser tolerance may be within reach."};
  }

  void persist(const Archive& archive) override {
    const Archive own = archive.in("low_rank");
    Vector factor = archive.restoring() ? Vector() : Vector(whole_factor().reshaped());
    Vector centre = descent_.dual().centre;
    own("factor", factor);
    own("centre", centre);
    own("weight", weight_);
    own("target", target_);
    own("gate", gate_);
    own("spent", spent_);
    own("certified", is_certified_);
    if (!archive.restoring()) return;
    recentre(centre);
    const Eigen::MatrixXd saved = factor.reshaped(factor.size() / side(), side());
    load(saved);
    // The best point's multipliers must be those of the factors.
    if (is_certified_) keep_factors(saved);
  }

 private:
  const FactoredDual::Point& point() const { return descent_.point(); }
  const Vector& cost() const { return descent_.program().cost; }
  Index side() const { return descent_.program().pattern.side; }
  double sign() const { return work_.problem.maximize ? -1 : 1; }
  double reported(double value) const { return sign() * value + work_.problem.objective.constant; }

  double size() const {
    constexpr double kCancelling = 1e-6;
    const double value = cost().dot(point().x);
    return std::max({std::min(std::abs(value), std::abs(reported(value))),
                     kCancelling * point().magnitude, std::numeric_limits<double>::min()});
  }

  /// On rank 0, which also has whole factors and the Lanczos vectors.
  void require_room() const {
    constexpr double kSharedCopies = 9;
    constexpr double kWholeCopies = 5;
    const auto rank = static_cast<double>(rounded_rank(kLowRank.first_rank));
    const double columns =
        rank * (kSharedCopies / descent_.ranks() + kWholeCopies) + kLowRank.lanczos_steps;
    const double bytes = columns * static_cast<double>(sizeof(double) * side());
    const MemoryLimits limits = memory_limits();
    const double room = std::min(limits.node, limits.process);
    if (bytes <= room) return;
    throw InputError(fmt::format(
        "does not fit in memory: the low-rank method would hold {:.3g} GB on rank 0, for a matrix "
        "of side {}, and may use {:.3g} GB",
        bytes / 1e9, side(), room / 1e9));
  }

  double step_work() const {
    const auto entries = static_cast<double>(descent_.program().constant.size());
    return static_cast<double>(rank_) * (300.0 * side() + 30 * entries);
  }

  double relative_gradient() const {
    return descent_.gradient_norm() * std::sqrt(point().trace) / size();
  }

  double stationarity() const {
    return largest_magnitude(point().residuals) / std::max(1.0, largest_magnitude(cost()));
  }

  /// What the residuals of the equations are worth.
  double relative_residual() const {
    return worse(point().residuals.cwiseAbs().dot(point().x.cwiseAbs()) / size(), stationarity());
  }

  void record() {
    const Certificate figures{.objective = reported(cost().dot(point().x)),
                              .stationarity = stationarity(),
                              .complementarity = relative_gradient()};
    work_.monitor.record(0, point().x, figures, 1 / weight_);
  }

  void recentre(const Vector& x) { work_.evaluator.request<&FactorDescent::recentre>(x, weight_); }

  static Index rounded_rank(Index rank) {
    return (rank + kFactorLanes - 1) / kFactorLanes * kFactorLanes;
  }

  /// Pads it with small random columns.
  void load(const Eigen::MatrixXd& factor) {
    constexpr double kPadding = 1e-6;
    rank_ = rounded_rank(factor.rows());
    Eigen::MatrixXd padded = random_matrix(rank_, side(), rank_);
    padded *= kPadding * factor.norm() / padded.norm();
    padded.topRows(factor.rows()) = factor;
    work_.evaluator.request<&FactorDescent::load>(padded.reshaped());
  }

  Eigen::MatrixXd starting_factor() {
    constexpr double kBesideGiven = 1e-3;
    Index rank = kLowRank.first_rank;
    for (const auto& [name, given] : work_.factors) rank = std::max(rank, given.cols());
    const auto seed = static_cast<Index>(work_.options.seed);
    Eigen::MatrixXd factor = random_matrix(rank, side(), seed) / std::sqrt(rank / 3.0);
    each_sparse_block([&](const std::string& name, Index first, Index count) {
      const auto given = work_.factors.find(name);
      if (given == work_.factors.end()) return;
      auto own = factor.middleCols(first, count);
      const Eigen::MatrixXd scaled =
          given->second.transpose() *
          descent_.dual().scales().segment(first, count).cwiseInverse().asDiagonal();
      if (scaled.norm() > 0) own *= kBesideGiven * scaled.norm() / own.norm();
      own.topRows(scaled.rows()) += scaled;
    });
    return factor;
  }

  /// Calls visit(name, first index, side).
  void each_sparse_block(const std::function<void(const std::string&, Index, Index)>& visit) const {
    for (size_t b = 0; const Block& block : descent_.problem().constraints) {
      if (block.set.entries) visit(block.name, descent_.program().first_index(b), block.set.side);
      ++b;
    }
  }

  const Eigen::MatrixXd& whole_factor() {
    return work_.evaluator.request<&FactorDescent::gather>().whole;
  }

  void keep_factors(const Eigen::MatrixXd& factor) {
    each_sparse_block([&](const std::string& name, Index first, Index count) {
      work_.factors[name] = descent_.dual().scales().segment(first, count).asDiagonal() *
                            factor.middleCols(first, count).transpose();
    });
  }

  /// Makes x and the present factor the best point, ungraded, and gives the rows its multipliers.
  void offer_unjudged(double shift = 0) {
    const Eigen::MatrixXd& factor = whole_factor();
    work_.evaluator.request<&FactorDescent::publish>(factor.reshaped());
    keep_factors(factor);
    Iterate iterate;
    iterate.x = point().x + shift * descent_.dual().raising();
    work_.nonsmooth.project(iterate.x);
    iterate.at.violation = kInfinity;
    work_.best.replace(iterate, kUnknownFigures, Grade::other);
  }

  void end_round(bool was_long) {
    const double residual = relative_residual();
    const double reached = worse(relative_gradient(), residual);
    idle_rounds_ = reached < least_reached_ ? 0 : idle_rounds_ + 1;
    least_reached_ = std::min(least_reached_, reached);
    const Vector x = point().x;
    if (reached <= review_ || ++unreviewed_ >= kLowRank.most_unreviewed_rounds) {
      review_ = kLowRank.target_fall * reached;
      unreviewed_ = 0;
      review_spectrum(residual);
    }
    if (is_certified_) return;
    if (descent_.dual().has_penalty()) {
      if (was_long && relative_gradient() > kLowRank.balance * residual)
        weight_ /= kLowRank.weight_growth;
      else if (residual > kLowRank.good_fall * last_residual_)
        weight_ *= kLowRank.weight_growth;
      last_residual_ = residual;
      target_ = std::min(kLowRank.first_target,
                         kLowRank.balance * kLowRank.target_fall *
                             std::max(residual, kLowRank.target_fall * relative_gradient()));
      recentre(x);
      // Or the multipliers would run off while the factor stands still.
      target_ = std::min(target_, kLowRank.least_round_fall * relative_gradient());
    } else {
      target_ = review_;
    }
    round_steps_ = 0;
  }

  /// What a shift of the scaled matrix's diagonal costs, beside the objective.
  double unit_shift() const { return size() / point().trace; }

  double shift_share() const {
    return spent_ < kLowRank.short_run ? kLowRank.early_shift_share : kLowRank.shift_share;
  }

  /// Young's spacing, which balances the tests against the steps that are taken past the answer.
  /// The ranks share those, and all wait for a test.
  bool is_test_due() {
    return square(spent_ - spent_at_test_) >= 2 * descent_.ranks() * matrix_.test_work() * spent_;
  }

  /// Asks the judge, if a shift that is within the tolerance makes the matrix definite. Returns
  /// whether it does.
  bool try_to_certify() {
    const double shift = shift_share() * gate_ * unit_shift();
    spent_at_test_ = spent_;
    if (!matrix_.is_definite(descent_.dual().scaled_matrix(point().x), shift)) return false;
    offer_unjudged(shift);
    // The judge takes a share of the sweeps so far, and these steps are far cheaper than sweeps.
    Index& evaluations = work_.evaluator.counts().evaluations;
    const Index cheap = std::max<Index>(
        evaluations - std::llround(spent_ / work_.evaluator.overview().sweep_work), 0);
    evaluations -= cheap;
    const Judgement judged = work_.submit(Vector(work_.best.x()));
    evaluations += cheap;
    is_certified_ = judged.certified;
    gate_ = gate_after(gate_, work_.options.tolerance / largest_residual(judged.certificate));
    return true;
  }

  /// Ends the run if it can, and else sees whether the factor misses a direction.
  void review_spectrum(double residual) {
    const Index wanted = std::lround((kLowRank.rank_growth - 1) * rank_);
    const Vector values = descent_.dual().scaled_matrix(point().x);
    RitzPairs lowest = matrix_.lowest_pairs(values, {kLowRank.lanczos_steps, wanted});
    const double gap = -lowest.values[0] / unit_shift();
    seems_definite_ = worse(residual, gap / shift_share()) <= gate_;
    if (seems_definite_ && try_to_certify()) return;
    // A matrix that is not definite has an eigenvalue beyond the gate, found or not.
    const double excess =
        (seems_definite_ ? shift_share() * gate_ : gap) / worse(relative_gradient(), residual);
    const bool is_saddle =
        excess > (descent_.dual().has_penalty() ? kLowRank.saddle_with_penalty : kLowRank.saddle);
    if (excess <= 1) return;
    if (seems_definite_) lowest = matrix_.lowest_pairs(values, {kLowRank.closer_steps, wanted});
    if (is_saddle || lowest.values[0] < 0) add_directions(lowest.vectors, is_saddle);
  }

  /// As new columns if the factor has full rank, or else at a saddle to its weakest ones.
  void add_directions(const Eigen::MatrixXd& directions, bool is_saddle) {
    const Eigen::MatrixXd& old = whole_factor();
    Eigen::MatrixXd axes = Eigen::MatrixXd::Zero(rank_, rank_);
    gram(old, Transpose::no, axes);
    Vector squares;
    SymmetricEigen().decompose(axes, squares);
    const bool is_full = rank_ < side() && squares[0] > kLowRank.full_rank * squares.mean();
    if (!is_full && !is_saddle) return;
    const Index count = directions.cols();
    const Index added = is_full ? rounded_rank(rank_ + count) - rank_ : 0;
    Eigen::MatrixXd factor = Eigen::MatrixXd::Zero(added + rank_, side());
    multiply(axes, Transpose::yes, old, Transpose::no, factor.bottomRows(rank_));
    // Ritz vectors may repeat, and noise keeps the columns independent.
    const double size = kLowRank.new_column * std::sqrt(squares.mean());
    const Eigen::MatrixXd noise =
        random_matrix(std::max(added, count), side(), work_.monitor.iterations());
    factor.topRows(noise.rows()) += kLowRank.noise * size * noise.rowwise().normalized();
    factor.topRows(count) += size * directions.transpose();
    load(factor);
    if (is_full) least_reached_ = kInfinity;
  }

  Workspace& work_;
  FactorDescent& descent_;
  SparseSymmetric matrix_;
  Index rank_ = 0;
  double weight_ = kLowRank.first_weight;  ///< of the penalty
  double target_ = kLowRank.first_target;  ///< of the gradient, in this round
  double review_ = kLowRank.first_target;  ///< the residual at which the spectrum is next looked at
  double gate_ = 0;                        ///< the gap at which the judge is asked
  double last_residual_ = kInfinity;
  double least_reached_ = kInfinity;
  double spent_ = 0;
  double spent_at_test_ = 0;
  bool seems_definite_ = false;  ///< by the last Lanczos steps
  Index round_steps_ = 0;
  Index unreviewed_ = 0;  ///< rounds
  Index idle_rounds_ = 0;
  bool is_certified_ = false;
};

}  // namespace

LowRankFit fit_of_low_rank(Workspace& workspace) {
  // A smaller program is quickly solved anyway, and a denser one is not worth gathering.
  constexpr double kLeastWork = 2e8;
  constexpr double kMostBytesPerRow = 24;
  constexpr double kMostDensity = 0.1;
  if (!is_semidefinite_program(workspace.problem)) return LowRankFit::none;
  const Overview& overview = workspace.evaluator.overview();
  if (!overview.projects || overview.sweep_work < kLeastWork ||
      overview.bytes > kMostBytesPerRow * overview.rows)
    return LowRankFit::possible;
  const MatrixProgram& program = workspace.evaluator.request<&FactorDescent::open>().program();
  const bool is_sparse = program.constant.size() <= kMostDensity * overview.rows;
  return is_sparse && std::ranges::count(program.owners, -1) == 0 ? LowRankFit::with_fixed_diagonal
                                                                  : LowRankFit::possible;
}

std::unique_ptr<Method> make_low_rank_method(Workspace& workspace) {
  return std::make_unique<LowRankMethod>(workspace);
}

}  // namespace sesqm
