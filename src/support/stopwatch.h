#pragma once

#include <chrono>

namespace sesqm {

class Stopwatch {
 public:
  /// Seconds since any fixed moment. Tests put a counted clock in its place.
  static inline double (*now)() = [] {
    using Seconds = std::chrono::duration<double>;
    return Seconds(std::chrono::steady_clock::now().time_since_epoch()).count();
  };

  double seconds() const { return now() - start_; }

  /// The seconds so far; starts again.
  double lap() {
    const double previous = start_;
    start_ = now();
    return start_ - previous;
  }

 private:
  double start_ = now();
};

}  // namespace sesqm
