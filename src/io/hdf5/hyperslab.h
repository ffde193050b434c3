#pragma once

#include <span>
#include <string>

#include "io/hdf5/handle.h"
#include "sesqm/array.h"

namespace sesqm::hdf5 {

/// Reads the entries from flat position `first` on, in the C order of `shape`, as a few boxes. If
/// `reversed`, the dataset has the dimensions of `shape` in reverse. Returns HDF5's fault, if any.
std::string read_range(hid_t dataset, const Array::Shape& shape, bool reversed, Index first,
                       std::span<double> out);

}  // namespace sesqm::hdf5
