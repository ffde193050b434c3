#pragma once

#include "io/descriptor.h"
#include "io/hdf5/dataset.h"

namespace sesqm::hdf5 {

/// Reads through HDF5, which converts and decompresses. A chunk spans many rows, so this decodes a
/// whole band of chunks at once, and serves the reads that follow from that window.
/// `chunk` is the shape of what lies together in the file.
Array::Reader decoding_reader(std::shared_ptr<Source> source,
                              std::shared_ptr<const Descriptor> disk, std::string place,
                              Array::Shape shape, const Array::Shape& chunk);

}  // namespace sesqm::hdf5
