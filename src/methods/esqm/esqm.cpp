#include "methods/esqm/esqm.h"

#include <boost/math/tools/toms748_solve.hpp>
#include <utility>

#include "evaluate/working_columns.h"

namespace sesqm {
namespace {

struct EsqmConstants {
  /// The penalty begins where x first leaves 0 and grows by this factor, so that the support grows
  /// as along a path. Under a loss that is not convex, a stiff start finds a poor minimum.
  double penalty_growth = 2;
  /// It grows once the slopes that are left are this share of P1's weight.
  double settled = 0.2;
  /// The merit must fall below the highest of so many last ones, by this share of the model's fall.
  size_t merits_kept = 8;
  double sufficient_fall = 1e-4;
  double merit_rounding = 1e-13;
  double step_cut = 3;
  int most_cuts = 30;
};
constexpr EsqmConstants kEsqm;

class EsqmMethod final : public Specialist {
 public:
  explicit EsqmMethod(Workspace& workspace) : Specialist(workspace) {}

  void begin() override {
    at_.x = work_.start;
    gate_ = work_.options.tolerance;
    evaluate(at_);
    penalty_ = kEsqm.penalty_growth * weight() / largest_magnitude(at_.slopes);
    length_ = std::abs(at_.row) / (penalty_ * at_.slopes.squaredNorm());
    has_given_way_ = !std::isnormal(length_) || !at_.is_finite();
    if (!has_given_way_) assess();
  }

  void step() override {
    objectives_.push_back(at_.objective());
    rows_.push_back(at_.row);
    if (rows_.size() > kEsqm.merits_kept) {
      objectives_.erase(objectives_.begin());
      rows_.erase(rows_.begin());
    }
    has_given_way_ = !search();
    if (has_given_way_) return;
    const double left = largest_magnitude(trial_.x - at_.x) / length_;
    choose_length();
    std::swap(at_, trial_);
    work_.monitor.note_step("spectral");
    assess();
    if (multiplier_ < penalty_ || left > kEsqm.settled * weight()) return;
    penalty_ *= kEsqm.penalty_growth;
    length_ /= kEsqm.penalty_growth;
    objectives_.clear();
    rows_.clear();
  }

  double work() const override {
    return work_.evaluator.counts().evaluations * work_.evaluator.overview().sweep_work;
  }

  void persist(const Archive& archive) override {
    const Archive own = archive.in("esqm");
    own("x", at_.x);
    own("multiplier", multiplier_);
    own("penalty", penalty_);
    own("length", length_);
    own("objectives", objectives_);
    own("rows", rows_);
    own("gate", gate_);
    own("certified", is_certified_);
    if (archive.restoring()) evaluate(at_);
  }

 private:
  struct Point : Iterate {
    double row = 0;  ///< c
    Vector slopes;   ///< its gradient
  };

  double weight() const { return work_.problem.regularizer.weight; }
  double merit(double objective, double row) const { return objective + penalty_ * worse(0, row); }
  void publish(double y) { work_.evaluator.request<&WorkingColumns::publish>(Vector{{y}}); }

  void evaluate(Point& point) {
    publish(1);
    work_.evaluator.certify(point.x, point.at);
    point.row = point.at.pairing;
    point.slopes = point.at.pullback;
    point.add_nonsmooth(work_.nonsmooth);
    weigh(point);
  }

  void weigh(Point& point) const {
    point.at.pullback = multiplier_ * point.slopes;
    point.at.slack = std::abs(multiplier_ * point.row);
    point.sum_gradient();
  }

  /// Finds the prox step and the multiplier with which the linearised row holds, or the penalty.
  void propose() {
    constexpr int kBits = 50;
    std::uintmax_t most_trials = 60;
    const Vector steps = Vector::Constant(at_.x.size(), length_);
    const Vector ahead = at_.x - length_ * (at_.gradient - at_.at.pullback);
    const auto linearised = [&](double y) {
      trial_.x = ahead - length_ * y * at_.slopes;
      work_.nonsmooth.prox(trial_.x, steps);
      multiplier_ = y;
      return at_.row + at_.slopes.dot(trial_.x - at_.x);
    };
    const double at_most = linearised(penalty_);
    if (!(at_most < 0)) return;
    const double at_none = linearised(0);
    if (!(at_none > 0)) return;
    using namespace boost::math::tools;
    linearised(toms748_solve(linearised, 0.0, penalty_, at_none, at_most,
                             eps_tolerance<double>(kBits), most_trials)
                   .second);
  }

  bool search() {
    double highest = -kInfinity;
    for (size_t k = 0; k < rows_.size(); ++k)
      highest = std::max(highest, merit(objectives_[k], rows_[k]));
    highest += kEsqm.merit_rounding * std::abs(highest);
    for (int cuts = 0; cuts < kEsqm.most_cuts; ++cuts, length_ /= kEsqm.step_cut) {
      propose();
      evaluate(trial_);
      const double fall = kEsqm.sufficient_fall * (trial_.x - at_.x).squaredNorm() / length_;
      if (merit(trial_.objective(), trial_.row) <= highest - fall) return trial_.is_finite();
    }
    return false;
  }

  /// Barzilai and Borwein's two lengths in turn, from the Lagrangian's curvature on the support.
  void choose_length() {
    weigh(at_);
    const Vector move = trial_.x - at_.x;
    const Vector change = (trial_.x.array() != 0).select(trial_.gradient - at_.gradient, 0);
    const double bend = move.dot(change);
    if (!(bend > 0)) {
      length_ *= move.isZero(0) ? 1 : kEsqm.step_cut;
    } else {
      const bool is_long = work_.monitor.iterations() % 2 == 1;
      length_ = is_long ? move.squaredNorm() / bend : bend / change.squaredNorm();
    }
  }

  void assess() {
    const Certificate figures = work_.judge.certificate(at_);
    work_.monitor.record(0, at_.x, figures, 1 / penalty_);
    publish(multiplier_);
    work_.offer(at_, figures, figures.feasibility);
    is_certified_ = work_.passes(at_.x, largest_plain_residual(figures), gate_);
  }

  Point at_;
  Point trial_;
  double multiplier_ = 0;
  double penalty_ = 0;  ///< the most that the multiplier may be; one over the paper's gamma
  double length_ = 0;
  std::vector<double> objectives_;  ///< these two are of the last points
  std::vector<double> rows_;
  double gate_ = 0;  ///< the residual at which the judge is asked
};

}  // namespace

bool suits_esqm(const Workspace& workspace) {
  const Problem& problem = workspace.problem;
  if (workspace.evaluator.overview().rows != 1 || problem.constraints.size() != 1) return false;
  const Block& block = problem.constraints.front();
  const std::optional<Interval> interval = interval_of(block.set);
  return interval && interval->lower == -kInfinity && interval->upper == 0 && !block.set.lower &&
         !block.set.upper && !block.set.price && !block.losses.empty() &&
         problem.regularizer.weight > 0 && is_linear(problem.objective) && !workspace.has_oracles;
}

std::unique_ptr<Method> make_esqm_method(Workspace& workspace) {
  return std::make_unique<EsqmMethod>(workspace);
}

}  // namespace sesqm
