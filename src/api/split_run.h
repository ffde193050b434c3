#pragma once

#include "api/run.h"
#include "transform/chordal.h"

namespace sesqm {

/// As run(), by way of the split problem unless the options ask for another. `check` judges a point
/// of the loaded one, which has a run of its own if that finds fault. Collective.
Result run_split(const ChordalSplitting& splitting, const LoadedProblem& loaded,
                 const Options& options, const RunSetting& setting,
                 const std::function<Certificate(const Point&)>& check);

}  // namespace sesqm
