#pragma once

#include "methods/scaling.h"
#include "methods/workspace.h"
#include "support/numbers.h"

namespace sesqm {

/// Of a point that there was no time to evaluate.
inline const Certificate kUnknownFigures{kNaN, kNaN, kNaN, kNaN, kNaN, kNaN, kNaN, kNaN, kNaN};

class Method {
 public:
  virtual ~Method() = default;

  /// Evaluates and records the start.
  virtual void begin() = 0;
  /// One iteration, unless the monitor hurries it, which leaves the state as it was. After it has
  /// thrown Abandoned, only conclude() is called.
  virtual void step() = 0;
  virtual bool finished() const = 0;
  /// Called once, at the end, which `limit` has brought about unless the method has finished.
  virtual Verdict conclude(std::optional<Status> limit) = 0;
  /// All state between two steps. Restoring takes the place of begin().
  virtual void persist(const Archive& archive) = 0;
};

std::unique_ptr<Method> make_paper_method(Workspace& workspace);
std::unique_ptr<Method> make_recentred_method(Workspace& workspace);
/// The recentred method, with the steps that may take its place.
std::unique_ptr<Method> make_default_method(Workspace& workspace);

/// Runs the method that the options name, from `saved` if that has anything, and leaves the
/// returned point's multipliers as the kept ones. Fills in all of the result that rank 0 alone
/// knows.
Result run_method(Workspace& workspace, NamedNumbers& saved);

}  // namespace sesqm
