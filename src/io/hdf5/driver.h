// The file driver beneath HDF5. Unlike the stock ones, it takes no lock, shares no cache with an
// earlier opening of a file that has since been rewritten, and never lets HDF5 meet a full disk,
// after which the library crashes at exit.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "io/descriptor.h"
#include "io/hdf5/handle.h"

namespace sesqm::hdf5 {

/// What HDF5 wrote of a new file. Datasets that were only reserved take no memory.
struct Image {
  static constexpr Index kPageBytes = 4096;

  std::map<Index, std::vector<std::byte>> pages;  ///< by offset
  Index size = 0;
};

/// A file access list that reads from disk or, given an image, creates a file in that.
Handle file_access(Image* image = nullptr);

/// The file on disk that holds an object, which an external link may have led to.
std::shared_ptr<const Descriptor> descriptor_of(hid_t object);

}  // namespace sesqm::hdf5
