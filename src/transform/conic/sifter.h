#pragma once

#include "transform/conic/soft_rows.h"

namespace sesqm::conic {

/// Selects among soft rows, after Portnoy and Koenker: a sample gives a point, and then only the
/// rows near their kinks at that point need be told apart. All calls are collective.
class Sifter {
 public:
  Sifter(LocalProblem& local, std::shared_ptr<const SoftRows> soft);

  /// The rows of all rounds together, as a share of all.
  double foresee() const;
  Selection sample() const;
  /// Selects anew, around x. False if x has every row that is left out on the side it was given.
  bool renew(const Vector& x, Selection& selection);

 private:
  /// Where the soft rows stand at a point.
  struct Standings {
    Vector sides;
    Vector distances;  ///< from the nearer kink
  };

  Standings stand_at(const Vector& x);
  double sample_size() const;
  Selection without_soft_rows() const;

  LocalProblem& local_;
  SmoothFunctions functions_;
  std::shared_ptr<const SoftRows> soft_;
  double unknowns_;  ///< the variables that are not slacks
};

}  // namespace sesqm::conic
