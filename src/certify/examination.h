#pragma once

#include "certify/iterate.h"
#include "certify/row_terms.h"
#include "certify/subject.h"

namespace sesqm {

/// A gap may be this many tolerances, since estimates of it add up magnitudes.
inline constexpr double kGapAllowance = 10;

/// The tests that no change of units can fool (docs/certificate.md), of one finite iterate that
/// was just certified. Each test starts from a cheap upper bound, and looks closer only
/// while that is above `enough`.
class Examination {
 public:
  Examination(const Subject& subject, const Iterate& iterate);

  double row_error(double enough);
  /// The slope error and the gap.
  std::pair<double, double> dual_errors(double enough);
  double worth() const { return worth_; }
  const RowTerms& rows() const { return *rows_; }
  /// What the gap of a convex problem is measured against.
  double objective_size() const;
  /// Whether each residual in the user's units is within the tolerance, or within its own rounding.
  bool is_rounding(const Certificate& figures, double tolerance) const;
  /// The sum of |a_ij y_i|.
  Vector take_pulls() { return std::move(pulls_); }
  /// The largest ratio of any row's terms to its constant.
  double spread();
  /// x, with zeros for the entries that matter to no constant or bound, if they carry all of the
  /// objective. Such an optimum has no scale, so it must be exact. Otherwise nothing.
  Vector without_noise();
  void close() { subject_.evaluator.request<&RowTerms::close>(); }

 private:
  /// What one long prox-gradient step finds.
  struct Slopes {
    Vector sizes{};     ///< what each slope is measured against
    Vector residual{};  ///< the slope that the prox leaves
    Vector free{};      ///< 1 where neither a bound nor a kink holds the variable
    double error = 0;   ///< the largest residual over its size
    double gap = 0;
  };

  /// The terms that cancel inside f's gradient show in how it changes when x does by some share.
  struct Probed {
    Vector terms;
    double total = kInfinity;  ///< of those times x, if f is finite there
  };

  RowTerms& open(bool all_rows);
  Probed probe(double share) const;
  Vector cancelling_terms() const;
  void measure_objective();
  double worth_beside(double terms) const;
  /// The reciprocal of the size at which each variable matters to some row that does, given that
  /// of the size at which it matters otherwise.
  Vector spread_scales(Vector inverse_sizes, int links);
  /// The same, where the objective and the bounds matter.
  const Vector& inverse_scales();
  Vector sizes_by_terms() const;
  Vector sizes_by_effect();
  Slopes slopes_of(const Vector& gradient, Vector sizes, double slack) const;
  double error_with_curvature(const Slopes& slopes);

  const Subject& subject_;
  const Iterate& at_;
  RowTerms* rows_ = nullptr;
  bool has_all_rows_ = false;
  Vector mended_;          ///< G without the multipliers of the wrong sign; empty if there are none
  Vector own_;             ///< the objective's terms in each slope
  Vector rounding_;        ///< the part of those that stands for what cancels inside f
  Vector costs_;           ///< those that are data and not noise
  Vector pulls_;           ///< the constraints' terms in it
  Vector inverse_reach_;   ///< of the move that would change an active row by its own size
  Vector inverse_bounds_;  ///< of the size of a variable's bounds that are not zero
  Vector inverse_scales_;
  Vector worth_terms_;  ///< the objective's size by variable
  double row_error_ = 0;
  double worth_ = 0;        ///< what an error in the objective is measured against
  double outer_worth_ = 0;  ///< the same without the terms that cancel inside f
  double inner_terms_ = 0;  ///< those
};

}  // namespace sesqm
