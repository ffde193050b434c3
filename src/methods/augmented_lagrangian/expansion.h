#pragma once

#include "methods/residuals.h"

namespace sesqm {

/// Where a descent's tensor rows are expanded to second order, and how far that is trusted. Steps
/// on the expansion read none of the tensors.
class Expansion {
 public:
  explicit Expansion(Evaluator& evaluator) : evaluator_(evaluator) {}

  /// For a new start.
  void reset();
  /// The longest step from x, in the 2-norm of the scaled variables.
  double reach(const Vector& x, const Scaling& scaling) const;
  /// Takes its fall of the merit.
  void note_step(double fall);
  /// Whether x has left the trusted region, or the residuals are down to the expansion's error.
  bool is_spent(const Vector& x, const Scaling& scaling, const Residuals& residuals) const;
  void renew(const Vector& x);
  /// Takes how much higher the merit is on the new expansion than on the last.
  void note_error(double rise);
  /// The true rows are read from now on. Returns whether they were not.
  bool give_up();

  bool is_in_use() const { return anchor_.size() > 0; }
  bool is_exact_at(const Vector& x) const { return !is_in_use() || x == anchor_; }
  /// Of this start, in bytes that could be streamed meanwhile; 0 if it has made no expansion.
  double work() const { return work_; }
  void persist(const Archive& archive);

 private:
  double length(const Vector& x, const Scaling& scaling) const;

  Evaluator& evaluator_;
  Vector anchor_;
  double radius_ = 0;  ///< as a part of the length of x; 0 for no expansions
  double fallen_ = 0;  ///< since the anchor
  Index renewals_ = 0;
  double work_ = 0;
};

}  // namespace sesqm
