#pragma once

#include "methods/scaling.h"
#include "methods/workspace.h"
#include "support/numbers.h"

namespace sesqm {

/// Of a point that there was no time to evaluate.
inline const Certificate kUnknownFigures{kNaN, kNaN, kNaN, kNaN, kNaN, kNaN, kNaN, kNaN, kNaN};

/// One algorithm. It knows no other, and leaves the limits and the verdict to src/strategy.
class Method {
 public:
  virtual ~Method() = default;

  /// Evaluates and records the start.
  virtual void begin() = 0;
  /// One iteration, unless the monitor hurries it, which leaves the state as it was. After it has
  /// thrown Abandoned, only conclude() is called.
  virtual void step() = 0;
  /// Evaluates its iterate again, after another method has used the evaluator.
  virtual void resume() {}
  virtual bool finished() const = 0;
  /// Whether it has found that it does not suit the problem. It takes no further step.
  virtual bool has_given_way() const { return false; }
  /// What it has spent, in bytes that could have been streamed meanwhile, if it has a budget.
  virtual double work() const { return 0; }
  /// Called once, at the end, which `limit` has brought about unless the method has finished.
  virtual Verdict conclude(std::optional<Status> limit) = 0;
  /// All state between two steps. Restoring takes the place of begin().
  virtual void persist(const Archive& archive) = 0;
};

/// A method with a single start, which either certifies its iterate or leaves it to another.
class Specialist : public Method {
 public:
  bool finished() const final { return is_certified_; }
  bool has_given_way() const final { return has_given_way_; }
  Verdict conclude(std::optional<Status> limit) final {
    if (is_certified_) return *work_.established();
    work_.evaluator.past_any_deadline([&] { offer_last(); });
    return {limit.value_or(Status::stalled)};
  }

 protected:
  explicit Specialist(Workspace& workspace) : work_(workspace) {}
  /// Offers the iterate as the best point, if its steps have not.
  virtual void offer_last() {}

  Workspace& work_;
  bool is_certified_ = false;
  bool has_given_way_ = false;
};

std::unique_ptr<Method> make_paper_method(Workspace& workspace);

}  // namespace sesqm
