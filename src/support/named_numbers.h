#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

namespace sesqm {

/// A method's state as plain data. A name may contain '/'; a value may be empty, infinite or NaN.
using NamedNumbers = std::map<std::string, std::vector<double>>;

/// Stores such a state, in two steps.
struct SaveState {
  /// Sets it aside in memory, in place of any earlier one.
  std::function<void(NamedNumbers state)> hold{};
  /// Writes what is held, unless the file has it already. Returns why that failed, or nothing.
  std::function<std::string()> write{};
};

}  // namespace sesqm
