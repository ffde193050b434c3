#pragma once

#include <numeric>
#include <vector>

namespace sesqm {

/// Union-find, in which each set is known by its largest member.
class DisjointSets {
 public:
  explicit DisjointSets(int members) : parents_(members), count_(members) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  int count() const { return count_; }
  int find(int member) {
    while (parents_[member] != member) member = parents_[member] = parents_[parents_[member]];
    return member;
  }
  /// Joins a member's set to that of `root`, or to none if that is -1. Returns the new root.
  int join(int root, int member) {
    if (parents_[member] == root) return root;
    const int other = find(member);
    if (root < 0 || root == other) return other;
    --count_;
    return parents_[std::min(root, other)] = std::max(root, other);
  }

 private:
  std::vector<int> parents_;
  int count_;
};

}  // namespace sesqm
