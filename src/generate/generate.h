#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "sesqm/problem.h"

namespace sesqm {

/// What is left out takes the family's default.
struct GeneratorSettings {
  std::uint64_t seed = 1;
  std::optional<Index> n{};
  std::optional<Index> m{};
  std::optional<int> order{};
  std::optional<std::string> storage{};
  std::optional<std::string> concave{};
  std::optional<std::string> norm{};
};

std::vector<std::string> family_names();

/// A random problem whose large arrays are computed as they are read, from a counter-based
/// generator, so that any rank gets the same numbers. Throws InputError for a setting that does not
/// apply or is out of range.
Problem generate(const std::string& family, const GeneratorSettings& settings = {});

}  // namespace sesqm
