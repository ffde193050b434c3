#pragma once

#include "kinds/schema.h"

namespace sesqm {

inline constexpr int kMaxOrder = 32;
inline constexpr Index kMaxVariables = 2'000'000'000;

/// binomial(n + order - 1, order): the monomials of that degree in n variables. -1 on overflow.
Index monomial_count(Index n, int order);

/// Throws InputError unless a file can hold the name.
void validate_name(const std::string& name, const std::string& place, const char* what);

/// Checks the fields of a part, and of those within it.
void validate_part(const Part& part);

/// Where `sizes` is one number for all pieces, lists it for each. All else expects that.
Problem with_sizes_spelt_out(Problem problem);

/// Checks all that needs no large read: kinds, parameters, shapes and names, the arrays of
/// length n, and the settings of sets. The large arrays are checked as their
/// slices load. Throws InputError("source: place: cause"). Local, and the same on every rank.
void validate(const Problem& problem);

}  // namespace sesqm
