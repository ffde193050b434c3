#include "kinds/groups.h"

#include <algorithm>
#include <numeric>

namespace sesqm {

Groups::Groups(Index variables, const Array& labels) : group_of_(variables), members_(variables) {
  std::iota(members_.begin(), members_.end(), 0);
  const Vector label = labels ? labels.to_vector() : Vector();
  if (labels) std::ranges::stable_sort(members_, {}, [&](int j) { return label[j]; });
  for (int k = 0; k < variables; ++k) {
    if (!labels || k == 0 || label[members_[k]] != label[members_[k - 1]]) starts_.push_back(k);
    group_of_[members_[k]] = static_cast<int>(starts_.size()) - 1;
  }
  starts_.push_back(static_cast<int>(variables));
  for (Index group = 0; group < count(); ++group)
    largest_size_ = std::max(largest_size_, std::ssize(members(group)));
}

void Groups::norms(const Vector& x, Eigen::ArrayXd& found) const {
  found.resize(count());
  for (Index group = 0; group < count(); ++group) found[group] = squared_norm(x, group);
  found = found.sqrt();
}

}  // namespace sesqm
