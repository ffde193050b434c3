// HDF5 allocates twice for each compressed chunk, and inflates and unshuffles slowly. This reads
// the usual kind of compressed dataset several times as fast.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "io/hdf5/handle.h"
#include "sesqm/array.h"

struct libdeflate_decompressor;

namespace sesqm::hdf5 {

/// Reads datasets of native numbers, compressed by gzip with or without the shuffle filter.
class GzipChunks {
 public:
  /// Fills `out` with the entries from `first` on, in C order. False for any other kind of
  /// dataset and for any fault, which HDF5 must then read or name.
  bool read(hid_t dataset, const Array::Shape& shape, Index first, std::span<double> out);

 private:
  struct Request;

  bool read_chunks(Request& request, size_t axis, Index least, Index most);
  bool inflate(const Request& request);
  void scatter(const Request& request, size_t axis, Index in_chunk, Index in_dataset) const;

  std::shared_ptr<libdeflate_decompressor> decompressor_;
  std::vector<unsigned char> stored_;
  std::vector<unsigned char> inflated_;
  std::vector<unsigned char> shuffled_;
};

}  // namespace sesqm::hdf5
