#pragma once

#include "certify/certificate.h"
#include "methods/scaling.h"

namespace sesqm {

/// What steers a descent: the worse of each plain residual and its like in the descent's own units.
/// They cost no sweep, and only say when to ask the judge.
struct Residuals {
  Certificate certificate;
  double feasibility = kInfinity;
  double complementarity = kInfinity;
  double stationarity = kInfinity;
  double scaled_primal = kInfinity;  ///< the first two, in the descent's units alone

  double primal() const { return worse(feasibility, complementarity); }
  double largest() const {
    return worse(worse(primal(), stationarity), certificate.multiplier_sign);
  }
};

/// A lower bound on Residuals::primal(), at a small part of its cost.
double least_primal_residual(const Iterate& iterate);
Residuals residuals_of(const Iterate& iterate, const Scaling& scaling, Judge& judge);

}  // namespace sesqm
