// Farkas's lemma: y'c, less the sets' support, is convex and at most zero at every feasible point.
#include <algorithm>
#include <array>

#include "certify/conjugate_gradients.h"
#include "certify/proofs.h"
#include "certify/slice_rows.h"

namespace sesqm {
namespace {

/// A service: the ranks' part in checking and correcting the multipliers.
class FarkasRows {
 public:
  explicit FarkasRows(LocalProblem& local) : local_(local) {}

  /// Drops priced rows and wrong signs, and if asked the entries that a cone does not resolve. The
  /// rows must have been certified.
  void project(bool drops_unresolved) {
    parts_.clear();
    for (const auto& slice : local_.slices()) {
      Part& part = parts_.emplace_back(Part{{*slice, slice->multipliers().rows}});
      part.y = part.rows.prices().array().isInf().select(part.rows.gather(slice->multipliers()), 0);
      if (drops_unresolved && !part.rows.by_rows()) {
        const Vector least = ProofLimits::kCurved * part.rows.piece_norms(part.y);
        part.y = (part.y.array().abs() < least.array()).select(0, part.y);
      }
      part.y = part.rows.right_signed(part.y, local_.x().size());
      hand_over(part);
    }
  }

  /// Finds `columns`, `terms` and `cone_terms`, at the certified point.
  void measure() {
    columns.clear(local_.x().size());
    std::array sums = {0.0, 0.0};
    for (Part& part : parts_) {
      const Vector norms = part.rows.piece_norms(part.y);
      const bool cone = !part.rows.by_rows();
      Vector sizes(part.rows.size());
      const auto weigh = [&](Index k, const TermSizes& found) -> ColumnSizes::Weights {
        sizes[k] = found.sum + part.rows.constant(k, part.y[k]);
        return {std::abs(part.y[k]), cone ? norms[k] : 0};
      };
      part.rows.read(local_.x(), weigh, columns);
      sums[0] += part.rows.own_sum(part.y.cwiseAbs().cwiseProduct(sizes));
      if (cone)
        sums[1] += part.rows.own_sum(part.y.cwiseAbs().cwiseProduct(part.rows.piece_norms(sizes)));
    }
    columns.join(local_.team());
    local_.team().sum(sums);
    terms = sums[0];
    cone_terms = sums[1];
  }

  /// Lets each piece's multipliers change in proportion to their size. Takes the unit of y'c.
  void loosen(double unit) {
    for (Part& part : parts_) {
      part.freedom = part.rows.piece_sums(part.y.cwiseAbs2()) / unit;
      if (part.rows.by_rows()) continue;
      borrowed_.set(part.rows.slice(),
                    (part.freedom.array() > 0).select(part.freedom.cwiseSqrt(), kFrozen));
      part.rows.right_signed(part.y, local_.x().size());
    }
  }

  /// Finds `product`: the Hessian of y'c, times v.
  void bend(const Vector& v) {
    product.setZero(v.size());
    for (const Part& part : parts_) part.rows.add_curvature(part.y, v, product);
    local_.team().sum(as_span(product));
  }

  /// Finds `product`: what a move v does to J'y, through the multipliers and through curvature.
  void respond(const Vector& v) {
    product.setZero(v.size());
    for (const Part& part : parts_) {
      if (part.rows.by_rows()) {
        part.rows.add_pullback(part.freedom.cwiseProduct(part.rows.derivative(v)), product);
        part.rows.add_curvature(part.y, v, product);
      } else {
        part.rows.slice().add_product(1, v, product);
      }
    }
    local_.team().sum(as_span(product));
  }

  void move(const Vector& v) {
    for (Part& part : parts_) {
      const Vector next = moved(part, v);
      part.y = (next.array().abs() < ProofLimits::kShrunk * part.y.array().abs()).select(0, next);
      hand_over(part);
    }
    borrowed_.give_back();
  }

  /// Finds `small_constants`: the sum of |y_i| times those constants that may be rounded zeros.
  void weigh_small_constants() {
    small_constants = 0;
    for (Part& part : parts_) {
      Vector small(part.rows.size());
      const auto weigh = [&](Index k, const TermSizes& found) {
        const double constant = part.rows.constant(k, part.y[k]);
        const double beside = found.sum > 0 ? found.sum : 1;
        small[k] = constant <= ProofLimits::kRoundedConstant * beside ? constant : 0;
        return ColumnSizes::Weights();
      };
      part.rows.read(Vector::Ones(local_.x().size()), weigh, columns);
      small_constants += part.rows.own_sum(small.cwiseProduct(part.y.cwiseAbs()));
    }
    small_constants = local_.team().sum(small_constants);
  }

