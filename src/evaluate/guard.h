#pragma once

#include <exception>

#include "sesqm/problem.h"

namespace sesqm {

/// Keeps a rank in step with the others after its work has thrown: the first exception waits here
/// until the next allreduce tells them all.
class Guard {
 public:
  /// Runs `work` unless something has failed before; false if it did not run to its end.
  template <class Work>
  bool attempt(Work work) {
    if (failure_) return false;
    try {
      work();
    } catch (...) {
      keep(std::current_exception());
    }
    return !failure_;
  }

  /// The first failure is the cause of any others.
  void keep(std::exception_ptr failure) {
    if (!failure_) failure_ = std::move(failure);
  }
  const std::exception_ptr& failure() const { return failure_; }
  /// Forgets a failure that was only Abandoned, and returns whether it was.
  bool forgive_abandonment();
  void clear() { failure_ = nullptr; }

  /// The problem, with the oracles that run between collective calls giving NaN instead of
  /// throwing. It refers to this guard.
  Problem shield(Problem problem);

 private:
  std::exception_ptr failure_;
};

}  // namespace sesqm
