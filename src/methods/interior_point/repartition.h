// Carries a saved path over to another rank count. There the entries of an iterate lie on other
// ranks and may have other units, and those that join a set across ranks are not the same.
#pragma once

#include <optional>

#include "methods/interior_point/newton_system.h"
#include "support/named_numbers.h"

namespace sesqm::interior {

/// What this rank's selection and the entries of its iterate stand for. `row_numbers` are
/// SmoothFunctions', here and below.
NamedNumbers describe_layout(const Program& program, const std::vector<Index>& row_numbers);
/// Has the same names.
NamedNumbers empty_layout();

/// `selection` has the saved variables, soft rows and round, and gets its rows and sides.
void repartition_selection(const std::vector<NamedNumbers>& layouts,
                           const std::vector<Index>& row_numbers, Selection& selection);

/// Collective. From every former rank's path and layout, this rank's path; or nothing, if the
/// iterate does not fit the cones.
std::optional<NamedNumbers> repartition_path(const std::vector<NamedNumbers>& paths,
                                             const std::vector<NamedNumbers>& layouts,
                                             const std::vector<Index>& row_numbers,
                                             Program& program, NewtonSystem& system);

}  // namespace sesqm::interior
