#include "kinds/sets/sparse_semidefinite.h"

#include <fmt/format.h>

#include "kinds/checked_read.h"
#include "kinds/validate.h"
#include "linalg/sparse_symmetric.h"
#include "sesqm/error.h"

namespace sesqm {
namespace {

/// A projection would need the whole matrix, so only the judge can use this. It measures the way
/// into the cone along the identity, and h is the length of that way. Its multipliers are right by
/// their factor, which is tested where that is given.
class SparseCone final : public CoupledSet {
 public:
  SparseCone(const Set& set, Spread given)
      : CoupledSet(set, std::move(given)), matrix_(pattern_of(set)) {
    const Vector entries = set.entries.to_vector();
    const auto ends = entries.reshaped(2, entries.size() / 2);
    identity_ = (ends.row(0).array() == ends.row(1).array()).cast<double>().transpose();
  }

  double analyse(const Vector& z) override {
    if (analysed_.size() > 0 && analysed_ == z) return shift_;
    shift_ = matrix_.least_shift(z);
    is_estimated_ = !matrix_.can_factor();
    analysed_ = z;
    return shift_;
  }

  double residual(const Vector& /*z*/, double /*level*/, Vector& gradient) override {
    gradient = -shift_ * identity_;
    return gradient.squaredNorm();
  }

  Excess excess(const Vector& /*z*/, double /*level*/) override { throw Error(kNoProjection); }
  void differentiate(const Vector& /*z*/, Vector& v) override { v.setZero(); }
  bool is_estimated() const override { return is_estimated_; }

 private:
  static constexpr const char* kNoProjection = "a sparse matrix inequality has no projection";

  SparseSymmetric matrix_;
  Vector identity_;
  Vector analysed_;
  double shift_ = 0;
  bool is_estimated_ = false;
};

}  // namespace

SetTraits sparse_semidefinite_traits() {
  return {.shape = SetShape::sparse_semidefinite,
          .convex_for = ConvexFor::affine_rows,
          .make = construct<SparseCone>,
          .bytes_per_row = 64};
}

void check_entries(const Set& set, Index rows, const std::string& place) {
  const std::string at = place + "/entries";
  demand(static_cast<bool>(set.entries), at, "is missing, though there is a side");
  demand(set.side >= 1 && set.side <= kMaxVariables, place + "@side",
         fmt::format("is {}; with entries it must be from 1 to {}", set.side, kMaxVariables));
  demand(!set.sizes, place + "/sizes", "cannot cut a matrix that is given by its entries");
  demand(set.entries.size() == 2 * rows, at,
         fmt::format("lists {} entries, but the block has {} rows", set.entries.size() / 2, rows));
  Vector ends(2 * rows);
  read_whole(set.entries, at, 0, as_span(ends), 0, set.side - 1);
  const auto refuse = [&](Index e, std::string_view cause) {
    demand(false, fmt::format("{}[{}]", at, e),
           fmt::format("is ({}, {}), which {}", ends[2 * e], ends[2 * e + 1], cause));
  };
  std::vector<std::array<double, 3>> sorted(rows);
  for (Index e = 0; e < rows; ++e) {
    if (ends[2 * e] < ends[2 * e + 1]) refuse(e, "is above the diagonal; list the lower triangle");
    sorted[e] = {ends[2 * e], ends[2 * e + 1], static_cast<double>(e)};
  }
  std::ranges::sort(sorted);
  const auto twice = std::ranges::adjacent_find(
      sorted, [](const auto& a, const auto& b) { return a[0] == b[0] && a[1] == b[1]; });
  if (twice != sorted.end())
    refuse(std::lround(twice[1][2]), fmt::format("row {} has already listed", twice[0][2]));
}

SparsePattern pattern_of(const Set& set) {
  const Vector ends = set.entries.to_vector();
  SparsePattern pattern{set.side, {}, {}};
  for (Index e = 0; e < ends.size(); e += 2) {
    pattern.rows.push_back(static_cast<int>(ends[e]));
    pattern.columns.push_back(static_cast<int>(ends[e + 1]));
  }
  return pattern;
}

Vector multipliers_of_factor(const SparsePattern& pattern, const Eigen::MatrixXd& factor) {
  const Eigen::MatrixXd by_columns = factor.transpose();
  Vector y(pattern.rows.size());
  for (Index e = 0; e < y.size(); ++e) {
    const int i = pattern.rows[e];
    const int j = pattern.columns[e];
    y[e] = (i == j ? -1 : -2) * by_columns.col(i).dot(by_columns.col(j));
  }
  return y;
}

}  // namespace sesqm
