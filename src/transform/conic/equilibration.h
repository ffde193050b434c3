#pragma once

#include "parallel/team.h"
#include "transform/conic/conic_form.h"

namespace sesqm::conic {

/// Variable j is measured in units of columns[j]. The rows and the objective are multiplied by
/// theirs.
struct Units {
  Vector rows;
  Vector columns;
  double objective = 1;
};

/// A conic form's numbers at one point, before scaling.
struct Linearisation {
  const RowMatrix& jacobian;
  const Vector& constants;  ///< the rows' values
  const Vector& gradient;
  const Vector& curvatures;  ///< the Hessian's diagonal
};

/// Collective. Units that depend on the problem alone, and not on those it was written in: Curtis
/// and Reid's least squares on the logarithms, and then Ruiz's passes on the largest entries.
Units equilibrate(const ConicForm& form, const Linearisation& at, const Team& team);

/// Where a start's derivatives say little of those elsewhere, only very steep functions
/// are scaled down.
Units flatten_steep_functions(const ConicForm& form, const Linearisation& at);

}  // namespace sesqm::conic
