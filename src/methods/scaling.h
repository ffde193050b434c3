#pragma once

#include <random>

#include "certify/iterate.h"
#include "evaluate/evaluator.h"
#include "methods/archive.h"

namespace sesqm {

/// Random numbers that depend on a key alone, so that a checkpoint need hold no generator.
std::mt19937_64 random_bits(std::uint64_t seed, Index start, Index draw);

/// The units of a problem near a point. Data is never rescaled: variable scales enter as the metric
/// of the prox, row scales as penalty weights, and the force as a tolerance.
class Scaling {
 public:
  /// For nearby(): enough to leave a saddle, and too little to leave a basin.
  static constexpr double kNudge = 1e-2;

  Scaling(Evaluator& evaluator, const Nonsmooth& nonsmooth);

  /// Measures around x, at a random point nearby, since gradients often vanish at a start. The
  /// first measurement also fixes the variable scales. Returns whether it has moved the rows.
  bool measure(const Vector& x, std::mt19937_64 bits);
  /// A first measurement that tries the rows at x itself, where that reading is needed anyway.
  void measure_in_place(const Vector& x, std::mt19937_64 bits);
  /// Raises the scales of the variables that have far outgrown them. False if none has.
  bool outgrow(const Vector& x);
  /// Forgets where x has been, for a new start.
  void restart();
  void note_visit(const Vector& x) { longest_ = std::max(longest_, extent(x)); }
  /// Whether x is too far from the last measurement for it to hold.
  bool is_stale(const Vector& x) const;

  /// A point of C near x: each entry moves by about `fraction` of its natural size.
  Vector nearby(const Vector& x, double fraction, std::mt19937_64& bits) const;
  /// A penalty weight that is about as stiff as the objective.
  double balanced_weight(const Iterate& start) const;

  /// Variable j is measured in units of scales()[j].
  const Vector& scales() const { return scales_; }
  template <class Derived>
  double extent(const Eigen::MatrixBase<Derived>& x) const {
    return is_unit() ? largest_magnitude(x) : largest_magnitude(x.cwiseProduct(inverses_));
  }
  double extent(Chunk chunk, const Vector& part) const {
    return is_unit() ? largest_magnitude(part)
                     : largest_magnitude(part.cwiseProduct(chunk.of(inverses_)));
  }
  /// The largest entry of a gradient, in scaled variables.
  double steepness(const Vector& gradient) const {
    return is_unit() ? largest_magnitude(gradient)
                     : largest_magnitude(gradient.cwiseProduct(scales_));
  }
  template <class Derived>
  double norm(const Eigen::MatrixBase<Derived>& x) const {
    return is_unit() ? x.norm() : x.cwiseProduct(inverses_).norm();
  }
  /// A size that stands in for x's own where that is nearly zero.
  double least_size() const { return has_length() ? 1e-3 * std::min(longest_, 1.0) : 1; }
  /// False while x has only been 0, which says nothing of its units.
  bool has_length() const { return longest_ > 0; }
  double size(const Vector& x) const { return std::max(extent(x), least_size()); }
  /// The size of an entry of the objective's gradient, in scaled variables.
  double force() const { return force_; }
  /// The same at an iterate. A cost that a bound holds is left out, lest it hide the others.
  double force_at(const Iterate& iterate) const;

  void persist(const Archive& archive);

 private:
  /// Scales are most often left at 1, and then need not be read.
  bool is_unit() const { return inverses_.size() == 0; }
  void set_scales(const Vector& scales);
  bool choose_variable_scales();
  void finish_measuring(const Vector& x);
  Vector balance(const Vector& columns, const Vector& diagonal) const;
  void place_probe(const Vector& x, std::mt19937_64& bits);
  double regulariser_slope() const;

  Evaluator& evaluator_;
  const Nonsmooth& nonsmooth_;
  Vector scales_;
  Vector inverses_;  ///< of the scales; empty if they are all 1
  bool has_scales_ = false;
  bool has_rows_ = false;
  double force_ = 1;
  double regulariser_force_ = 0;
  double longest_ = 0;
  Vector measured_at_;
  Vector probe_;
  Vector probe_gradient_;
};

}  // namespace sesqm
