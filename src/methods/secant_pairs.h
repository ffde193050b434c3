#pragma once

#include <deque>

#include "methods/archive.h"

namespace sesqm {

/// The memory of L-BFGS where there is no prox to take: the last moves s, and the changes y of the
/// gradient along them.
class SecantPairs {
 public:
  struct Pair {
    Vector s;
    Vector y;

    double bend() const { return s.dot(y); }
  };

  explicit SecantPairs(size_t memory) : memory_(memory) {}

  bool empty() const { return pairs_.empty(); }
  const Pair& newest() const { return pairs_.back(); }
  void clear() { pairs_.clear(); }
  /// Its bend must be positive.
  void add(Pair pair) {
    if (pairs_.size() == memory_) pairs_.pop_front();
    pairs_.push_back(std::move(pair));
  }

  /// The inverse Hessian times v, by the two-loop recursion. `initial` multiplies by a first guess.
  template <class Initial>
  Vector inverse_times(Vector v, Initial initial) const {
    std::vector<double> bends(pairs_.size());
    std::vector<double> weights(pairs_.size());
    for (size_t k = pairs_.size(); k-- > 0;) {
      bends[k] = pairs_[k].bend();
      weights[k] = pairs_[k].s.dot(v) / bends[k];
      v -= weights[k] * pairs_[k].y;
    }
    initial(v);
    for (size_t k = 0; k < pairs_.size(); ++k)
      v += (weights[k] - pairs_[k].y.dot(v) / bends[k]) * pairs_[k].s;
    return v;
  }

  void persist(const Archive& archive) {
    size_t count = pairs_.size();
    archive("pairs", count);
    pairs_.resize(std::min(count, memory_));
    for (size_t k = 0; k < pairs_.size(); ++k) {
      archive.in(std::to_string(k))("s", pairs_[k].s);
      archive.in(std::to_string(k))("y", pairs_[k].y);
    }
  }

 private:
  size_t memory_;
  std::deque<Pair> pairs_;
};

}  // namespace sesqm
