// A ray along which nothing curves, no constraint gets worse and the objective falls.
#include <algorithm>
#include <array>
#include <utility>

#include "certify/conjugate_gradients.h"
#include "certify/proofs.h"
#include "certify/slice_rows.h"

namespace sesqm {
namespace {

/// So far along a ray whose largest entry is 1, no constant counts any more.
constexpr double kFarOut = 1e50;

Vector inverse_or_zero(const Vector& sizes) {
  return (sizes.array() > 0).select(sizes.cwiseInverse(), 0);
}

/// Or polynomial terms of f, whose linear part is not known apart either.
bool has_any_loss(const Problem& problem) {
  const auto has_some = [](const Block& block) { return !block.losses.empty(); };
  return !is_quadratic(problem.objective) || std::ranges::any_of(problem.constraints, has_some);
}

bool has_any_factors(const Problem& problem) {
  return std::ranges::any_of(problem.constraints, [](const Block& b) { return bool(b.factors); });
}

/// A service: the ranks' part in checking and correcting a ray.
class RayRows {
 public:
  explicit RayRows(LocalProblem& local) : local_(local) {}

  void open() {
    for (const auto& slice : local_.slices()) {
      Part& part = parts_.emplace_back(Part{SliceRows(*slice)});
      part.binding.setZero(part.rows.size());
    }
  }

  /// Differentiates at the point. Finds all figures but `product`.
  void aim(const Vector& point, const Vector& ray) {
    const Index variables = local_.x().size();
    local_.x() = point;
    ray_ = ray;
    far_ = kFarOut * ray_;
    columns.clear(variables);
    misfit.setZero(variables);
    paid = moves_cone = 0;
    error = local_.objective().steepest_residual(ray_);
    for (Part& part : parts_) {
      part.rows.by_rows() ? aim_rows(part) : aim_cones(part);
    }
    const Team& team = local_.team();
    team.max(as_span(columns.largest));
    team.sum(as_span(misfit));
    error = team.max(std::isnan(error) ? kInfinity : error);
    moves_cone = team.max(moves_cone);
    paid = team.sum(paid);
  }

  /// Finds `product`: the Hessian of f times v, and then that of the sum of all rows.
  void bend(const Vector& v) {
    Vector of_objective = Vector::Zero(v.size());
    Vector of_rows = Vector::Zero(v.size());
    local_.objective().add_product(local_.x(), v, of_objective);
    for (const Part& part : parts_) {
      if (!part.rows.by_rows()) continue;
      part.rows.add_curvature((part.terms.array() > 0).select(part.terms.cwiseInverse(), 1), v,
                              of_rows);
    }
    product.resize(2 * v.size());
    product << of_objective, of_rows;
    local_.team().sum(as_span(product));
  }

  /// Finds `product`: what a change v of the ray does to `misfit`.
  void respond(const Vector& v) {
    product.setZero(v.size());
    for (const Part& part : parts_) {
      if (part.rows.by_rows()) {
        part.rows.add_pullback(weights_of(part).cwiseProduct(part.rows.derivative(v)), product);
      } else {
        part.rows.slice().add_product(1, v, product);
      }
    }
    local_.team().sum(as_span(product));
  }

  void close() {
    borrowed_.give_back();
    for (const Part& part : parts_) {
      part.rows.slice().function().move_to(local_.x());
      part.rows.slice().state_changed();
    }
    parts_.clear();
  }

  double error = 0;       ///< the fastest that a piece or a residual gets worse, over its terms
  double paid = 0;        ///< the slope of what priced rows cost
  double moves_cone = 0;  ///< 1 if the ray changes a cone's rows, 2 if one by too little to resolve
  ColumnSizes columns;    ///< the largest |a_ij| over the terms of its cone
  Vector misfit;          ///< the gradient of half the sum of the squared errors
  Vector product;

 private:
  struct Part {
    SliceRows rows;
    Vector terms{};
    Vector binding{};  ///< 1 for the rows that have ever got worse, and so are to stay level
  };

  static Vector weights_of(const Part& part) {
    return part.binding.cwiseProduct(inverse_or_zero(part.terms).cwiseAbs2());
  }

  Vector read_slopes(Part& part) {
    Vector slopes(part.rows.size());
    part.terms.resize(part.rows.size());
    const auto note = [&](Index k, const TermSizes& sizes) {
      part.terms[k] = sizes.sum;
      slopes[k] = sizes.product;
      return ColumnSizes::Weights();
    };
    part.rows.read(ray_, note, columns);
    return slopes;
  }

