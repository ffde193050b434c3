#include "evaluate/class_hessians.h"

namespace sesqm {
namespace {

/// Adds up the lines of one class. Of the full ones it takes a systematic sample, in proportion to
/// their curvature: most samples are far from most classes' borders.
class SampledBlock {
 public:
  SampledBlock(Index features, double threshold)
      : sum_(features, true), threshold_(threshold), diagonal_(Vector::Zero(features)) {}

  void add_full(const double* entries, double curvature) {
    const auto line = Vector::Map(entries, diagonal_.size());
    diagonal_ += curvature * line.cwiseAbs2();
    if (curvature < threshold_) {
      owed_ += curvature;
      if (owed_ < threshold_) return;
      owed_ -= threshold_;
    }
    sum_.add_outer(line, std::max(curvature, threshold_));
  }

  HessianSum& sum() { return sum_; }

  /// The sample may have missed a rare feature, which must not look flat.
  void finish(Eigen::MatrixXd& lower) {
    lower = std::move(sum_.dense());
    lower.diagonal() = lower.diagonal().cwiseMax(diagonal_ / 2);
  }

 private:
  HessianSum sum_;
  double threshold_;
  double owed_ = 0;
  Vector diagonal_;
};

}  // namespace

void ClassHessians::estimate(const Vector& x, double lines) {
  const auto classes = static_cast<int>(local_.problem().objective.losses.front().classes);
  const Index features = x.size() / classes;
  const auto is_full = [&](const StoredRow& line) {
    return std::ssize(line.other_columns) == features && line.run.empty();
  };
  Vector totals = Vector::Zero(classes);
  local_.objective().each_fitted_line(x, [&](const StoredRow& line, double curvature) {
    if (is_full(line)) totals[line.other_columns[0] % classes] += curvature;
  });
  local_.team().sum(as_span(totals));
  blocks.resize(classes);
  std::vector<SampledBlock> sums;
  sums.reserve(classes);
  const double wanted = lines * static_cast<double>(features);
  for (int c = 0; c < classes; ++c) sums.emplace_back(features, totals[c] / wanted);
  std::vector<int> columns;
  std::vector<double> entries;
  local_.objective().each_fitted_line(x, [&](const StoredRow& line, double curvature) {
    if (!(curvature > 0)) return;
    if (is_full(line))
      return sums[line.other_columns[0] % classes].add_full(line.other_values, curvature);
    columns.clear();
    entries.clear();
    int own = -1;
    line.each([&](int j, double entry) {
      if (own < 0 && entry != 0) own = j % classes;
      if (j % classes != own) return;
      columns.push_back(j / classes);
      entries.push_back(entry);
    });
    if (own >= 0)
      sums[own].sum().add_outer({.other_columns = columns, .other_values = entries.data()},
                                curvature);
  });
  for (int c = 0; c < classes; ++c) {
    sums[c].finish(blocks[c]);
    local_.team().sum_to({blocks[c].data(), static_cast<size_t>(blocks[c].size())}, 0);
  }
}

}  // namespace sesqm
