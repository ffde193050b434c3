#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "parallel/team.h"

namespace sesqm {

/// A sum of one scrambled word for each entry of some named arrays. Being a sum, it does not depend
/// on which rank adds what, or in which order; a change to any one entry always changes it.
/// Checkpoints hold such hashes, so the arithmetic is part of their format.
class ContentHash {
 public:
  /// The entries of array `name` from position `first` on. Zero's sign does not count unless
  /// `signed_zero`.
  void add(std::string_view name, Index first, std::span<const double> values,
           bool signed_zero = true);
  void add(std::string_view name, std::string_view text);

  /// Over all ranks. Collective.
  std::uint64_t total(const Team& team) const;

 private:
  std::uint64_t sum_ = 0;
};

}  // namespace sesqm
