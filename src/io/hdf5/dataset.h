// Datasets as lazily read arrays. None keeps an HDF5 object open, so a file may have very many.
#pragma once

#include <list>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "io/hdf5/gzip_chunks.h"
#include "io/hdf5/handle.h"
#include "sesqm/array.h"

namespace sesqm::hdf5 {

inline constexpr std::string_view kModified =
    "the file has changed since it was opened; load it again";

/// Consecutive entries of one dataset, decoded ahead of the reads that will ask for them.
struct Window {
  std::string place;
  Index first = 0;
  std::vector<double> entries;
  Index idle = 0;  ///< entries read from other datasets since its last use
};

/// An open file, shared by the arrays that need HDF5 to read them.
class Source {
 public:
  Source(std::string name, Handle file, int readers)
      : name(std::move(name)), file(std::move(file)), readers(readers) {}

  [[noreturn]] void fail(std::string_view place, std::string_view cause) const;

  std::string name;
  Handle file;
  int readers;
  bool column_major = false;
  std::list<Window> windows;  ///< the most recently used first
  GzipChunks gzip_chunks;
};

Array lazy_array(const std::shared_ptr<Source>& source, hid_t dataset, const std::string& place);

}  // namespace sesqm::hdf5
