#pragma once

#include "data/loaders.h"

namespace sesqm {

/// The affine term that agrees with the first `rows` of `term` at x, to which that has been moved.
TermPointer tangents_of(Term& term, Index rows, const Vector& x);

}  // namespace sesqm
