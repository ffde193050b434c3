#include "methods/augmented_lagrangian/expansion.h"

#include <algorithm>
#include <utility>

namespace sesqm {
namespace {

struct ExpansionConstants {
  /// Over this part of its length, a cubic strays from its expansion by an eighth of its size.
  double widest = 0.5;
  /// A step that the region has cut short ends beyond this part of it.
  double edge = 0.9;
  /// The merit's error, over its fall, at which the region shrinks or grows.
  double poor = 1;
  double good = 0.3;
  /// The slopes' error is about the square of the relative move. Steps go on to this part of it.
  double beyond_error = 0.1;
  /// A start takes some tens. Beyond these, the true rows are the safer way.
  Index most_renewals = 200;
  double narrowest = 1e-3;
  /// The work of an expansion in readings of the data, and of a step on it for each n^2 (n + m).
  double readings = 1.45;
  double step_work = 7;
};
constexpr ExpansionConstants kExpansion;

}  // namespace

void Expansion::reset() {
  give_up();
  radius_ = evaluator_.overview().expands ? kExpansion.widest : 0;
  renewals_ = 0;
  work_ = 0;
}

double Expansion::length(const Vector& x, const Scaling& scaling) const {
  return std::max(scaling.norm(x), scaling.least_size());
}

double Expansion::reach(const Vector& x, const Scaling& scaling) const {
  return is_in_use() ? radius_ * length(x, scaling) : kInfinity;
}

bool Expansion::is_spent(const Vector& x, const Scaling& scaling,
                         const Residuals& residuals) const {
  if (!is_in_use()) return radius_ > 0;
  const double move = scaling.norm(x - anchor_) / length(x, scaling);
  const double residual = worse(residuals.scaled_primal, residuals.stationarity);
  return move >= kExpansion.edge * radius_ || residual < kExpansion.beyond_error * square(move);
}

void Expansion::renew(const Vector& x) {
  if (++renewals_ > kExpansion.most_renewals || radius_ < kExpansion.narrowest) {
    give_up();
    return;
  }
  anchor_ = x;
  work_ += kExpansion.readings * evaluator_.overview().bytes;
  evaluator_.expand(x);
}

void Expansion::note_step(double fall) {
  const Overview& overview = evaluator_.overview();
  const auto n = static_cast<double>(overview.variables);
  fallen_ += fall;
  if (renewals_ == 0) return;
  work_ += is_in_use() ? kExpansion.step_work * n * n * (n + overview.rows) : 2 * overview.bytes;
}

void Expansion::note_error(double rise) {
  const double fallen = std::exchange(fallen_, 0);
  if (!(rise <= kExpansion.poor * fallen)) {
    radius_ /= 2;
  } else if (rise < kExpansion.good * fallen) {
    radius_ = std::min(2 * radius_, kExpansion.widest);
  }
}

bool Expansion::give_up() {
  const bool was_in_use = is_in_use();
  evaluator_.drop_expansion();
  anchor_.resize(0);
  radius_ = fallen_ = 0;
  return was_in_use;
}

void Expansion::persist(const Archive& archive) {
  if (!archive.has("anchor")) return;
  archive("anchor", anchor_);
  archive("radius", radius_);
  archive("fallen", fallen_);
  archive("renewals", renewals_);
  archive("work", work_);
  if (archive.restoring() && is_in_use()) evaluator_.expand(anchor_);
}

}  // namespace sesqm
