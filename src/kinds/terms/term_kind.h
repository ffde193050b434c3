#pragma once

#include "kinds/schema.h"

namespace sesqm {

/// A kind of summand of a block's rows. A rank's share of its numbers is loaded in src/data.
struct TermDescription {
  static constexpr const char* kFamily = "term";

  /// Adds its fields to the block's part.
  void (*describe)(Block& block, Index variables, Part& part);
  /// Whether it is absent, or `sign` times each of its rows is provably convex.
  bool (*is_convex)(const Block& block, Index variables, double sign);
  /// For a polynomial term, which the objective may have too.
  void (*describe_in_objective)(Objective& objective, Index variables, Part& part) = nullptr;
};
using TermKind = KindOf<TermDescription>;

inline Index row_count_of(const Block& block) { return block.constant.size(); }
inline Index row_count_of(const Objective& /*objective*/) { return -1; }

/// Beyond this, a proof of convexity would cost more than it is worth.
inline constexpr Index kMostEntriesToInspect = 5'000'000;

/// The terms v x_i x_j of a quadratic form.
using QuadraticTerms = std::vector<Eigen::Triplet<double>>;
bool is_convex_form(QuadraticTerms terms);
/// The same for the lower triangle of a symmetric matrix.
bool is_convex_form(Eigen::MatrixXd lower);

}  // namespace sesqm
