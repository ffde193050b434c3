#pragma once

#include <cstdint>
#include <span>

#include "sesqm/array.h"

namespace sesqm::families {

/// An endless sequence of random numbers, any stretch of which can be had directly. Sequences with
/// different seeds or numbers are independent. Use each for one kind of draw.
class Draws {
 public:
  Draws(std::uint64_t seed, std::uint64_t number) : seed_(seed), number_(number) {}

  /// In (0, 1).
  void uniform(Index first, std::span<double> out) const;
  void normal(Index first, std::span<double> out) const;
  /// The sum of `count` numbers that are uniform in (-1, 1). Beyond 1024 of them it is drawn from
  /// the normal distribution of the same variance.
  double centred_sum(Index position, double count) const;

  /// Uniform in (low, high).
  Array uniform_array(Array::Shape shape, double low, double high) const;
  Array normal_array(Array::Shape shape, double mean = 0, double deviation = 1) const;
  /// Whole numbers from 0 up to, but without, `count`.
  Array integer_array(Array::Shape shape, Index count) const;

 private:
  std::uint64_t seed_;
  std::uint64_t number_;
};

}  // namespace sesqm::families
