#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace sesqm {

/// `unknown WHAT "name"; did you mean "nearest"? (known: ...)`, for an error message.
std::string unknown_name(std::string_view what, std::string_view name,
                         const std::vector<std::string>& known);

}  // namespace sesqm
