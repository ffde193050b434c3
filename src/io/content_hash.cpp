#include "io/content_hash.h"

#include <array>
#include <bit>

namespace sesqm {
namespace {

constexpr std::uint64_t kGoldenStep = 0x9e3779b97f4a7c15;

/// The finaliser of SplitMix64, a bijection.
std::uint64_t scramble(std::uint64_t word) {
  word = (word ^ (word >> 30)) * 0xbf58476d1ce4e5b9;
  word = (word ^ (word >> 27)) * 0x94d049bb133111eb;
  return word ^ (word >> 31);
}

std::uint64_t scramble(std::uint64_t key, std::string_view text) {
  for (const unsigned char letter : text) key = scramble(key + kGoldenStep + letter);
  return scramble(key + text.size());
}

}  // namespace

void ContentHash::add(std::string_view name, Index first, std::span<const double> values,
                      bool signed_zero) {
  std::uint64_t key = scramble(0, name) + first * kGoldenStep;
  std::uint64_t sum = 0;
  for (const double value : values) {
    sum += scramble(key ^ std::bit_cast<std::uint64_t>(signed_zero ? value : value + 0.0));
    key += kGoldenStep;
  }
  sum_ += sum;
}

void ContentHash::add(std::string_view name, std::string_view text) {
  sum_ += scramble(scramble(1, name), text);
}

std::uint64_t ContentHash::total(const Team& team) const {
  // Halves add up exactly as doubles, on up to two million ranks.
  std::array halves = {static_cast<double>(sum_ >> 32), static_cast<double>(sum_ & 0xffffffff)};
  team.sum(halves);
  return (static_cast<std::uint64_t>(halves[0]) << 32) + static_cast<std::uint64_t>(halves[1]);
}

}  // namespace sesqm
