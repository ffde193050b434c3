#include "methods/scaling.h"

namespace sesqm {
namespace {

/// Scales that differ by less are best left alone.
constexpr double kToleratedSpread = 30;

/// Over its positive entries; 1 if there is none.
double geometric_mean(const Vector& v) {
  const auto usable = v.array() > 0 && v.array() < kInfinity;
  return std::exp(usable.select(v.array().log(), 0.0).sum() / std::max<double>(usable.count(), 1));
}

}  // namespace

std::mt19937_64 random_bits(std::uint64_t seed, Index start, Index draw) {
  std::seed_seq key{seed, seed >> 32, static_cast<std::uint64_t>(start),
                    static_cast<std::uint64_t>(draw)};
  return std::mt19937_64(key);
}

Scaling::Scaling(Evaluator& evaluator, const Nonsmooth& nonsmooth)
    : evaluator_(evaluator), nonsmooth_(nonsmooth) {
  set_scales(Vector::Ones(evaluator.overview().variables));
}

void Scaling::set_scales(const Vector& scales) {
  scales_ = scales;
  inverses_ = scales.isOnes(0) ? Vector() : Vector(scales.cwiseInverse());
}

bool Scaling::outgrow(const Vector& x) {
  Vector next = scales_.cwiseMax(x.cwiseAbs());
  nonsmooth_.even_out(next);
  const Vector change = next.cwiseQuotient(scales_);
  if (change.maxCoeff() < kToleratedSpread * change.minCoeff()) return false;
  set_scales(next);
  has_rows_ = false;
  restart();
  return true;
}

void Scaling::restart() { longest_ = 0; }

bool Scaling::measure(const Vector& x, std::mt19937_64 bits) {
  const bool reads_rows = !has_rows_ || !evaluator_.overview().affine;
  if (reads_rows) evaluator_.set_variable_scales(scales_);
  place_probe(x, bits);
  const bool rows_are_done = !has_scales_ && !choose_variable_scales();
  if (!has_scales_ && !rows_are_done) place_probe(x, bits);
  if (reads_rows && !rows_are_done) evaluator_.equilibrate(probe_);
  finish_measuring(x);
  return reads_rows;
}

// The rows at x will do if no row's or variable's gradient vanishes, and no scales are called for.
void Scaling::measure_in_place(const Vector& x, std::mt19937_64 bits) {
  const auto suffices = [&] {
    evaluator_.set_variable_scales(scales_);
    const Vector columns = evaluator_.equilibrate(x).pullback;
    // Each row that has a gradient adds 1.
    const bool is_whole = columns.sum() > static_cast<double>(evaluator_.overview().rows) - 0.5;
    if (!is_whole || !(columns.array() > 0).all()) return false;
    const Vector wanted = balance(columns, evaluator_.objective_diagonal());
    return wanted.maxCoeff() < kToleratedSpread * wanted.minCoeff();
  };
  if (x.isZero(0) || !suffices()) {
    measure(x, bits);
    return;
  }
  place_probe(x, bits);
  finish_measuring(x);
}

void Scaling::finish_measuring(const Vector& x) {
  has_scales_ = has_rows_ = true;
  regulariser_force_ = regulariser_slope();
  if (!probe_gradient_.allFinite()) probe_gradient_.setZero();
  const double force = std::max(steepness(probe_gradient_), regulariser_force_);
  force_ = force > 0 ? force : 1;
  measured_at_ = x;
  note_visit(x);
}

void Scaling::place_probe(const Vector& x, std::mt19937_64& bits) {
  for (const double fraction : {1e-1, 1e-2, 1e-4, 1e-7, 0.0}) {
    probe_ = nearby(x, fraction, bits);
    const Evaluation& at = evaluator_.objective(probe_);
    probe_gradient_ = at.objective_gradient;
    if (std::isfinite(at.objective) && probe_gradient_.allFinite()) return;
  }
}

// Rows and columns are normalised in turn. Returns false, with the rows scaled, if the variables
// are so alike that they are best left alone.
bool Scaling::choose_variable_scales() {
  constexpr int kMostPasses = 10;
  const Vector diagonal = evaluator_.objective_diagonal();
  for (int pass = 0; pass < kMostPasses; ++pass) {
    const Vector next = balance(evaluator_.equilibrate(probe_).pullback, diagonal);
    const Vector change = next.cwiseQuotient(scales_);
    const double spread = change.maxCoeff() / change.minCoeff();
    if (pass == 0 && spread < kToleratedSpread) return false;
    set_scales(next);
    evaluator_.set_variable_scales(scales_);
    if (spread < 2) break;
  }
  return true;
}

Vector Scaling::balance(const Vector& columns, const Vector& diagonal) const {
  const Vector sum = columns / geometric_mean(columns) + diagonal / geometric_mean(diagonal);
  const auto usable = sum.array() > 0 && sum.array() < kInfinity;
  Vector scales = usable.select(geometric_mean(sum) / sum.array(), 1.0).sqrt().max(1e-9).min(1e9);
  nonsmooth_.even_out(scales);
  return scales;
}

double Scaling::regulariser_slope() const {
  const double rise = nonsmooth_.convex_value(probe_) - nonsmooth_.convex_value(probe_ / 2);
  const double slope = 2 * std::abs(rise) / probe_.cwiseQuotient(scales_).lpNorm<1>();
  return std::isfinite(slope) ? slope : 0;
}

double Scaling::force_at(const Iterate& iterate) const {
  const DomainSet& domain = nonsmooth_.domain();
  double whole = force_;
  double unheld = 0;
  for (Index j = 0; j < scales_.size(); ++j) {
    const double size =
        std::max(std::abs(probe_gradient_[j]), std::abs(iterate.at.objective_gradient[j])) *
        scales_[j];
    whole = std::max(whole, size);
    // Few entries raise a maximum, so the others need no further reading.
    if (!(size > unheld)) continue;
    const double slope = iterate.gradient[j];
    const bool held = (iterate.x[j] <= domain.lower()[j] && slope >= 0) ||
                      (iterate.x[j] >= domain.upper()[j] && slope <= 0);
    if (!held) unheld = size;
  }
  // Multipliers can pass a held variable's cost on to the others.
  const double passed_on = std::min(whole, std::sqrt(iterate.at.multiplier_squares));
  const double free = std::max({unheld, regulariser_force_, passed_on});
  return free > 1e-12 * whole ? free : whole;
}

bool Scaling::is_stale(const Vector& x) const {
  const double reach = std::max(std::min(norm(x), norm(measured_at_)), least_size());
  return norm(x - measured_at_) > reach;
}

Vector Scaling::nearby(const Vector& x, double fraction, std::mt19937_64& bits) const {
  const Vector& lower = nonsmooth_.domain().lower();
  const Vector& upper = nonsmooth_.domain().upper();
  const double typical = std::clamp(norm(x) / std::sqrt(x.size()), least_size(), 1.0);
  std::uniform_real_distribution<double> uniform(-1, 1);
  Vector point(x.size());
  for (Index j = 0; j < x.size(); ++j) {
    const double size =
        std::min(std::max(std::abs(x[j]), typical * scales_[j]), upper[j] - lower[j]);
    const double draw = uniform(bits);
    const double move = fraction * size * (draw + std::copysign(0.5, draw));
    point[j] = x[j] + (x[j] + move < lower[j] || x[j] + move > upper[j] ? -move : move);
  }
  nonsmooth_.project(point);
  return point;
}

double Scaling::balanced_weight(const Iterate& start) const {
  const Vector& gradient = start.at.objective_gradient;
  const double moved = norm(probe_ - start.x);
  const double curvature =
      moved > 0 ? (probe_gradient_ - gradient).cwiseProduct(scales_).norm() / moved : 0;
  const double pull =
      gradient.cwiseProduct(scales_).norm() + regulariser_force_ * std::sqrt(gradient.size());
  // Where f is flat, the weight that holds its pull at about the distance that x has to go.
  const double distance = std::max({norm(start.x), start.at.scaled_violation, 10 * moved});
  const double holding = distance > 0 ? pull / distance : 0;
  const double weight = curvature > 1e-9 * holding ? std::max(curvature, 1e-2 * holding) : holding;
  return weight > 0 && weight < kInfinity ? weight : force_;
}

void Scaling::persist(const Archive& archive) {
  archive("variable_scales", scales_);
  archive("has_variable_scales", has_scales_);
  archive("has_row_scales", has_rows_);
  archive("force", force_);
  archive("regulariser_force", regulariser_force_);
  archive("probe_gradient", probe_gradient_);
  archive("longest", longest_);
  archive("measured_at", measured_at_);
  if (!archive.restoring()) return;
  set_scales(scales_);
}

}  // namespace sesqm