  /// Drops the pieces that pull less than this share of what the strongest does, and finds whether
  /// there were any. take_back() undoes that, and all corrections since.
  void drop_light(double share) {
    std::vector<Vector> pulls;
    double strongest = 0;
    earlier_.clear();
    for (Part& part : parts_) {
      earlier_.push_back(part.rows.scatter(part.y));
      Vector lengths(part.rows.size());
      const auto note = [&](Index k, const TermSizes& found) {
        lengths[k] = found.sum > 0 ? found.sum : 1;
        return ColumnSizes::Weights();
      };
      part.rows.read(Vector::Ones(local_.x().size()), note, columns);
      pulls.push_back(part.rows.piece_norms(part.y.cwiseProduct(lengths)));
      strongest = std::max(strongest, largest_magnitude(pulls.back()));
    }
    const double least = share * local_.team().max(strongest);
    dropped = 0;
    for (size_t p = 0; p < parts_.size(); ++p) {
      const auto is_light = pulls[p].array() < least && pulls[p].array() > 0;
      if (is_light.any()) dropped = 1;
      parts_[p].y = is_light.select(0, parts_[p].y);
      hand_over(parts_[p]);
    }
    dropped = local_.team().max(dropped);
  }

  void take_back() {
    for (size_t s = 0; s < earlier_.size(); ++s) local_.slices()[s]->multipliers() = earlier_[s];
  }

  void normalise() {
    double largest = 0;
    for (const auto& slice : local_.slices()) {
      for (const double y : slice->multipliers().values) largest = std::max(largest, std::abs(y));
    }
    largest = local_.team().max(largest);
    for (const auto& slice : local_.slices()) {
      for (double& y : slice->multipliers().values) y /= largest;
    }
  }

  void close() { parts_.clear(); }

  ColumnSizes columns;    ///< the sum of |a_ij y_i|, and the largest |a_ij| times its cone's |y|
  double terms = 0;       ///< the sum of |y_i| times the terms of row i
  double cone_terms = 0;  ///< the same of the cones, with each one's terms as a whole
  double small_constants = 0;
  double dropped = 0;
  Vector product;

 private:
  struct Part {
    SliceRows rows;
    Vector y{};
    Vector freedom{};
  };
  /// The scale of a piece whose multipliers are zero.
  static constexpr double kFrozen = 1e-30;

  // A cone has a metric of its own, so its slice takes the step: far along v, c is J v.
  Vector moved(const Part& part, const Vector& v) {
    constexpr double kFarAlong = 1e25;
    BlockSlice& slice = part.rows.slice();
    if (part.rows.by_rows() || !slice.function().traits().affine) {
      return part.y + part.freedom.cwiseProduct(part.rows.derivative(v));
    }
    far_ = kFarAlong * v;
    Evaluation unused;
    unused.pullback.setZero(v.size());
    slice.certify(far_, unused);
    const Vector next = part.rows.gather(
        multipliers_about(slice, part.rows.scatter(part.y), 1 / kFarAlong, v.size()));
    return (part.freedom.array() > 0).select(next, 0);
  }

  static void hand_over(const Part& part) {
    part.rows.slice().multipliers() = part.rows.scatter(part.y);
  }

  LocalProblem& local_;
  std::vector<Part> parts_;
  std::vector<ListedMultipliers> earlier_;
  BorrowedScales borrowed_;
  Vector far_;
};

class FarkasProof {
 public:
  FarkasProof(const Subject& subject, Vector x)
      : evaluator_(subject.evaluator),
        domain_(subject.nonsmooth.domain()),
        affine_(evaluator_.overview().affine),
        x_(std::move(x)),
        pinned_(Vector::Zero(x_.size())) {
    // Affine rows are the same from anywhere, and near the origin rounding hides least.
    if (affine_) x_.setZero();
    domain_.project(x_, nullptr);
    evaluator_.certify(x_, at_);
  }