  void aim_rows(Part& part) {
    const SliceRows& rows = part.rows;
    rows.slice().function().move_to(local_.x());
    const Vector slopes = read_slopes(part);
    const Vector prices = rows.prices();
    const auto hard = prices.array().isInf();
    const Vector worsening = rows.right_signed(slopes, ray_.size());
    const Vector excess = hard.select(worsening, 0);
    paid += rows.own_sum(hard.select(0, prices.cwiseProduct(worsening.cwiseAbs())));
    error = worse(error, slopes.allFinite()
                             ? largest_magnitude(rows.relative_excess(excess, part.terms, 0))
                             : kNaN);
    for (Index k = 0; k < rows.size(); ++k) {
      const Interval interval = rows.slice().set().interval(k);
      const bool two_sided = std::isfinite(interval.upper - interval.lower);
      if (excess[k] != 0 || (two_sided && std::isinf(prices[k]))) part.binding[k] = 1;
    }
    rows.add_pullback(weights_of(part).cwiseProduct(slopes), misfit);
  }

  void aim_cones(Part& part) {
    constexpr double kSpill = 0.1;
    constexpr double kFrozen = 1e-30;
    SliceRows& rows = part.rows;
    Evaluation unused;
    unused.pullback.setZero(ray_.size());
    rows.slice().certify(far_, unused);
    const Vector slopes = read_slopes(part);
    const Vector norms = rows.piece_norms(part.terms);
    const Vector prices = rows.prices();
    const Vector inverses = prices.array().isInf().select(inverse_or_zero(norms), 0);
    const Vector scales = (norms.array() > 0).select(norms.cwiseInverse(), kFrozen);
    borrowed_.set(rows.slice(), scales);
    const Vector y = rows.gather(multipliers_about(rows.slice(), {}, 1, ray_.size()));
    paid += rows.own_sum(prices.array().isInf().select(0, y.cwiseProduct(slopes)));
    const Vector excess =
        (inverses.array() > 0).select(y.cwiseProduct(norms.cwiseAbs2()) / kFarOut, 0);
    error = worse(error, largest_magnitude(rows.relative_excess(excess, part.terms, kSpill)));
    rows.add_pullback(excess.cwiseProduct(inverses.cwiseAbs2()), misfit);
    const Vector shares = part.terms.cwiseProduct(inverses);
    if ((shares.array() > 0).any()) moves_cone = std::max(moves_cone, 1.0);
    if ((shares.array() > 0 && shares.array() < ProofLimits::kCurved).any()) moves_cone = 2;
    rows.read(
        ray_,
        [&](Index k, const TermSizes&) {
          return ColumnSizes::Weights{0, inverses[k]};
        },
        columns);
  }

  LocalProblem& local_;
  std::vector<Part> parts_;
  BorrowedScales borrowed_;
  Vector ray_;
  Vector far_;
};

class RayProof {
 public:
  RayProof(const Subject& subject, const Vector& x, Vector& ray)
      : subject_(subject),
        evaluator_(subject.evaluator),
        has_losses_(has_any_loss(subject.problem)),
        has_factors_(has_any_factors(subject.problem)),
        x_(x),
        ray_(ray) {}

  /// Drops the entries that a bound stops. False if none is left.
  bool normalise() {
    const DomainSet& domain = subject_.nonsmooth.domain();
    const auto stopped = (ray_.array() > 0 && domain.upper().array() < kInfinity) ||
                         (ray_.array() < 0 && domain.lower().array() > -kInfinity);
    ray_ = stopped.select(0, ray_);
    ray_ /= largest_magnitude(ray_);
    return ray_.allFinite();
  }

  /// Leaves the rows aimed where the slopes are taken.
  bool holds() {
    // Far out, a loss has its last slope and a high power its curvature; but a square that is level
    // only to rounding has any slope there.
    const Vector far = x_ + kFarOut * ray_;
    aim(far);
    const bool straight = is_straight();
    const double far_doubt = kFarOut * inner_terms(0);
    if (!has_losses_ && (curved_ || !evaluator_.overview().affine)) {
      aim(x_);
      is_straight();
    }
    const Vector gradient = has_losses_ ? evaluator_.objective(far).objective_gradient : costs();
    const double others = subject_.nonsmooth.convex_value(kFarOut * ray_) / kFarOut + rows_->paid;
    const double slope = gradient.dot(ray_) + others;
    const double terms = gradient.cwiseAbs().dot(ray_.cwiseAbs()) + std::abs(others);
    const double doubt =
        ProofLimits::kExact * (has_losses_ ? far_doubt : inner_.head(x_.size()).dot(x_.cwiseAbs()));
    descends_ = slope < 0;
    const double margin = rows_->moves_cone > 0 ? ProofLimits::kCurved : ProofLimits::kMargin;
    return straight && rows_->error <= ProofLimits::kExact && rows_->moves_cone < 2 &&
           (unresolved().array() == 0).all() && slope < -margin * terms - doubt;
  }

  /// After holds(). A direction that does not descend is not getting anywhere.
  double error() const { return descends_ ? rows_->error + bent_ : kInfinity; }

