// Groups of samples under a loss, as a term of a block or as part of the objective.
#pragma once

#include "data/sample_term.h"

namespace sesqm {

/// Loads the samples that add to the rows of `part`; if it is cut, of an even share of all samples.
TermPointer load_loss(const Loss& loss, Index block_rows, const std::string& place,
                      const TermPart& part);

/// Loads these samples, as one row.
std::unique_ptr<SampleTerm> load_fit(const Loss& loss, const std::string& place,
                                     const TermPart& samples);

/// What all ranks together hold of it.
double loss_bytes(const Loss& loss);

}  // namespace sesqm