  const Vector& x() const { return x_; }
  const Vector& normals() const { return bounded_; }

  /// False once there is no hope. The first of several measurements drops what is not resolved.
  bool measure(bool first) {
    evaluator_.request<&FarkasRows::project>(first);
    evaluator_.certify(x_, at_);
    rows_ = &evaluator_.request<&FarkasRows::measure>();
    sizes_ = rows_->columns.sum + kSpill * rows_->columns.largest;
    if (!affine_) sizes_ += bend(x_.cwiseProduct(probe_factors(x_.size(), 0))).cwiseAbs();
    const auto slope = at_.pullback.array();
    const auto endless = (slope > 0 && domain_.lower().array() == -kInfinity) ||
                         (slope < 0 && domain_.upper().array() == kInfinity);
    unbalanced_ = endless.select(slope.abs() / sizes_.array(), 0);
    // The point of C where the other slopes make y'c least.
    bounded_ =
        (endless || slope.abs() <= ProofLimits::kExact * sizes_.array()).select(0, at_.pullback);
    lowest_ =
        x_ - kBeyondBounds / std::max(largest_magnitude(bounded_), 1 / kBeyondBounds) * bounded_;
    domain_.project(lowest_, nullptr);
    losses_ = bounded_.cwiseProduct(x_ - lowest_);
    // Corrections shrink the multipliers of a feasible problem to nothing.
    if (first) least_pairing_ = std::max(0.0, kCollapse * at_.pairing);
    return at_.pullback.allFinite() && at_.pairing > least_pairing_;
  }

  double error() const { return unbalanced_.lpNorm<1>(); }

  bool holds() const {
    const ColumnSizes& columns = rows_->columns;
    const auto unresolved = columns.sum.array() < ProofLimits::kCurved * columns.largest.array() &&
                            columns.sum.array() > ProofLimits::kExact * columns.largest.array();
    const double imbalance = largest_magnitude(unbalanced_);
    // Far along a valley, a slope that passes for zero may still lead back to a feasible point.
    const double unseen = ProofLimits::kExact * sizes_.dot(x_.cwiseAbs());
    // An error across a curved cone is one of its root along it.
    const double doubt = ProofLimits::kMargin * (rows_->terms + losses_.cwiseAbs().sum()) + unseen +
                         kRootsOfError * std::sqrt(imbalance + kEpsilon) * rows_->cone_terms +
                         kEpsilon * sizes_.dot((x_ - lowest_).cwiseAbs());
    const double margin = at_.pairing - losses_.sum() - doubt;
    return imbalance <= ProofLimits::kExact && !unresolved.any() && margin > 0 &&
           margin > rounded_zeros();
  }

  /// One step of Newton's method towards J'y = 0, in the columns that no bound can take over.
  void correct() {
    constexpr double kNearlyBalanced = 1e-3;
    const auto slope = at_.pullback.array().abs();
    const auto costly = slope <= kNearlyBalanced * sizes_.array() &&
                        losses_.array() > kNearlyBalanced * at_.pairing;
    const auto unbounded =
        domain_.lower().array() == -kInfinity && domain_.upper().array() == kInfinity;
    pinned_ = (unbalanced_.array() > 0 || costly || unbounded).select(1, pinned_);
    const double unit = rows_->terms + at_.pairing;
    evaluator_.request<&FarkasRows::loosen>(unit);
    Vector diagonal = sizes_.cwiseAbs2() / unit;
    Vector curvature = Vector::Zero(x_.size());
    if (!affine_) {
      const Vector lengths = (diagonal.array() > 0).select(diagonal.cwiseSqrt().cwiseInverse(), 0);
      curvature = bend(lengths.cwiseProduct(probe_factors(x_.size(), 1))).cwiseAbs();
      diagonal += curvature.cwiseProduct(diagonal.cwiseSqrt());
    }
    const Vector metric = (diagonal.array() > 0).select(pinned_.cwiseQuotient(diagonal), 0);
    const Vector move = conjugate_gradients(
        [&](const Vector& v) { return evaluator_.request<&FarkasRows::respond>(v).product; },
        -at_.pullback, metric, steps_of_a_correction(evaluator_.overview()),
        ProofLimits::kReduction);
    evaluator_.request<&FarkasRows::move>(move);
    if (affine_) return;
    const Vector next = (curvature.array() > 0).select(x_ + move, x_);
    x_ = (next.array().abs() < ProofLimits::kShrunk * x_.array().abs()).select(0, next);
    domain_.project(x_, nullptr);
  }

