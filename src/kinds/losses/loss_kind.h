#pragma once

#include <span>

#include "kinds/kind.h"
#include "sesqm/problem.h"

namespace sesqm {

/// Some samples. A loss writes its value and its two derivatives in z, for each.
struct LossBatch {
  using Given = Eigen::Map<const Eigen::ArrayXd>;
  using Numbers = Eigen::Map<Eigen::ArrayXd>;

  Given z;
  Given target;  ///< -1 or 1, for a loss that takes labels
  double scale;
  Numbers value;
  Numbers slope;
  Numbers curvature;

  static std::span<double> span_of(Numbers& numbers) {
    return {numbers.data(), static_cast<size_t>(numbers.size())};
  }
};

struct LossDescription {
  static constexpr const char* kFamily = "loss";

  void (*evaluate)(LossBatch& batch);
  /// Its curvature at a typical sample, for the scales of the variables.
  double (*usual_curvature)(double scale);
  bool takes_labels = false;
  bool convex = false;
  bool is_nonnegative = true;
  bool has_constant_curvature = false;
};
using LossKind = KindOf<LossDescription>;

/// Whether `sign` times the sum of the losses is provably convex.
bool losses_are_convex(const std::vector<Loss>& losses, double sign);

/// One for each loss whose labels differ, and yet all count as the same class, as 1 and 2 do.
std::vector<std::string> label_warnings(const Problem& problem);

}  // namespace sesqm
