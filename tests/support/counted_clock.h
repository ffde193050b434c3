#pragma once

#include <utility>

#include "support/stopwatch.h"

namespace sesqm::test {

/// While it lives, time passes only by a tick at each reading, and by wait().
class CountedClock {
 public:
  explicit CountedClock(double tick) : real_(std::exchange(Stopwatch::now, read)) {
    seconds_ = 0;
    tick_ = tick;
  }
  CountedClock(const CountedClock&) = delete;
  CountedClock& operator=(const CountedClock&) = delete;
  ~CountedClock() { Stopwatch::now = real_; }

  static double seconds() { return seconds_; }
  static void wait(double seconds) { seconds_ += seconds; }

 private:
  static double read() { return seconds_ += tick_; }

  static inline double seconds_ = 0;
  static inline double tick_ = 0;
  double (*real_)();
};

}  // namespace sesqm::test