 private:
  /// The part of a cone's multipliers that counts in each of its rows, as their rounding does.
  static constexpr double kSpill = 0.1;
  static constexpr double kRootsOfError = 10;
  static constexpr double kCollapse = 1e-6;
  static constexpr double kBeyondBounds = 1e120;

  /// What the proof owes to constants and bounds that may be nothing but rounding.
  double rounded_zeros() const {
    const auto is_small = lowest_.array().abs() <= ProofLimits::kRoundedConstant;
    return is_small.select(lowest_.cwiseProduct(at_.pullback).cwiseAbs(), 0).sum() +
           evaluator_.request<&FarkasRows::weigh_small_constants>().small_constants;
  }

  const Vector& bend(const Vector& v) { return evaluator_.request<&FarkasRows::bend>(v).product; }

  Evaluator& evaluator_;
  const DomainSet& domain_;
  bool affine_;
  Vector x_;
  Vector pinned_;  ///< 1 where the slope is to be zero
  double least_pairing_ = 0;
  Evaluation at_;
  const FarkasRows* rows_ = nullptr;
  Vector sizes_;       ///< of the terms of each slope
  Vector unbalanced_;  ///< the slope over those, where no bound is in its way
  Vector bounded_;     ///< the slope, where one is
  Vector lowest_;
  Vector losses_;  ///< what y'c falls by on the way there
};

bool completes_proof(const Subject& subject, Vector& x, Candidate candidate, Vector* normals) {
  FarkasProof proof(subject, x);
  Patience patience(candidate);
  for (bool first = candidate == Candidate::corrected; proof.measure(first); first = false) {
    if (proof.holds()) {
      if (!subject.evaluator.overview().affine) x = proof.x();
      if (normals != nullptr) *normals = proof.normals();
      return true;
    }
    if (!patience.goes_on(proof.error(), false)) break;
    proof.correct();
  }
  return false;
}

/// A method's multipliers also hold what the objective asked of rows that take no part.
void drop_spare_rows(const Subject& subject, Vector& x) {
  for (const double share : {5e-2, 1e-5}) {
    if (subject.evaluator.request<&FarkasRows::drop_light>(share).dropped == 0) return;
    if (completes_proof(subject, x, Candidate::corrected, nullptr)) return;
    subject.evaluator.request<&FarkasRows::take_back>();
    completes_proof(subject, x, Candidate::as_given, nullptr);
  }
}

}  // namespace

Index steps_of_a_correction(const Overview& overview) {
  constexpr double kWork = 3e8;
  constexpr double kWorkPerVariable = 100;
  constexpr double kFewest = 20;
  const auto variables = static_cast<double>(overview.variables);
  const double affordable = kWork / (overview.sweep_work + kWorkPerVariable * variables);
  return static_cast<Index>(kFewest + std::min(2 * variables, affordable));
}

bool weighs_level_rows(const Subject& subject, const Vector& x) {
  Evaluator& evaluator = subject.evaluator;
  const Vector sizes = x.cwiseAbs().cwiseMax(1);
  Evaluation at;
  evaluator.certify(x, at);
  evaluator.request<&FarkasRows::project>(false);
  evaluator.request<&FarkasRows::measure>();
  const FarkasRows& rows =
      evaluator.request<&FarkasRows::bend>(sizes.cwiseProduct(probe_factors(x.size(), 0)));
  const double change = (rows.columns.sum + rows.product.cwiseAbs()).dot(sizes);
  evaluator.request<&FarkasRows::close>();
  return change <= ProofLimits::kMargin * at.pairing;
}

bool proves_infeasible(const Subject& subject, Vector& x, Candidate candidate, Vector* normals) {
  const bool proved = completes_proof(subject, x, candidate, normals);
  if (proved && candidate == Candidate::corrected) {
    drop_spare_rows(subject, x);
    subject.evaluator.request<&FarkasRows::normalise>();
  }
  subject.evaluator.request<&FarkasRows::close>();
  return proved;
}

}  // namespace sesqm
