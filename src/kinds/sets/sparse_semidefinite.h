// A matrix inequality whose rows are the listed entries of a matrix that is zero elsewhere.
#pragma once

#include "kinds/sets/coupled_set.h"
#include "linalg/symmetric_factor.h"

namespace sesqm {

SetTraits sparse_semidefinite_traits();
/// Throws InputError at an entry that is above the diagonal, repeated or out of range.
void check_entries(const Set& set, Index rows, const std::string& place);
SparsePattern pattern_of(const Set& set);

/// The multipliers of those entries that a factor V stands for: -V V', doubled off the diagonal.
Vector multipliers_of_factor(const SparsePattern& pattern, const Eigen::MatrixXd& factor);

}  // namespace sesqm
