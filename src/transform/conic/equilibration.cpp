#include "transform/conic/equilibration.h"

#include <algorithm>
#include <array>

#include "support/deadline.h"
#include "transform/conic/log_matrix.h"

namespace sesqm::conic {
namespace {

bool has_size(double value) { return value != 0 && std::isfinite(value); }

/// Calls visit(first, end) for each stretch of rows that must share a scale.
template <class Visit>
void each_row_group(const ConicForm& form, Visit visit) {
  for (const ConeRows& cone : form.cones) {
    const Index length = cone.is_separable() ? 1 : cone.size;
    for (Index first = cone.first; first < cone.first + cone.size; first += length) {
      visit(first, first + length);
    }
  }
}

struct Mean {
  double sum = 0;
  double weight = 0;

  void add(double value, double share = 1) {
    sum += share * value;
    weight += share;
  }
  double value() const { return weight > 0 ? sum / weight : 0; }
};

/// Works on the logarithms of the scales.
class Equilibration {
 public:
  Equilibration(const ConicForm& form, const Linearisation& at, const Team& team)
      : form_(form),
        at_(at),
        team_(team),
        logs_(at.jacobian, form.variables()),
        rows_(Vector::Zero(at.jacobian.rows())),
        columns_(Vector::Zero(form.variables())) {}

  Units run() {
    constexpr int kMostCentringPasses = 30;
    constexpr double kSettledBits = 0.25;
    constexpr int kLargestEntryPasses = 2;
    constexpr double kTinyBits = -4;
    // Once the worst is mended, entries that are still tiny are so by nature, and get less say.
    for (const double lowest : {-kInfinity, kTinyBits}) {
      for (int pass = 0; pass < kMostCentringPasses && centre(lowest) > kSettledBits; ++pass) {
      }
    }
    for (int pass = 0; pass < kLargestEntryPasses; ++pass) level_largest();
    find_overall_sizes();
    const auto power = [](double exponent) { return std::exp2(std::round(exponent)); };
    return {(rows_.array() - length_).unaryExpr(power),
            (columns_.array() + length_).unaryExpr(power),
            power(-length_ - std::max(force_, bend_ + length_))};
  }

 private:
  /// Constants, costs and bounds only settle what the matrix leaves open.
  static constexpr double kSideWeight = 0.1;

  /// One pass of alternating least squares. Returns the largest change of a column.
  /// A scaled entry counts as no smaller than `lowest`.
  double centre(double lowest) {
    Eigen::MatrixX2d sums(columns_.size(), 2);
    const Eigen::ArrayXf columns = columns_.cast<float>();
    Eigen::ArrayXd column_sums = Eigen::ArrayXd::Zero(columns_.size());
    each_row_group(form_, [&](Index first, Index end) {
      Mean mean;
      for (Index i = first; i < end; ++i) {
        mean.sum += logs_.sum_of_row(i, columns, lowest - rows_[i]);
        mean.weight += static_cast<double>(logs_.entries_of_row(i));
        if (has_size(at_.constants[i]))
          mean.add(rough_log(at_.constants[i]) - length_, kSideWeight);
      }
      rows_.segment(first, end - first).setConstant(-mean.value());
      for (Index i = first; i < end; ++i) logs_.add_row(i, rows_[i], columns, lowest, column_sums);
    });
    sums << column_sums.matrix(), logs_.entries_of_columns();
    for (const Index k : {0, 1}) team_.sum({sums.col(k).data(), static_cast<size_t>(form_.shared)});
    find_overall_sizes();
    double change = 0;
    for (Index j = 0; j < columns_.size(); ++j) {
      Mean mean{sums(j, 0), sums(j, 1)};
      if (has_size(at_.gradient[j])) mean.add(rough_log(at_.gradient[j]) - force_, kSideWeight);
      if (has_size(at_.curvatures[j])) mean.add((rough_log(at_.curvatures[j]) - bend_) / 2);
      for (const double bound : {form_.lower[j], form_.upper[j]}) {
        if (has_size(bound)) mean.add(length_ - rough_log(bound), kSideWeight);
      }
      change = std::max(change, std::abs(std::exchange(columns_[j], -mean.value()) + mean.value()));
    }
    return team_.max(change);
  }

  void level_largest() {
    constexpr double kNone = -1000;
    Vector largest = Vector::Constant(columns_.size(), kNone);
    each_row_group(form_, [&](Index first, Index end) {
      double in_group = kNone;
      for (Index i = first; i < end; ++i) {
        at_.jacobian.each(i, [&](int j, double value) {
          const double size = rough_log(value) + rows_[i] + columns_[j];
          in_group = std::max(in_group, size);
          largest[j] = std::max(largest[j], size);
        });
      }
      if (in_group > kNone) rows_.segment(first, end - first).array() -= in_group / 2;
    });
    team_.max(as_span(largest).first(form_.shared));
    columns_ -= (largest.array() > kNone).select(largest / 2, 0.0);
  }

  /// The typical scaled constant or bound, cost, and curvature.
  void find_overall_sizes() {
    check_deadline();
    std::array<Mean, 3> means;
    for (Index i = 0; i < rows_.size(); ++i) {
      if (has_size(at_.constants[i])) means[0].add(rough_log(at_.constants[i]) + rows_[i]);
    }
    for (Index j = team_.leads() ? 0 : form_.shared; j < columns_.size(); ++j) {
      for (const double bound : {form_.lower[j], form_.upper[j]}) {
        if (has_size(bound)) means[0].add(rough_log(bound) - columns_[j], kSideWeight);
      }
      if (has_size(at_.gradient[j])) means[1].add(rough_log(at_.gradient[j]) + columns_[j]);
      if (has_size(at_.curvatures[j])) means[2].add(rough_log(at_.curvatures[j]) + 2 * columns_[j]);
    }
    for (Mean& mean : means) mean = {team_.sum(mean.sum), team_.sum(mean.weight)};
    const auto& [length, force, bend] = means;
    const bool curved = bend.weight > 0;
    length_ = length.weight > 0 || !curved ? length.value() : force.value() - bend.value();
    force_ = force.weight > 0 || !curved ? force.value() : bend.value() + length_;
    bend_ = curved ? bend.value() : force_ - length_;
  }

  const ConicForm& form_;
  const Linearisation& at_;
  const Team& team_;
  LogMatrix logs_;
  Vector rows_;
  Vector columns_;
  double length_ = 0;
  double force_ = 0;
  double bend_ = 0;
};

}  // namespace

Units equilibrate(const ConicForm& form, const Linearisation& at, const Team& team) {
  return Equilibration(form, at, team).run();
}

Units flatten_steep_functions(const ConicForm& form, const Linearisation& at) {
  constexpr double kSteepest = 100;
  constexpr double kLeastScale = 1e-8;
  const auto scale_for = [&](double slope) {
    return slope > kSteepest ? std::max(kSteepest / slope, kLeastScale) : 1;
  };
  Units units{Vector(at.jacobian.rows()), Vector::Ones(form.variables()),
              scale_for(largest_magnitude(at.gradient.head(form.shared)))};
  each_row_group(form, [&](Index first, Index end) {
    double slope = 0;
    for (Index i = first; i < end; ++i) {
      for (const double value : at.jacobian.values(i)) slope = std::max(slope, std::abs(value));
    }
    units.rows.segment(first, end - first).setConstant(scale_for(slope));
  });
  return units;
}

}  // namespace sesqm::conic
