#pragma once

#include <span>
#include <vector>

#include "sesqm/array.h"

namespace sesqm {

/// A partition of the variables, numbered in the order of their labels.
class Groups {
 public:
  /// Without labels, each variable is alone.
  Groups(Index variables, const Array& labels);

  Index count() const { return std::ssize(starts_) - 1; }
  Index largest_size() const { return largest_size_; }
  Index of(Index variable) const { return group_of_[variable]; }
  std::span<const int> members(Index group) const {
    return {members_.data() + starts_[group], members_.data() + starts_[group + 1]};
  }
  double squared_norm(const Vector& x, Index group) const {
    double sum = 0;
    for (const int j : members(group)) sum += x[j] * x[j];
    return sum;
  }
  double norm(const Vector& x, Index group) const { return std::sqrt(squared_norm(x, group)); }
  /// Of all groups, which is far faster than one by one if they are small.
  void norms(const Vector& x, Eigen::ArrayXd& found) const;
  /// Each group's number, at the places of its members.
  auto spread(const Eigen::ArrayXd& by_group) const {
    return Vector::NullaryExpr(
        std::ssize(group_of_),
        [of = group_of_.data(), numbers = by_group.data()](Index j) { return numbers[of[j]]; });
  }

 private:
  std::vector<int> group_of_;
  std::vector<int> members_;
  std::vector<int> starts_;
  Index largest_size_ = 0;
};

}  // namespace sesqm