  /// One step of Newton's method on the squared errors, which changes entries in proportion to
  /// their size. False if that changed nothing.
  bool correct() {
    const Index n = ray_.size();
    const Vector last = ray_;
    if (const Vector dropped = unresolved(); !dropped.isZero(0)) {
      ray_ -= dropped;
      return true;
    }
    const std::array weights = {inner_terms(0) > 0 ? 1 / inner_terms(0) : 0,
                                inner_terms(1) > 0 ? 1 / inner_terms(1) : 0};
    const auto curvature = [&](const Vector& v) -> Vector {
      if (!curved_) return Vector::Zero(n);
      const Vector& both = bend(v);
      return weights[0] * both.head(n) + weights[1] * both.tail(n);
    };
    const auto multiply = [&](const Vector& v) -> Vector {
      const Vector bent = curvature(v);
      return bent + evaluator_.request<&RayRows::respond>(v).product;
    };
    const Vector misfit = rows_->misfit + curvature(ray_);
    const Vector next = ray_ - conjugate_gradients(multiply, misfit, ray_.cwiseAbs2(),
                                                   steps_of_a_correction(evaluator_.overview()),
                                                   ProofLimits::kReduction);
    ray_ = (next.array().abs() < ProofLimits::kShrunk * last.array().abs()).select(0, next);
    return ray_ != last;
  }

 private:
  void aim(const Vector& point) { rows_ = &evaluator_.request<&RayRows::aim>(point, ray_); }

  /// A square is bounded below, so where it is level only the linear part can fall.
  Vector costs() const {
    const Problem& problem = subject_.problem;
    if (!problem.objective.linear) return Vector::Zero(problem.variables);
    return (problem.maximize ? -1 : 1) * problem.objective.linear.to_vector();
  }

  const Vector& bend(const Vector& v) { return evaluator_.request<&RayRows::bend>(v).product; }

  /// Whether each entry of the Hessians times the ray is zero, against its own terms.
  bool is_straight() {
    inner_.setZero(2 * ray_.size());
    for (const int probe : {0, 1, 2}) {
      inner_ =
          inner_.cwiseMax(bend(ray_.cwiseProduct(probe_factors(ray_.size(), probe))).cwiseAbs());
    }
    const Vector& product = bend(ray_);
    bent_ = (inner_.array() > 0).select(product.cwiseAbs().cwiseQuotient(inner_), 0).maxCoeff();
    curved_ = !inner_.isZero(0) || !product.isZero(0);
    // F'F d has lost half the digits of F d, and d'F'F d is its square.
    if (has_factors_ && inner_terms(1) > 0) {
      const double squares = product.tail(ray_.size()).dot(ray_);
      bent_ = worse(bent_, std::sqrt(std::abs(squares) / inner_terms(1)));
    }
    return (product.array().abs() <= ProofLimits::kExact * inner_.array()).all() &&
           bent_ <= ProofLimits::kExact && inner_.allFinite();
  }

  /// Of the curvature along the ray: f's (0) or the rows' (1).
  double inner_terms(Index which) const {
    return inner_.segment(which * ray_.size(), ray_.size()).dot(ray_.cwiseAbs());
  }

  /// The entries that enter cones, but too little for any of them to resolve.
  Vector unresolved() const {
    const Vector shares = rows_->columns.largest.cwiseProduct(ray_.cwiseAbs());
    return (shares.array() > 0 && shares.array() < ProofLimits::kCurved).select(ray_, 0);
  }

  const Subject& subject_;
  Evaluator& evaluator_;
  bool has_losses_;
  bool has_factors_;
  const Vector& x_;
  Vector& ray_;
  const RayRows* rows_ = nullptr;
  Vector inner_;  ///< the terms of both Hessians times the ray
  bool curved_ = false;
  double bent_ = 0;  ///< the Hessians times the ray, over those terms
  bool descends_ = false;
};

}  // namespace

bool is_improving_ray(const Subject& subject, const Vector& x, Vector& ray, Candidate candidate) {
  // A convex function of the user's, such as 1 / x, may fall for ever and yet be bounded.
  const Objective& f = subject.problem.objective;
  const auto has_oracle = [](const Block& block) { return block.oracle.has_value(); };
  if (f.function || f.local_function ||
      std::ranges::any_of(subject.problem.constraints, has_oracle))
    return false;
  subject.evaluator.request<&RayRows::open>();
  RayProof proof(subject, x, ray);
  bool proved = false;
  Patience patience(candidate);
  for (Index entries = ray.size(); proof.normalise();) {
    proved = proof.holds();
    const Index last = std::exchange(entries, (ray.array() != 0).count());
    if (proved || !patience.goes_on(proof.error(), entries < last) || !proof.correct()) break;
  }
  subject.evaluator.request<&RayRows::close>();
  return proved;
}

}  // namespace sesqm
