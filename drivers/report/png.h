#pragma once

#include <string>

#include "sesqm/array.h"

namespace sesqm::report {

/// A PNG file as a data URL. `bytes` has a row after another, and one (grey) or three (red, green,
/// blue) bytes for each pixel.
std::string png_url(const std::string& bytes, Index height, Index width);

}  // namespace sesqm::report
