#pragma once

#include <vector>

#include "sesqm/array.h"

namespace sesqm::conic {

/// The user's variables whose bounds do not meet. A program has no others.
struct FreeVariables {
  FreeVariables() = default;
  FreeVariables(const Vector& lower, const Vector& upper)
      : numbers(lower.size(), -1), fixed((lower.array() == upper.array()).select(lower, 0.0)) {
    for (int j = 0; j < lower.size(); ++j) {
      if (lower[j] == upper[j]) continue;
      numbers[j] = static_cast<int>(list.size());
      list.push_back(j);
    }
  }

  Index count() const { return std::ssize(list); }
  bool are_all() const { return list.size() == numbers.size(); }

  std::vector<int> list;
  std::vector<int> numbers;  ///< each variable's place in that list, or -1
  Vector fixed;              ///< x where the free ones are zero
};

}  // namespace sesqm::conic
